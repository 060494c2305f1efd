import { hex } from "../../../core/bits.ts";
import type { CpuEvent } from "../../../core/cpu.ts";
import { LEFT, Readiness } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag, Seg } from "../interface.ts";
import { Mode } from "../mode.ts";
import { Dr6 } from "./debug.ts";
import { deliver } from "./delivery.ts";
import { type Occurrence, reportOf } from "./event-report.ts";

function setOf(...vectors: Vector[]): (vector: number) => boolean {
  const bits = vectors.reduce((all, vector) => all | (1 << vector), 0);
  return (vector) => ((bits >> vector) & 1) !== 0;
}

const hasErrorCode = setOf(Vector.DF, Vector.TS, Vector.NP, Vector.SS, Vector.GP, Vector.PF, Vector.AC);
const isContributory = setOf(Vector.DE, Vector.TS, Vector.NP, Vector.SS, Vector.GP);

/** What is being delivered, which decides what a further exception becomes (Intel SDM 3, table 6-5). */
enum Delivering {
  Nothing,
  Software,
  Benign,
  Contributory,
  PageFault,
  DoubleFault,
}

/** In an error code: the exception came while something other than an INT instruction was being delivered. */
const EXTERNAL = 1;
const NO_VECTOR = -1;

/** Exceptions, interrupts and the signals that start and stop a CPU: which is taken, and when. */
export class Events {
  readonly state = {
    halted: false as boolean,
    awaitsStartUp: false as boolean,
    initPending: false as boolean,
    startUpVector: NO_VECTOR as number,
    nmiLevel: false as boolean,
    nmiPending: false as boolean,
    nmiBlocked: false as boolean,
  };
  private delivering = Delivering.Nothing;
  /** What is being delivered, after each one whose delivery led to it. */
  private readonly chain: Occurrence[] = [];

  constructor(private readonly cpu: X86Cpu) {}

  // Pins

  setIntr(raised: boolean): void {
    const { regs, engine } = this.cpu;
    regs.intr.low = raised ? Flag.IF : 0;
    if (regs.intr.low & regs.flags.low) engine.poll();
  }

  setNmi(raised: boolean): void {
    const { state } = this;
    if (raised && !state.nmiLevel) {
      state.nmiPending = true;
      this.cpu.engine.poll();
    }
    state.nmiLevel = raised;
  }

  init(): void {
    this.state.initPending = true;
    this.state.startUpVector = NO_VECTOR;
    this.cpu.engine.poll();
  }

  startUp(vector: number): void {
    const { state } = this;
    const waits = state.initPending ? this.cpu.index !== 0 : state.awaitsStartUp;
    if (waits && state.startUpVector === NO_VECTOR) state.startUpVector = vector & 0xff;
  }

  unblockNmi(): void {
    this.state.nmiBlocked = false;
  }

  /** See `Guest.poll`. The order is that of Intel SDM 3, table 6-2. */
  poll(): number {
    const { cpu, state } = this;
    const { regs, engine } = cpu;
    if ((state.initPending || state.awaitsStartUp) && !this.restart()) return Readiness.Idle;
    const trap = regs.debugTraps.low !== 0;
    const nmi = state.nmiPending && !state.nmiBlocked;
    const intr = (regs.intr.low & regs.flags.low) !== 0;
    if (trap || nmi || intr) {
      if (engine.mode & Mode.TrapShadow || (engine.mode & Mode.InterruptShadow && !trap)) return Readiness.Step;
      state.halted = false;
      if (trap) cpu.debug.report(regs.debugTraps.low);
      else this.takeInterrupt(nmi);
      // One instruction runs before the next event, so that a storm of them still uses up the slice.
      if (state.nmiPending || regs.debugTraps.low || regs.intr.low & regs.flags.low) return Readiness.Step;
    }
    if (state.halted) return Readiness.Idle;
    if (!(engine.mode & Mode.Stepping)) return Readiness.Run;
    cpu.debug.checkInstruction();
    return Readiness.Step;
  }

  // Exceptions

