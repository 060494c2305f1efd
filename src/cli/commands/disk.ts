/** `gxemul-ts disk`. */

import { parseDiskArgument } from "../../config/disk-argument.ts";
import { named, type SettingGroup } from "../../config/setting.ts";
import { bytes } from "../../config/values.ts";
import type { Terminal } from "../../console/terminal.ts";
import { SECTOR_SIZE } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import type { Log } from "../../core/log.ts";
import { createImage, createOverlay, mergeImage } from "../../disks/create.ts";
import { describeImage } from "../../disks/describe.ts";
import { createLog } from "../../session/log.ts";
import { didYouMean } from "../../text/suggest.ts";
import { parseCommandLine } from "../arguments.ts";
import { type Command, exitOnSignals, help } from "../command.ts";
import { formatHelp } from "../help.ts";

interface Action {
  /** One word for each; a word with "..." stands for one or more. */
  readonly operands: string;
  readonly summary: string;
  run(operands: readonly string[], terminal: Terminal): unknown;
}

const ACTIONS: Readonly<Record<string, Action>> = {
  create: { operands: "FILE SIZE", summary: "Make an empty image", run: create },
  overlay: { operands: "FILE", summary: "Make an empty overlay", run: ([path]) => createOverlay(path) },
  info: {
    operands: "FILE...",
    summary: "Show what each file is",
    run: (paths, terminal) => terminal.write(paths.map((path) => describeImage(path, logOn(terminal))).join("\n")),
  },
  merge: { operands: "IMAGE OVERLAY... NEW", summary: "Write all to a new image", run: merge },
};

const options = { title: "Options", machine: {}, run: { help } } as const satisfies SettingGroup;

const NOTES = `A SIZE is such as 1440K, 512M or 8G. Images are sparse: they take space on the
host only as they are written. No file that exists is ever replaced.

Example:
  gxemul-ts disk overlay work.img
  gxemul-ts -e 3max -d 0:netbsd.img -d V0:work.img
  gxemul-ts disk merge netbsd.img work.img new.img`;

function create([path, size]: readonly string[]): void {
  const length = named("the size", () => bytes.parse(size));
  if (length === 0 || length % SECTOR_SIZE !== 0) {
    throw new UserError(
      `the size must be one or more whole sectors of 512 bytes, not ${size}.\nAdd a unit, as in 512M or 8G.`,
    );
  }
  createImage(path, length);
}

function logOn(terminal: Terminal): Log {
  return createLog({}, (message) => terminal.say(message));
}

async function merge([base, ...rest]: readonly string[], terminal: Terminal): Promise<void> {
  const show = (done: number): void => terminal.progress(`${Math.floor(100 * done)}%`);
  const image = base.startsWith("Fraw:") ? parseDiskArgument(base) : { path: base };
  exitOnSignals();
  try {
    await mergeImage(image, rest.slice(0, -1), rest[rest.length - 1], logOn(terminal), show);
  } finally {
    terminal.progress("");
  }
}

function usage(): string {
  const lines = Object.entries(ACTIONS).map(
    ([name, { operands, summary }]) => `  gxemul-ts disk ${`${name} ${operands}`.padEnd(28)}${summary}`,
  );
  return formatHelp(["Usage:", ...lines].join("\n"), [options], NOTES);
}

export const main: Command = async (args, terminal) => {
  const { run, operands } = parseCommandLine(args, [options]);
  const [name = "", ...rest] = operands;
  const names = Object.keys(ACTIONS);
  if (run.help) {
    terminal.write(usage());
    return 0;
  }
  if (!names.includes(name)) {
    const fault = name ? `unknown action "${name}".${didYouMean(name, names)}` : "disk needs an action.";
    throw new UserError(`${fault}\nThe actions are ${names.join(", ")}; see "gxemul-ts disk --help".`);
  }
  const action = ACTIONS[name];
  const least = action.operands.split(" ").length;
  if (rest.length < least || (rest.length > least && !action.operands.includes("..."))) {
    throw new UserError(`the usage is: gxemul-ts disk ${name} ${action.operands}`);
  }
  await action.run(rest, terminal);
  return 0;
};
