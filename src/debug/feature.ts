/** The debugger, traces, gdb, snapshots, and recording and replay. */
import { debugging } from "../config/settings/debugging.ts";
import type { MachineSpec, RunSpec } from "../config/spec.ts";
import { UserError } from "../core/errors.ts";
import type { Hooks } from "../session/feature.ts";
import type { Host } from "../session/session.ts";

type Options = Omit<RunSpec, "machines">;

/** Whether the debugger, a trace or gdb is wanted. */
export function isWatched({ debugAtEnd, commands, gdb }: Options, machines: readonly MachineSpec[]): boolean {
  const isAsked = ([key, value]: [string, unknown]): unknown => key in debugging.machine && value;
  return Boolean(debugAtEnd || commands || gdb !== undefined || machines.flatMap(Object.entries).some(isAsked));
}

export function refuseTwoStarts({ loadState, record, replay }: Options): void {
  if (replay !== undefined && (loadState ?? record) !== undefined) {
    throw new UserError("--replay cannot be used with --record or --load-state.\nA recording holds its own start.");
  }
}

function refuseConflicts(spec: RunSpec, host: Host): void {
  refuseTwoStarts(spec);
  if (spec.gdb !== undefined && !host.terminal) throw new UserError('"gdb" works only on the command line.');
}

export async function startDebugging(given: RunSpec, host: Host): Promise<Hooks[]> {
  refuseConflicts(given, host);
  const { saveState, loadState, record, replay } = given;
  const parts: Hooks[] = [];
  if (loadState !== undefined) parts.push(await (await import("../state/snapshot.ts")).loadSnapshot(given, loadState));
  if (replay !== undefined) parts.push(await (await import("../state/recording.ts")).replay(given, replay, host));
  const spec = parts[0]?.spec ?? given;
  if (record !== undefined) parts.push((await import("../state/recording.ts")).record(spec, record));
  if (saveState !== undefined) parts.push((await import("../state/snapshot.ts")).saveAtEnd(saveState));

  if (isWatched(spec, spec.machines)) {
    parts.push((await import("./machines.ts")).debugging());
  } else if (host.terminal?.interactive) {
    parts.push({ run: runUntilInterrupted });
  }
  return parts;
}

/** The debugger is not even loaded until Ctrl-C is typed. */
const runUntilInterrupted: Hooks["run"] = async (session) => {
  if (session.terminal) session.terminal.onInterrupt = () => session.pause();
  return (await session.advance()) ?? (await import("./machines.ts")).breakIn(session);
};
