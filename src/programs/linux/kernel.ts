import { KiB, MiB } from "../../core/bits.ts";
import { Random } from "../../core/random.ts";
import type { Translation } from "../../dyntrans/index.ts";
import type { Confines } from "../confines/confinement.ts";
import { explainAddress } from "../crash.ts";
import { asked } from "../host.ts";
import type { Idle } from "../interface.ts";
import { OutOfMemory } from "../out-of-memory.ts";
import type { Run } from "../run.ts";
import { type Abi, FaultCode, fault, type Trap } from "./abi/abi.ts";
import { Dispatcher } from "./calls/dispatcher.ts";
import { StandardStream } from "./files/devices.ts";
import type { OpenFile } from "./files/file.ts";
import { FileSystem } from "./files/file-system.ts";
import { AddressSpace } from "./memory/address-space.ts";
import type { Pages } from "./memory/pages.ts";
import { UserMemory } from "./memory/user-memory.ts";
import type { Thread } from "./process.ts";
import { Processes } from "./processes.ts";
import { Origin, Signals } from "./signals.ts";
import { Symbols } from "./symbols.ts";
import { ProgramTime } from "./time.ts";
import { Tracing } from "./tracing.ts";

/** How many instructions a thread runs before the next has its turn. */
const TURN = 500_000;
/** A push or a call reaches at most this far below the stack pointer. */
const STACK_REACH = 4 * KiB;
/** Dropping the whole soft TLB is cheaper than looking through a range longer than this. */
const LONGEST_FLUSH = MiB;

const hostRandom = asked("random", (length: number) => crypto.getRandomValues(new Uint8Array(length)));

/** A CPU with its memory. It serves one run after another, and keeps its translations. */
export interface Processor {
  readonly abi: Abi;
  readonly pages: Pages;
  /** The CPU's state before any program ran. */
  readonly pristine: Uint8Array;
}

/** Stands in for Linux during one run. All threads take turns on one CPU, in an order that depends only on them. */
export class Kernel {
  readonly abi: Abi;
  /** The CPU's state. */
  readonly registers: Uint8Array;
  readonly time: ProgramTime;
  readonly files: FileSystem;
  readonly signals: Signals;
  readonly processes = new Processes(this);
  readonly tracing = new Tracing(this);
  readonly symbols = new Symbols();
  /** Files that shared mappings write to. They stay open until the run ends. */
  readonly mappedFiles = new Set<OpenFile>();
  /** The address space that the soft TLB is about. */
  space: AddressSpace | undefined;
  /** The thread whose registers the CPU holds. */
  current: Thread | undefined;
  private readonly dispatcher: Dispatcher;
  private readonly input: StandardStream;
  private readonly random = new Random(0);
  private turnLeft = 0;

  constructor(
    readonly processor: Processor,
    readonly run: Run,
    confines: Confines,
  ) {
    this.abi = processor.abi;
    this.registers = this.abi.cpu.engine.stateBytes();
    this.time = new ProgramTime(run);
    this.files = new FileSystem(confines, (bytes) => this.fillRandom(bytes));
    this.signals = new Signals(this);
    this.dispatcher = new Dispatcher(this);
    this.input = new StandardStream(run, 0);
    this.abi.translate = (address, translation) => this.translate(address, translation);
  }

  /** The first process, with its standard streams and no program yet. */
  spawnFirst(): Thread {
    const thread = this.processes.spawn(undefined, this.newMemory(), this.files.confines.directory);
    const streams = [this.input, new StandardStream(this.run, 1), new StandardStream(this.run, 2)];
    for (const stream of streams) thread.process.descriptors.add(stream);
    this.load(thread);
    return thread;
  }

  newMemory(): UserMemory {
    const { tlb } = this.abi.cpu.engine;
    const space = new AddressSpace(this.processor.pages, (changed, start, bytes) => {
      if (changed !== this.space) return;
      if (bytes > LONGEST_FLUSH) tlb.flush();
      else tlb.flushRange(start | 0, bytes);
    });
    return new UserMemory(space, this.abi);
  }

  fillRandom(bytes: Uint8Array): void {
    if (this.run.request.deterministic) this.random.fill(bytes);
    else
      for (let at = 0; at < bytes.length; at += 64 * KiB)
        bytes.set(hostRandom(Math.min(bytes.length - at, 64 * KiB)), at);
  }

  /** Puts a thread on the CPU. */
  load(thread: Thread): void {
    if (thread !== this.current) {
      if (this.current) this.abi.interrupt();
      this.current?.registers.set(this.registers);
      this.registers.set(thread.registers);
      this.current = thread;
    }
    if (thread.process.memory.space === this.space) return;
    this.space = thread.process.memory.space;
    this.abi.cpu.engine.tlb.flush();
  }

  forget(thread: Thread): void {
    if (thread === this.current) this.current = undefined;
  }

  beginTurn(): void {
    this.turnLeft = TURN;
  }

