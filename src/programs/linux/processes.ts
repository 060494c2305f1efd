import { Access } from "../../dyntrans/index.ts";
import { crashReport } from "../crash.ts";
import { Errno, fail } from "../errno.ts";
import { commonSignal } from "./abi/dialect.ts";
import { crashOf } from "./backtrace.ts";
import type { Kernel } from "./kernel.ts";
import type { UserMemory } from "./memory/user-memory.ts";
import { Process, type SignalInfo, Thread } from "./process.ts";
import { Origin, SIG_IGN } from "./signals.ts";

/** Threads count too, and so do processes that have ended and not been waited for. */
const MOST_PROCESSES = 512;
const FIRST_ID = 100;
/** The signals with which a program reports its own failure, as `abort` does. */
const CRASH_SIGNALS: Record<string, string | undefined> = {
  SIGABRT: "the program aborted",
  SIGFPE: "division by zero, or another arithmetic error",
  SIGSEGV: "the program raised a segmentation fault",
};

/** The births and deaths of processes and threads. */
export class Processes {
  /** By id. */
  readonly all = new Map<number, Process>();
  /** Those that are alive, in the order in which they will have the CPU. */
  readonly threads: Thread[] = [];
  private nextId = FIRST_ID;
  private futexWaits = 0;

  constructor(private readonly kernel: Kernel) {}

  /** The first thread of a new process. */
  spawn(parent: Process | undefined, memory: UserMemory, directory: string): Thread {
    const process = new Process(this.nextId, parent, memory, directory);
    this.all.set(process.id, process);
    return this.addThread(process);
  }

  /** It starts with the registers that the CPU has now. */
  addThread(process: Process): Thread {
    const thread = new Thread(this.nextId++, process, this.kernel.registers.slice());
    this.threads.push(thread);
    return thread;
  }

  checkRoom(): void {
    const extraThreads = this.threads.filter(({ id, process }) => id !== process.id).length;
    if (this.all.size + extraThreads < MOST_PROCESSES) return;
    this.kernel.run.endAtLimit("processes", `the limit of ${MOST_PROCESSES} processes and threads was reached`);
    fail("EAGAIN");
  }

  /** Whether it is the one that the user started. */
  isFirst({ id }: Process): boolean {
    return id === FIRST_ID;
  }

  threadsOf(process: Process): Thread[] {
    return this.threads.filter((thread) => thread.process === process);
  }

  exitThread(thread: Thread, code: number): void {
    const { process } = thread;
    if (this.threadsOf(process).length === 1) {
      this.exit(process, code);
      return;
    }
    this.remove(thread);
    if (thread.clearOnExit === 0) return;
    try {
      process.memory.pack(thread.clearOnExit, "i", [0]);
      this.wake(this.futexKey(process, thread.clearOnExit), 1);
    } catch (thrown) {
      if (!(thrown instanceof Errno)) throw thrown;
    }
  }

  /** The first process takes the run with it, and is left whole for a debugger to look at. */
  exit(process: Process, code: number): void {
    if (this.isFirst(process)) this.kernel.run.end({ kind: "exit", code: code & 0xff });
    else this.end(process, (code & 0xff) << 8);
  }

  /** Ends the process of the thread that the CPU holds. */
  kill(thread: Thread, info: SignalInfo): void {
    const { run, abi, signals } = this.kernel;
    const name = signals.nameOf(info.signal);
    run.request.trace?.(`${thread.id} killed by ${name}`);
    if (this.isFirst(thread.process)) {
      const cause = info.cause ?? (info.sender === FIRST_ID ? CRASH_SIGNALS[name] : undefined);
      const reason = cause === undefined ? `killed by ${name}` : `${cause} (${name})`;
      const report = cause && crashReport(crashOf(this.kernel, thread.process.memory, cause));
      run.end({ kind: "signal", signal: commonSignal(abi.dialect, info.signal), reason, report });
    } else {
      this.end(thread.process, info.signal);
    }
  }

  /** What a child's end tells its parent. */
  childInfo({ id, waitStatus = 0 }: Process, signal: number): SignalInfo {
    const killedBy = waitStatus & 0x7f;
    return {
      signal,
      code: killedBy ? Origin.ChildKilled : Origin.ChildExited,
      sender: id,
      value: killedBy || waitStatus >> 8,
    };
  }

  remove(thread: Thread): void {
    this.threads.splice(this.threads.indexOf(thread), 1);
    this.kernel.forget(thread);
  }

  releaseMemory(process: Process): void {
    const { space } = process.memory;
    process.independent = true;
    if (--space.users === 0) space.clear();
  }

  /** The same word has the same key in every process that can reach it. */
  futexKey({ memory, id }: Process, address: number): string {
    const { space } = memory;
    return space.regionAt(address)?.shared ? `${space.resolve(address, Access.Read)}` : `${id}:${address}`;
  }

  waitOn(thread: Thread, key: string, bits: number): void {
    thread.futex = { key, bits, order: this.futexWaits++ };
  }

  /** The threads that wait on a futex, the longest first. */
  waitersOn(key: string, bits = -1): Thread[] {
    const waiters = this.threads.filter(({ futex }) => futex?.key === key && futex.bits & bits);
    return waiters.sort((a, b) => (a.futex?.order as number) - (b.futex?.order as number));
  }

  wake(key: string, most: number, bits = -1): number {
    const woken = this.waitersOn(key, bits).slice(0, most);
    for (const thread of woken) thread.futex = undefined;
    return woken.length;
  }

  /** Gives back all that the processes still hold. */
  close(): void {
    for (const process of [...this.all.values()]) if (process.waitStatus === undefined) this.end(process, 0);
  }

  private end(process: Process, waitStatus: number): void {
    const { signals, abi } = this.kernel;
    process.waitStatus = waitStatus;
    process.timers.clear();
    for (const thread of this.threadsOf(process)) this.remove(thread);
    this.releaseMemory(process);
    process.descriptors.closeWhere(() => true);
    for (const child of this.all.values()) {
      if (child.parent !== process) continue;
      child.parent = undefined;
      if (child.waitStatus !== undefined) this.all.delete(child.id);
    }
    const { parent, exitSignal } = process;
    const action = parent?.actions.get(signals.named("CHLD"));
    if (!parent || (action && (action.handler === SIG_IGN || action.flags & abi.dialect.SA_NOCLDWAIT)))
      this.all.delete(process.id);
    if (parent && exitSignal) signals.send(parent, this.childInfo(process, exitSignal));
  }
}
