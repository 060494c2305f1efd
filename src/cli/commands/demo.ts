/** `gxemul-ts demo`: boots the kernel whose source is in demo/. */
import { fileURLToPath } from "node:url";
import type { SettingGroup } from "../../config/setting.ts";
import { groups, type MachineSpec } from "../../config/spec.ts";
import { UserError } from "../../core/errors.ts";
import { didYouMean } from "../../text/suggest.ts";
import { parseCommandLine } from "../arguments.ts";
import { type Command, help } from "../command.ts";
import { formatHelp } from "../help.ts";
import { runSession } from "../run-session.ts";

/** The machine of each port. The build puts its kernel beside this module. */
const PORTS = new Map<string, MachineSpec>([
  ["mips", { machine: "testmips" }],
  ["arm", { machine: "testarm", cpu: "Cortex-A15" }],
  ["x86", { machine: "pc" }],
]);
const NAMES = [...PORTS.keys()];

const USAGE = `Usage: gxemul-ts demo [${NAMES.join("|")}] [options]

Boots a small kernel that takes timer interrupts, pages on demand, draws a
picture and offers a shell. Add -X or --screenshot FILE.png to see its screen.
With no terminal, viewer or script, it runs what is piped in and halts.`;

const EXAMPLES = `Examples:
  gxemul-ts demo arm -X
  gxemul-ts demo x86 --screenshot screen.png`;

const demoGroups = [...groups, { title: "Other", machine: {}, run: { help } } as const satisfies SettingGroup];

export const main: Command = async (args, terminal) => {
  const { machine, run, operands } = parseCommandLine(args, demoGroups);
  const { help, ...options } = run;
  if (help) {
    terminal.write(formatHelp(USAGE, demoGroups, EXAMPLES));
    return 0;
  }
  const name = operands.join(" ").toLowerCase() || NAMES[0];
  const port = PORTS.get(name);
  if (!port)
    throw new UserError(`there is no demo for "${name}".${didYouMean(name, NAMES)}\nTry: ${NAMES.join(", ")}.`);
  if (machine.type !== undefined || machine.machine !== undefined) {
    throw new UserError(`-E and -e cannot be used with the demo, which runs on ${port.machine}.`);
  }

  const files = [fileURLToPath(new URL(`demo-${name}.elf`, import.meta.url))];
  const viewed = machine.openViewer || machine.openTerminals || options.view !== undefined;
  const attended = terminal.interactive || viewed || options.script !== undefined;
  const script = attended ? {} : { script: [{ send: "autohalt\\r" }] };
  return runSession({ ...options, ...script, machines: [{ ...port, ...machine, files }] }, terminal);
};
