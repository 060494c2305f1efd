/** What `ptrace` is to Linux: a debugger's hold on a program's threads, signals and system calls. */
import { commonSignal, ownSignal } from "./abi/dialect.ts";
import type { Kernel } from "./kernel.ts";
import type { Thread } from "./process.ts";
import { Origin } from "./signals.ts";

/** Each is about the thread that the CPU holds. Signals are numbered as on most architectures. */
export type TraceEvent =
  | { readonly kind: "turn" }
  | { readonly kind: "call" | "return"; readonly number: number }
  | { readonly kind: "signal"; readonly signal: number; readonly isFatal: boolean; readonly cause?: string };

/**
 * While it is on, the kernel ends its step at each event. The next step goes on from there, so a run takes the same
 * course, and asks the host the same questions, as without it.
 */
export class Tracing {
  isOn = false;
  /** What ended the last step, if anything did. */
  event: TraceEvent | undefined = undefined;
  /** With the count of instructions, it names a moment. */
  eventCount = 0;

  constructor(private readonly kernel: Kernel) {}

  // For the kernel

  /** In place of making the call that a thread has just asked for. */
  holdCall(thread: Thread): void {
    const number = this.kernel.abi.callNumber();
    thread.tracedCall = { number, isMade: false };
    this.announce({ kind: "call", number });
  }

  /** Returns whether there is an event, which has to come before the thread's signals and instructions. */
  intervenes(thread: Thread, startsTurn: boolean): boolean {
    const { tracedCall } = thread;
    thread.tracedCall = undefined;
    const event: TraceEvent | undefined = tracedCall
      ? { kind: "return", number: tracedCall.number }
      : startsTurn
        ? { kind: "turn" }
        : this.nextSignal(thread);
    if (event) this.announce(event);
    else thread.reported.length = 0;
    return event !== undefined;
  }

  // For a debugger

  /** In the order of their births. */
  get threads(): Thread[] {
    return this.kernel.processes.threads.toSorted((a, b) => a.id - b.id);
  }

  /** The thread that the CPU holds. */
  get current(): Thread | undefined {
    return this.kernel.current;
  }

  /**
   * Puts a thread on the CPU for as long as `action` takes. One that is in a system call appears to be about to make
   * it, and gives the call up if its program counter is changed, so that it makes it afresh once that is put back.
   */
  visit<T>(thread: Thread, action: () => T): T {
    const { kernel } = this;
    const { abi, registers, space } = kernel;
    const resident = thread === kernel.current ? undefined : registers.slice();
    if (resident) registers.set(thread.registers);
    kernel.space = thread.process.memory.space;
    const afterCall = thread.blocked || thread.tracedCall?.isMade === false ? abi.cpu.pc : undefined;
    if (afterCall !== undefined) abi.restartCall();
    const shown = abi.cpu.pc;
    try {
      return action();
    } finally {
      if (afterCall !== undefined && abi.cpu.pc === shown) abi.cpu.pc = afterCall;
      else if (afterCall !== undefined) abandonCall(thread);
      kernel.space = space;
      if (resident) thread.registers.set(registers);
      if (resident) registers.set(resident);
    }
  }

  /** Has a thread that is not blocked run next. */
  giveTurn(thread: Thread): void {
    this.kernel.load(thread);
    this.kernel.beginTurn();
  }

  /** Takes back the signal that was last reported of a thread. */
  withholdSignal(thread: Thread): void {
    const info = thread.reported.pop();
    for (const queue of [thread.pending, thread.process.pending]) {
      if (info && queue.includes(info)) queue.splice(queue.indexOf(info), 1);
    }
    if (info?.cause) this.visit(thread, () => this.kernel.abi.skipTrap?.(thread.process.memory));
  }

  /** It is not reported, unless it has to wait for being unblocked. */
  sendSignal(thread: Thread, signal: number): void {
    const info = { signal: ownSignal(this.kernel.abi.dialect, signal), code: Origin.User };
    thread.pending.unshift(info);
    thread.reported.push(info);
  }

  private announce(event: TraceEvent): void {
    this.event = event;
    this.eventCount++;
  }

  /** As under Linux, a debugger hears of ignored signals too, but not of SIGKILL, nor of those of a child. */
  private nextSignal(thread: Thread): TraceEvent | undefined {
    const { signals, processes, abi } = this.kernel;
    if (!processes.isFirst(thread.process)) return undefined;
    for (const info of signals.unblocked(thread)) {
      const disposition = signals.dispositionOf(thread.process, info.signal);
      if (!thread.reported.includes(info) && info.signal !== signals.named("KILL")) {
        thread.reported.push(info);
        const signal = commonSignal(abi.dialect, info.signal);
        return { kind: "signal", signal, isFatal: disposition === "fatal", cause: info.cause };
      }
      if (disposition !== "ignored") break;
    }
    return undefined;
  }
}

function abandonCall(thread: Thread): void {
  thread.mask = thread.savedMask ?? thread.mask;
  thread.blocked = thread.futex = thread.savedMask = thread.tracedCall = undefined;
}
