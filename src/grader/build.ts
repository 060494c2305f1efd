/** `--build`: from a source to a program, without a shell. */
import { spawnSync } from "node:child_process";
import { existsSync, renameSync, writeFileSync } from "node:fs";
import { join, parse, resolve } from "node:path";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { hostCode } from "../core/host-error.ts";
import { isElf } from "./cases.ts";

const PLACEHOLDER = /\{(source|out|name|)\}/g;
const MOST_OUTPUT = 64 * MiB;

/** Quotes group words. Nothing else is special, so that Windows paths keep their backslashes. */
export function splitCommand(command: string): string[] {
  const WORD = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  const words: string[] = command.match(WORD) ?? [];
  if (words.length === 0 || command.replace(WORD, "").trim() !== "") {
    throw new UserError("must be a command, with each of its quotes closed.");
  }
  const operator = words.find((word) => /^(\|\|?|&&|;|<|\d?>.*)$/.test(word));
  if (operator)
    throw new UserError(
      `runs no shell, so it cannot have "${operator}".\nGive it once for each step, or name a script.`,
    );
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

function runStep([program, ...args]: readonly string[], seconds: number): Buffer {
  const { status, signal, error, stdout, stderr } = spawnSync(program, args, {
    stdio: ["ignore", "pipe", "pipe"],
    timeout: Math.ceil(1000 * seconds),
    killSignal: "SIGKILL",
    maxBuffer: MOST_OUTPUT,
  });
  if (status === 0 && !error) return stdout;
  const causes: Record<string, string> = {
    ETIMEDOUT: `took more than ${seconds} s`,
    ENOBUFS: "printed more than 64 MiB",
    ENOENT: "was not found",
    EACCES: "is not executable",
  };
  const cause = causes[hostCode(error) ?? ""] ?? error?.message ?? `ended with ${signal ?? `status ${status}`}`;
  throw new UserError(
    `the build failed: ${program} ${cause}\n${[stderr, stdout].filter((said) => said?.length).join("")}`,
  );
}

/** Returns the program's path in `folder`. It is `{out}` or `{out}.s` if a step wrote one, or else what the last printed. */
export function build(commands: readonly string[], source: string, folder: string, seconds: number): string {
  const { name } = parse(source);
  const out = join(folder, name.replaceAll(".", "_"));
  // An absolute path cannot be taken for an option.
  const values: Record<string, string> = { "": resolve(source), source: resolve(source), out, name };
  const steps = commands.map(splitCommand);
  if (!commands.some((command) => /\{(source|name|)\}/.test(command))) steps[0].push("{source}");
  let printed: Buffer = Buffer.alloc(0);
  for (const words of steps) {
    printed = runStep(
      words.map((word) => word.replace(PLACEHOLDER, (_, key) => values[key])),
      seconds,
    );
  }
  if (!existsSync(out)) {
    if (existsSync(`${out}.s`)) return `${out}.s`;
    if (printed.length === 0)
      throw new UserError("the build made no program\nIt must write {out}, or print the assembly.");
    writeFileSync(out, printed, { mode: 0o755 });
  }
  if (isElf(out)) return out;
  renameSync(out, `${out}.s`);
  return `${out}.s`;
}
