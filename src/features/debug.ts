/** The debugger, traces, gdb, snapshots, and recording and replay. */
import type { SettingGroup } from "../config/setting.ts";
import type { MachineSpec, RunSpec } from "../config/spec.ts";
import * as v from "../config/values.ts";
import { UserError } from "../core/errors.ts";
import { attemptAll } from "../session/attempt-all.ts";
import type { Guest } from "../session/guest.ts";
import type { Host, Session } from "../session/session.ts";
import type { Hooks } from "./feature.ts";

const statistics = v.validated("FLAGS:FILE", (text) => {
  if (!/^[do]*[vpi][vpido]*:./s.test(text)) throw v.mustBe("flags from v, p, i, d and o, a colon and a file", text);
});

export const settings = {
  title: "Debugging and snapshots",
  machine: {
    startPaused: { flag: "V", value: v.onOff, help: "Start in the debugger" },
    /** Each is an expression, such as a symbol. */
    breakpoints: { flag: "p", long: "breakpoint", value: v.listOf(v.text("ADDRESS")), help: "Set a breakpoint" },
    traceInstructions: { flag: "i", value: v.onOff, help: "Show each instruction" },
    traceRegisters: { flag: "r", value: v.onOff, help: "Show the registers before each instruction" },
    traceCalls: { flag: "t", value: v.onOff, help: "Show the tree of calls, with their arguments" },
    traceExceptions: { value: v.onOff, help: "Show each exception and interrupt" },
    statistics: { flag: "s", value: statistics, help: "Log each instruction's address (v, p) or name (i)" },
  },
  run: {
    debugAtEnd: { flag: "K", value: v.onOff, help: "Enter the debugger when the run ends" },
    commands: { flag: "c", long: "command", value: v.listOf(v.text("TEXT")), help: "Run a debugger command first" },
    /** With 0, any free port. */
    gdb: { value: v.port, help: "Wait for gdb on loopback" },
    saveState: { value: v.path(), help: "Save a snapshot when the run ends" },
    loadState: { value: v.path(), help: "Resume from a snapshot" },
    record: { value: v.path(), help: "Record all input to the run" },
    replay: { value: v.path(), help: "Repeat a recorded run exactly" },
  },
} as const satisfies SettingGroup;

type Options = Omit<RunSpec, "machines">;

/** Whether the debugger, a trace or gdb is wanted. */
export function isWatched({ debugAtEnd, commands, gdb }: Options, machines: readonly MachineSpec[]): boolean {
  const isAsked = ([key, value]: [string, unknown]): unknown => key in settings.machine && value;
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

export async function start(given: RunSpec, host: Host): Promise<Hooks | undefined> {
  refuseConflicts(given, host);
  const { saveState, loadState, record, replay } = given;
  const parts: Hooks[] = [];
  if (loadState !== undefined) parts.push(await (await import("./debug/snapshot.ts")).loadSnapshot(given, loadState));
  if (replay !== undefined) parts.push(await (await import("./debug/recording.ts")).replay(given, replay, host));
  const spec = parts[0]?.spec ?? given;
  if (record !== undefined) parts.push((await import("./debug/recording.ts")).record(spec, record));
  if (saveState !== undefined) parts.push((await import("./debug/snapshot.ts")).saveAtEnd(saveState));

  if (isWatched(spec, spec.machines)) {
    parts.push((await import("./debug/machines.ts")).debugging());
  } else if (host.terminal?.interactive) {
    parts.push({ run: runUntilInterrupted });
  }
  return {
    spec: parts[0]?.spec,
    run: parts.at(-1)?.run,
    settle: (setup, index) => parts.reduce((last, part) => part.settle?.(last, index) ?? last, setup),
    async attach(session) {
      for (const part of parts) await part.attach?.(session);
    },
    begin(session) {
      for (const part of parts) part.begin?.(session);
    },
    finish: (session, ending) => attemptAll(parts.map((part) => () => part.finish?.(session, ending))),
  };
}

/** The debugger is not even loaded until Ctrl-C is typed. */
const runUntilInterrupted: Hooks["run"] = async (session) => {
  if (session.terminal) session.terminal.onInterrupt = () => session.pause();
  return (await session.advance()) ?? (await import("./debug/machines.ts")).breakIn(session);
};

export interface DebugMethods {
  /** Writes a snapshot of this machine and of those created with it, for `loadState`. */
  saveState(path: string): Promise<void>;
}

export function methods(_guest: Guest, session: Session): DebugMethods {
  return {
    saveState(path) {
      const saved = import("./debug/snapshot.ts").then(({ saveSnapshot }) => saveSnapshot(session, path));
      session.holdUntil(saved);
      return saved;
    },
  };
}
