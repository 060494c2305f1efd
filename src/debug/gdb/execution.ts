/** Runs forwards and backwards for gdb, and words the stop replies. */

import type { CpuView } from "../../core/cpu-view.ts";
import type { Control, Stop } from "../control.ts";
import type { Hit, Target } from "../target.ts";
import type { GdbPoints } from "./points.ts";
import type { Resumption } from "./resumption.ts";
import { Signal, toGdbSignal } from "./signals.ts";
import type { Halt, Reportable, Threads } from "./threads.ts";

const CALL_REASONS = { call: "syscall_entry", return: "syscall_return" };

const byte = (value: number): string => (value & 0xff).toString(16).padStart(2, "0");

function isEarlyWatch({ point, view }: Hit): boolean {
  return point.kind !== "breakpoint" && view.architecture.watchesEarly;
}

function inDelaySlot(view: CpuView): boolean {
  return view.architecture.inDelaySlot(view);
}

export class Execution {
  /** The thread that gdb looks at. It is the one that stopped, until gdb chooses another. */
  thread: number;

  constructor(
    private readonly control: Control,
    private readonly target: Target,
    private readonly threads: Threads,
    private readonly points: GdbPoints,
    private readonly say: (message: string) => void,
  ) {
    this.thread = threads.idOn(target.running);
  }

  /** For a gdb that has just connected, or has started the run again. */
  standing(): string {
    const { event } = this.threads;
    this.thread = this.threads.idOn(this.target.running);
    return event?.kind === "signal" ? this.reportEvent(event) : this.stopReply(Signal.Trap);
  }

  /** Undefined if the run has ended, and there is nothing more to look at. */
  async forward(resumption: Resumption): Promise<string | undefined> {
    const { control, target, threads } = this;
    const hadEnded = control.ended;
    let halt = await threads.resume(resumption);
    const isStep = halt.reason === "stepped" && resumption.stepped !== undefined;
    this.thread = isStep ? (resumption.stepped as number) : threads.idOn(target.running);
    // gdb takes a branch and its delay slot as one instruction.
    if ((isStep || halt.reason === "interrupted") && threads.visit(this.thread, inDelaySlot)) {
      const next = await threads.resume({ signals: new Map([[this.thread, 0]]), isLocked: true, stepped: this.thread });
      if (next.reason !== "stepped") halt = next;
    }
    if (halt.reason === "ended") return hadEnded ? undefined : this.crashed();
    if (halt.reason === "hit" && isEarlyWatch(halt.hit) && control.canReverse && !control.session.ending) {
      await control.seek(halt.hit.instructions);
      if (inDelaySlot(halt.hit.view)) await control.undoInstruction(halt.hit.view);
    }
    return this.report(halt);
  }

  async reverseStep(thread: number): Promise<string> {
    const { control, threads } = this;
    const view = threads.visit(thread, (view) => view);
    let stop = await control.undoInstruction(view);
    if (stop.reason === "stepped" && inDelaySlot(view)) stop = await control.undoInstruction(view);
    return this.reportPast(stop, view);
  }

  async reverseContinue(): Promise<string> {
    const { control, target } = this;
    const stop = await control.reverseContinue();
    if (stop.reason === "hit" && isEarlyWatch(stop.hit)) await control.step(target, stop.hit.view);
    return this.reportPast(stop, target.running);
  }

  /** The reply that says how the run ended. */
  exitReply(status: number): string {
    const signal = this.target.subject.fate?.signal;
    this.control.session.terminal?.flush();
    return signal ? `X${byte(toGdbSignal(signal))}` : `W${byte(status)}`;
  }

  /** A Linux program has had its stop already, before it took the signal. */
  private crashed(): string | undefined {
    const { fate, tracee } = this.target.subject;
    if (!fate?.crash || tracee) return undefined;
    this.say(fate.crash);
    return this.stopReply(fate.signal ?? Signal.SegmentationFault);
  }

  private reportPast(stop: Stop, view: CpuView): string {
    this.threads.rewound?.();
    this.thread = this.threads.idOn(view);
    return this.report(stop);
  }

  private report(halt: Halt): string {
    if (halt.reason === "event") return this.reportEvent(halt.event);
    if (halt.reason === "start") return this.stopReply(Signal.Trap, "replaylog:begin;");
    if (halt.reason !== "hit") return this.stopReply(halt.reason === "interrupted" ? Signal.Interrupt : Signal.Trap);
    this.thread = this.threads.idOn(halt.hit.view);
    return this.stopReply(Signal.Trap, this.points.reasonFor(halt.hit));
  }

  private reportEvent(event: Reportable): string {
    this.thread = this.threads.idOn(this.target.running);
    if (event.kind !== "signal") {
      return this.stopReply(Signal.Trap, `${CALL_REASONS[event.kind]}:${event.number.toString(16)};`);
    }
    if (event.isFatal && event.cause) this.say(event.cause);
    return this.stopReply(event.signal);
  }

  private stopReply(signal: number, detail = ""): string {
    this.control.session.terminal?.flush();
    return `T${byte(toGdbSignal(signal))}${detail}thread:${this.thread.toString(16)};`;
  }
}
