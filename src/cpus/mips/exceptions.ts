import { merge } from "../../core/bits.ts";
import { Readiness } from "../../dyntrans/index.ts";
import { Cause, Exception, Mode, Status, Status3000 } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { reportOfEntry } from "./event-report.ts";
import { has, Isa } from "./models.ts";
import { setPair, setWord } from "./registers.ts";

/** Offsets from the exception base. */
export enum Vector {
  Refill = 0x000,
  ExtendedRefill = 0x080,
  General = 0x180,
  Interrupt = 0x200,
}

/** Takes exceptions and interrupts, and returns from them. */
export class Exceptions {
  readonly state = {
    waiting: false,
    /** The lines that have stayed raised since they were taken, and the instruction count until which they wait. */
    heldLines: 0,
    heldUntil: 0,
  };
  private readonly classic: boolean;

  constructor(
    private readonly cpu: MipsCpu,
    private readonly retakeDelay: number,
  ) {
    this.classic = has(cpu.spec, Isa.R3000);
  }

  /** Abandons the current instruction, if there is one. */
  raise(code: Exception, coprocessor = 0, vector = Vector.General): void {
    const { engine, cp0, supervisor } = this.cpu;
    const { status, cause, epc } = cp0;
    const { pc } = engine;
    engine.leave();
    if (supervisor?.exception(code)) return;

    const nested = !this.classic && status.low & Status.EXL;
    if (!nested) {
      const inDelaySlot = engine.mode & Mode.DelaySlot;
      setPair(epc, pc.low - (inDelaySlot ? 4 : 0), pc.high - (inDelaySlot && pc.low === 0 ? 1 : 0));
      cause.low = merge(cause.low, inDelaySlot ? Cause.BD : 0, Cause.BD);
    }
    cause.low = merge(cause.low, (code << 2) | (coprocessor << 28), Cause.ExcCode | Cause.CE);
    engine.probes.onException?.(reportOfEntry(this.cpu));
    const bootstrap = status.low & Status.BEV;
    if (this.classic) {
      status.low = merge(status.low, status.low << 2, Status3000.Stack) & ~3;
      setWord(pc, (bootstrap ? 0xbfc0_0100 : 0x8000_0000) + (vector === Vector.Refill ? 0 : 0x80));
    } else {
      status.low |= Status.EXL;
      const offset = nested && vector < Vector.General ? Vector.General : vector;
      setWord(pc, (bootstrap ? 0xbfc0_0200 : cp0.eBase.low & ~0xfff) + offset);
    }
    engine.mode &= ~Mode.DelaySlot;
    cp0.updateMode();
  }

  /** `eret`. */
  return(): void {
    const { engine, cp0, core } = this.cpu;
    const fromError = cp0.status.low & Status.ERL;
    const { low, high } = fromError ? cp0.errorEpc : cp0.epc;
    engine.leave();
    setPair(engine.pc, low, high);
    core.linked.low = 0;
    cp0.status.low &= fromError ? ~Status.ERL : ~Status.EXL;
    engine.mode &= ~Mode.DelaySlot;
    cp0.updateMode();
  }

  /** `rfe`. */
  restore(): void {
    const { cp0, core } = this.cpu;
    core.linked.low = 0;
    cp0.setStatus(merge(cp0.status.low, cp0.status.low >> 2, Status3000.Stack >> 2));
  }

  wait(): void {
    this.state.waiting = true;
    this.cpu.engine.poll();
  }

  setLine(line: number, raised: boolean): void {
    const { cause } = this.cpu.cp0;
    const bit = 0x100 << line;
    cause.low = raised ? cause.low | bit : cause.low & ~bit;
    if (raised) this.checkInterrupts();
    else this.state.heldLines &= ~bit;
  }

  /** Something has changed that may let an interrupt in. */
  checkInterrupts(): void {
    if (this.pending && this.enabled) this.cpu.engine.poll();
  }

  /** See `Guest.poll`. */
  poll(): number {
    const { state, pending } = this;
    // A raised line ends `wait` even while interrupts are disabled.
    if (pending === 0) return state.waiting ? Readiness.Idle : Readiness.Run;
    state.waiting = false;
    if (!this.enabled) return Readiness.Run;
    if (this.retakeDelay > 0) {
      const now = this.cpu.instructions;
      if (!(pending & ~state.heldLines) && now < state.heldUntil) return state.heldUntil - now;
      state.heldLines = pending & ~Cause.SoftwareIP;
      state.heldUntil = now + this.retakeDelay;
    }
    this.raise(Exception.Interrupt, 0, this.cpu.cp0.cause.low & Cause.IV ? Vector.Interrupt : Vector.General);
    return Readiness.Run;
  }

  private get pending(): number {
    const { cause, status } = this.cpu.cp0;
    return cause.low & status.low & Status.IM;
  }

  private get enabled(): boolean {
    return (this.cpu.cp0.status.low & (this.classic ? Status.IE : Status.IE | Status.EXL | Status.ERL)) === Status.IE;
  }
}
