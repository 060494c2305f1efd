import type { Setting } from "../config/setting.ts";
import { onOff } from "../config/values.ts";
import type { Terminal } from "../console/terminal.ts";
import { onFatalSignal, statusOf } from "./signals.ts";

/**
 * What a module in commands/ exports as `main`. It is given the arguments after its name, and returns the exit status
 * or throws a `UserError`. It reads them with `parseCommandLine`, from its own groups of settings and any in
 * config/, prints `formatHelp` for `--help`, and can hand a spec to `runSession`.
 */
export type Command = (args: readonly string[], terminal: Terminal) => Promise<number>;

export const help = { flag: "h", value: onOff, help: "Show this help" } as const satisfies Setting;

/** Exiting, unlike dying, removes temporary folders. */
export function exitOnSignals(): void {
  onFatalSignal((signal) => process.exit(statusOf(signal)));
}
