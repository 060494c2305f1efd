import type { Call, Wait } from "./calls/call.ts";
import { Descriptors } from "./files/descriptors.ts";
import type { UserMemory } from "./memory/user-memory.ts";

export const USER_ID = 1000;

export interface SignalAction {
  readonly handler: number;
  readonly flags: number;
  readonly restorer: number;
  readonly mask: bigint;
}

export interface SignalInfo {
  readonly signal: number;
  readonly code: number;
  /** The process that it is from or about. */
  readonly sender?: number;
  /** A child's status, or the value that was queued. */
  readonly value?: number;
  readonly address?: number;
  /** For a fault: what went wrong, in words. */
  readonly cause?: string;
}

/** What a timer of `timer_create` sends, and to whom if not to its process. */
export interface TimerEvent {
  readonly clock: number;
  readonly info: SignalInfo | undefined;
  readonly thread?: Thread;
}

export interface IntervalTimer {
  deadline: number;
  readonly interval: number;
  readonly event?: TimerEvent;
}

export class Process {
  readonly descriptors = new Descriptors();
  /** By signal. Those that are absent have the default action. */
  actions = new Map<number, SignalAction>();
  /** The signals that any of its threads may take. */
  readonly pending: SignalInfo[] = [];
  /** By the name of the signal that they send. */
  readonly timers = new Map<string, IntervalTimer>();
  /** Those of `timer_create`, by id. One that is running is in `timers` too. */
  readonly posixTimers = new Map<number, TimerEvent>();
  executable = "";
  umask = 0o022;
  group: number;
  /** What its parent gets when it ends. */
  exitSignal = 0;
  /** Whether it has let go of the memory that it was born with, which is what `vfork` waits for. */
  independent = false;
  /** As `wait` reports it, once the process has ended. */
  waitStatus: number | undefined;

  constructor(
    readonly id: number,
    public parent: Process | undefined,
    public memory: UserMemory,
    public directory: string,
  ) {
    this.group = parent?.group ?? id;
    if (!parent) return;
    this.descriptors.copyFrom(parent.descriptors);
    this.actions = new Map(parent.actions);
    this.executable = parent.executable;
    this.umask = parent.umask;
  }
}

export class Thread {
  readonly pending: SignalInfo[] = [];
  /** Bit 0 is signal 1. */
  mask = 0n;
  /** The mask to go back to, while a call such as `sigsuspend` has another in its place. */
  savedMask: bigint | undefined;
  signalStack = { base: 0, size: 0 };
  /** All the registers of the code that each running handler interrupted, by the address of its frame. */
  interrupted = new Map<number, Uint8Array>();
  /** The word to clear, and to wake as a futex, when the thread ends. */
  clearOnExit = 0;
  /** The futex that it waits on. Whoever wakes it takes this away. */
  futex: { readonly key: string; readonly bits: number; readonly order: number } | undefined;
  /** The system call that it is in. */
  blocked: { readonly call: Call; readonly wait: Wait } | undefined;
  /** Under `Tracing`: the system call whose return is yet to be reported, and the signals that have been. */
  tracedCall: { readonly number: number; isMade: boolean } | undefined;
  readonly reported: SignalInfo[] = [];

  /** @param registers The CPU's state, while the CPU holds another thread's. */
  constructor(
    public id: number,
    readonly process: Process,
    readonly registers: Uint8Array,
  ) {}
}
