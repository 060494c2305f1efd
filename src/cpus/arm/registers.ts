import { type Engine, type Register, Type } from "../../dyntrans/index.ts";
import { FlagRegisters } from "./flags.ts";
import { Feature } from "./models.ts";
import { itFromPsr, itOf, itToPsr, LR, Mode, ProcessorMode, Psr, SP, withIt } from "./psr.ts";

/** Which SP, LR and SPSR each processor mode has (B1.3.2). */
const BANKS: Readonly<Record<number, number | undefined>> = {
  [ProcessorMode.User]: 0,
  [ProcessorMode.System]: 0,
  [ProcessorMode.Fiq]: 1,
  [ProcessorMode.Irq]: 2,
  [ProcessorMode.Supervisor]: 3,
  [ProcessorMode.Abort]: 4,
  [ProcessorMode.Undefined]: 5,
};
const FIRST_FIQ_REGISTER = 8;

/** In `exclusive`: no address is marked. */
export const OPEN_ACCESS = -1;

/** The core registers, and their banks. */
export class CoreRegisters {
  /** R0 to R14 of the current processor mode. */
  readonly r: readonly Register<Type.I32>[];
  readonly flags: FlagRegisters;
  /** CPSR without N, Z, C and V, and without T and ITSTATE, which are in the engine's mode. */
  readonly status: Register<Type.I32>;
  readonly spsr: Register<Type.I32>;
  /** The interrupt lines that are raised, each at the place of its mask in CPSR. */
  readonly raised: Register<Type.I32>;
  /** The address that the last LDREX marked. */
  readonly exclusive: Register<Type.I32>;
  /** The bits of `status` that this model has. */
  readonly statusBits: number;
  private readonly banks: readonly Record<"sp" | "lr" | "spsr", Register<Type.I32>>[];
  /** R8 to R12 of FIQ mode or, while in it, of the other modes. */
  private readonly otherHigh: readonly Register[];

  constructor(
    private readonly engine: Engine,
    private readonly features: number,
  ) {
    const word = (name: string): Register<Type.I32> => engine.register(name, Type.I32);
    this.r = engine.registers("r", Type.I32, 15);
    this.flags = new FlagRegisters(engine);
    this.status = word("status");
    this.spsr = word("spsr");
    this.raised = word("raised");
    this.exclusive = word("exclusive");
    this.banks = Array.from({ length: 6 }, (_, bank) => ({
      sp: word(`bank${bank}.sp`),
      lr: word(`bank${bank}.lr`),
      spsr: word(`bank${bank}.spsr`),
    }));
    this.otherHigh = engine.registers("otherHigh", Type.I32, SP - FIRST_FIQ_REGISTER);
    const v5 = features & Feature.V5 ? Psr.Q : 0;
    const v6 = features & Feature.V6 ? Psr.GE | Psr.E | Psr.A : 0;
    this.statusBits = Psr.I | Psr.F | Psr.M | v5 | v6;
  }

  /** Where User mode's SP and LR are while a mode with its own is current. */
  get userBank(): Record<"sp" | "lr", Register<Type.I32>> {
    return this.banks[0];
  }

  get processorMode(): ProcessorMode {
    return this.status.low & Psr.M;
  }

  /** Signed. Inside a helper, ITSTATE is right only after `Engine.leave`. */
  get cpsr(): number {
    const { mode } = this.engine;
    return this.flags.bits | this.status.low | (mode & Mode.Thumb ? Psr.T : 0) | itToPsr(itOf(mode));
  }

  set cpsr(psr: number) {
    const { engine, features } = this;
    const thumb = psr & Psr.T && features & Feature.Thumb ? Mode.Thumb : 0;
    const it = thumb && features & Feature.V7 ? itFromPsr(psr) : 0;
    this.flags.bits = psr;
    this.setStatus(psr);
    engine.mode = withIt(engine.mode & ~(Mode.Thumb | Mode.Realign), it) | thumb;
  }

  /** Sets the bits that `status` holds. A processor mode that does not exist leaves the mode as it was. */
  setStatus(psr: number): void {
    const { engine, status } = this;
    const from = this.processorMode;
    const to = BANKS[psr & Psr.M] === undefined ? from : psr & Psr.M;
    if (to !== from) this.switchBanks(from, to);
    status.low = (psr & this.statusBits & ~Psr.M) | to;
    const privileged = to === ProcessorMode.User ? 0 : Mode.Privileged;
    const order = status.low & Psr.E ? Mode.BigEndianData : 0;
    engine.mode = (engine.mode & ~(Mode.Privileged | Mode.BigEndianData)) | privileged | order;
    if (this.raised.low & ~psr) engine.poll();
  }

  /** Where R0 to R14 of any processor mode is now. */
  banked(mode: ProcessorMode, n: number): Register {
    const current = this.processorMode;
    const bank = BANKS[mode];
    if (n < FIRST_FIQ_REGISTER || bank === undefined || bank === BANKS[current]) return this.r[n];
    if (n >= SP) return n === SP ? this.banks[bank].sp : this.banks[bank].lr;
    const swapped = mode === ProcessorMode.Fiq || current === ProcessorMode.Fiq;
    return swapped ? this.otherHigh[n - FIRST_FIQ_REGISTER] : this.r[n];
  }

  private switchBanks(from: ProcessorMode, to: ProcessorMode): void {
    const { r, spsr, otherHigh } = this;
    const left = this.banks[BANKS[from] as number];
    const entered = this.banks[BANKS[to] as number];
    left.sp.low = r[SP].low;
    left.lr.low = r[LR].low;
    left.spsr.low = spsr.low;
    r[SP].low = entered.sp.low;
    r[LR].low = entered.lr.low;
    spsr.low = entered.spsr.low;
    if (from !== ProcessorMode.Fiq && to !== ProcessorMode.Fiq) return;
    for (const [index, other] of otherHigh.entries()) {
      const register = r[FIRST_FIQ_REGISTER + index];
      [register.low, other.low] = [other.low, register.low];
    }
  }
}
