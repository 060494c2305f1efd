#!/usr/bin/env node
import { existsSync } from "node:fs";
import { Terminal } from "../console/terminal.ts";
import { UserError } from "../core/errors.ts";
import { tuneV8 } from "../dyntrans/v8.ts";
import { type Ending, ExitStatus, outputFailed } from "../session/ending.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Command } from "./command.ts";
import { boot, userModeArguments } from "./commands/boot.ts";

const COMMANDS = new Map<string, () => Promise<{ main: Command }>>([
  ["run", () => import("./commands/run.ts")],
  ["test", () => import("./commands/test.ts")],
  ["demo", () => import("./commands/demo.ts")],
  ["disk", () => import("./commands/disk.ts")],
]);

async function dispatch(args: readonly string[], terminal: Terminal): Promise<number> {
  const load = COMMANDS.get(args[0]);
  if (load) return (await load()).main(args.slice(1), terminal);
  const suggestion =
    /^[a-z]+$/i.test(args[0] ?? "") && !existsSync(args[0]) && didYouMean(args[0], [...COMMANDS.keys(), "--help"]);
  if (suggestion) throw new UserError(`there is no file or command "${args[0]}".${suggestion}`);
  const userMode = userModeArguments(args);
  return userMode ? dispatch(["run", ...userMode], terminal) : boot(args, terminal);
}

tuneV8();
const terminal = new Terminal();
process.on("exit", () => terminal.close());
let outputFailure: Ending | undefined;
terminal.onOutputError = (error) => {
  outputFailure = outputFailed(error);
};
try {
  const status = await dispatch(process.argv.slice(2), terminal);
  terminal.flush();
  if (outputFailure?.message) throw new UserError(outputFailure.message);
  process.exit(status);
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  terminal.say(error.message);
  process.exit(ExitStatus.UserError);
}