  endTurn(): void {
    this.turnLeft = 0;
  }

  /** See `Program.step`. */
  step(): Idle | undefined {
    this.tracing.event = undefined;
    this.time.wake();
    return this.withinMemory(() => this.runThread()) ? undefined : this.idle();
  }

  /** Returns what `action` does or, having ended the run for lack of memory, true. */
  withinMemory(action: () => boolean): boolean {
    try {
      return action();
    } catch (thrown) {
      this.outOfMemory(thrown);
      return true;
    }
  }

  close(): void {
    this.processes.close();
    for (const file of this.mappedFiles) file.release();
  }

  private outOfMemory(thrown: unknown): void {
    if (!(thrown instanceof OutOfMemory)) throw thrown;
    const size = this.processor.pages.ram.size / MiB;
    this.run.endAtLimit("memory", `the memory limit of ${size} MiB was reached${thrown.detail}`);
  }

  /** Runs one thread up to its next trap. Returns false if none can run. */
  private runThread(): boolean {
    const { abi, run, signals, tracing } = this;
    if (tracing.isOn && this.makeHeldCall()) return true;
    const keepsTurn = this.current && !this.current.blocked && this.turnLeft > 0;
    const thread = keepsTurn ? this.current : this.nextTurn();
    if (!thread) return false;
    this.load(thread);
    if (tracing.isOn && (this.makeHeldCall() || tracing.intervenes(thread, !keepsTurn))) return true;
    if (signals.due(thread)) {
      signals.deliver(thread);
      return true;
    }
    const ran = abi.cpu.run(run.budget(this.turnLeft));
    run.spent(ran);
    this.turnLeft -= ran;
    const trap = abi.takeTrap(thread.process.memory);
    if (trap && !run.ending) this.handle(thread, trap);
    return true;
  }

  /** Makes the system call that was held back for a debugger to hear of, if the CPU's thread has one. */
  private makeHeldCall(): boolean {
    const thread = this.current;
    if (thread?.tracedCall?.isMade !== false) return false;
    thread.tracedCall.isMade = true;
    this.dispatcher.dispatch(thread);
    return true;
  }

  private nextTurn(): Thread | undefined {
    const { threads } = this.processes;
    this.fireTimers();
    this.input.starved = false;
    // A call that cannot finish may still get far enough to let one before it finish, hence two rounds.
    for (let tries = 2 * threads.length; tries > 0; tries--) {
      const thread = threads.shift() as Thread;
      threads.push(thread);
      if (thread.blocked && !this.dispatcher.resume(thread)) continue;
      this.beginTurn();
      return thread;
    }
    return undefined;
  }

  private handle(thread: Thread, trap: Trap): void {
    if (trap.kind === "call") {
      if (this.tracing.isOn) this.tracing.holdCall(thread);
      else this.dispatcher.dispatch(thread);
    } else if (trap.kind === "fault") {
      this.signals.force(thread, trap);
    } else {
      const { address, access } = trap;
      const { space } = thread.process.memory;
      const { sp } = this.abi;
      const mapped = space.regionAt(address) !== undefined;
      const isAtStack = address >= sp - STACK_REACH && (address < sp || !space.regionAt(sp)?.protection);
      const beyondStack = isAtStack && !space.regionAt(address)?.protection && address < this.abi.top;
      const cause = explainAddress({ address, access, mapped, beyondStack });
      this.signals.force(thread, fault("SEGV", mapped ? FaultCode.Forbidden : FaultCode.Unmapped, cause, address));
    }
  }

  private translate(address: number, translation: Translation): boolean {
    try {
      translation.physical = (this.space as AddressSpace).resolve(address, translation.access, translation);
      return translation.physical >= 0;
    } catch (thrown) {
      this.outOfMemory(thrown);
      return false;
    }
  }

  private fireTimers(): void {
    for (const process of this.processes.all.values()) {
      for (const [name, timer] of process.timers) {
        const now = this.time.now();
        if (timer.deadline > now) continue;
        const info = timer.event ? timer.event.info : { signal: this.signals.named(name), code: Origin.Kernel };
        if (info) this.signals.send(timer.event?.thread ?? process, info);
        if (timer.interval === 0) process.timers.delete(name);
        else timer.deadline = now + timer.interval - ((now - timer.deadline) % timer.interval);
      }
    }
  }

  private idle(): Idle | undefined {
    const { all, threads } = this.processes;
    const timers = [...all.values()].flatMap(({ timers }) => [...timers.values()]);
    const deadline = Math.min(
      ...[...timers, ...threads.map(({ blocked }) => blocked?.wait)].map((each) => each?.deadline ?? Infinity),
    );
    if (deadline !== Infinity || this.input.starved) return this.time.idleUntil(deadline, this.input.starved);
    this.run.endAtLimit("deadlock", "deadlock: every thread is waiting, and nothing can wake one");
    return undefined;
  }
}