  /** Abandons the current instruction, if there is one, and enters the handler of an exception. */
  raise(vector: Vector, errorCode = 0): void {
    const { cpu, delivering } = this;
    cpu.leave();
    cpu.regs.debugTraps.low = 0;
    if (cpu.supervisor?.exception(vector, errorCode)) return;
    const kind =
      vector === Vector.PF
        ? Delivering.PageFault
        : isContributory(vector)
          ? Delivering.Contributory
          : Delivering.Benign;
    const external = kind === Delivering.Contributory && delivering > Delivering.Software ? EXTERNAL : 0;
    const pushed = hasErrorCode(vector) ? errorCode | external : undefined;
    this.note("exception", vector, pushed);
    if (delivering === Delivering.DoubleFault) {
      this.shutDown();
    } else if (kind >= Delivering.Contributory && delivering >= kind) {
      this.note("exception", Vector.DF, 0);
      this.enter(Delivering.DoubleFault, Vector.DF, 0, cpu.ip, cpu.flags);
    } else {
      const flags = cpu.flags | (vector === Vector.DB ? 0 : Flag.RF);
      this.enter(kind, vector, pushed, cpu.ip, flags);
    }
  }

  /** Like `raise`, and then unwinds the helper that called it. */
  fault(vector: Vector, errorCode = 0): never {
    this.raise(vector, errorCode);
    throw LEFT;
  }

  /** For INT n, INT3, INTO and, with no check of privilege, INT1. */
  trap(vector: number, nextIp: bigint, checked: boolean): void {
    const { cpu } = this;
    // A watchpoint that MOV SS has put off is still reported at the start of the handler, except after INT1.
    cpu.regs.debugTraps.low &= checked ? ~Dr6.BS : 0;
    if (cpu.supervisor?.exception(checked && vector !== Vector.BP ? Vector.GP : vector, 0)) return;
    this.note("software interrupt", vector);
    this.enter(checked ? Delivering.Software : Delivering.Benign, vector, undefined, nextIp, cpu.flags);
  }

  /** See `Cpu.trail`. */
  trail(): CpuEvent[] {
    return this.delivering === Delivering.Nothing ? [] : this.chain.map(reportOf);
  }

  private note(source: Occurrence["source"], vector: number, errorCode?: number): void {
    const { cpu } = this;
    const faultAddress = source === "exception" && vector === Vector.PF ? cpu.regs.cr2.big : undefined;
    const occurrence = { source, vector, errorCode, pc: cpu.pc, faultAddress };
    if (this.delivering === Delivering.Nothing) this.chain.length = 0;
    this.chain.push(occurrence);
    cpu.engine.probes.onException?.(reportOf(occurrence));
  }

  private takeInterrupt(isNmi: boolean): void {
    const { cpu, state } = this;
    if (isNmi) {
      state.nmiPending = false;
      state.nmiBlocked = true;
    }
    const vector = isNmi ? Vector.NMI : cpu.interruptSource.acknowledge();
    this.note("interrupt", vector);
    this.enter(Delivering.Benign, vector, undefined, cpu.ip, cpu.flags);
  }

  private enter(kind: Delivering, vector: number, errorCode: number | undefined, ip: bigint, flags: number): void {
    this.delivering = kind;
    try {
      deliver(this.cpu, { vector, software: kind === Delivering.Software, errorCode, ip, flags });
    } catch (thrown) {
      if (thrown !== LEFT) throw thrown;
    }
    this.delivering = Delivering.Nothing;
  }

  private shutDown(): void {
    const { cpu } = this;
    this.state.halted = true;
    cpu.regs.flags.low &= ~Flag.IF;
    cpu.stop();
    cpu.context.power.crash(`triple fault at ${hex(cpu.regs.cs.selector.low)}:${hex(cpu.ip)}`);
  }

  /** Carries out INIT and start-up. Returns whether the CPU runs. */
  private restart(): boolean {
    const { cpu, state } = this;
    if (state.initPending) {
      state.initPending = state.halted = state.nmiPending = state.nmiBlocked = false;
      cpu.initialize();
    }
    if (state.awaitsStartUp && state.startUpVector !== NO_VECTOR) {
      cpu.setRealSegment(Seg.CS, state.startUpVector << 8);
      cpu.ip = 0n;
      state.awaitsStartUp = false;
      state.startUpVector = NO_VECTOR;
    }
    return !state.awaitsStartUp;
  }
}
