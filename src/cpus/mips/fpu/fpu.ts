import { merge } from "../../../core/bits.ts";
import type { CpuRegister } from "../../../core/cpu.ts";
import { LEFT, type Register, Type } from "../../../dyntrans/index.ts";
import { FastFloat, type FloatStatus, MIPS_RULES, SoftFloat } from "../../float/index.ts";
import { Exception, Status } from "../bits.ts";
import type { MipsCpu } from "../cpu.ts";
import { has, Isa } from "../models.ts";
import { CAUSE_SHIFT, ENABLES_SHIFT, Fcsr, FLAGS_SHIFT, ROUNDINGS, Signal, signalsOf } from "./fcsr.ts";

/** Coprocessor 1. */
export class Fpu {
  /**
   * The host address of 32 registers of 64 bits. While Status.FR is clear,
   * an odd register is the upper half of the even one before it.
   */
  readonly file: number;
  readonly fcsr: Register<Type.I32>;
  readonly fcsrWritable: number;
  readonly float: FastFloat;
  /** For the second step of an instruction that rounds twice. It adds to the Cause field instead of replacing it. */
  readonly secondStep: FastFloat;
  private readonly view: DataView;

  constructor(private readonly cpu: MipsCpu) {
    const { engine, spec } = cpu;
    this.view = engine.view;
    this.file = engine.table("fpr", 32 * 8);
    this.fcsr = engine.register("fcsr", Type.I32);
    const always = Fcsr.RM | Fcsr.Flags | Fcsr.Enables | Fcsr.Cause | Fcsr.FCC0;
    this.fcsrWritable = always | (has(spec, Isa.R4000) ? Fcsr.FS : 0) | (has(spec, Isa.IV) ? Fcsr.FCC1To7 : 0);
    const soft = new SoftFloat(cpu.departures.floatRules ?? MIPS_RULES);
    this.float = new FastFloat(engine, soft, this.status(Fcsr.Cause));
    this.secondStep = new FastFloat(engine, soft, this.status(0));
  }

  /** The bits that `mfc1` would read. */
  word(number: number): number {
    return this.view.getInt32(this.wordAddress(number), true);
  }

  setWord(number: number, value: number): void {
    this.view.setInt32(this.wordAddress(number), value, true);
  }

  doubleword(number: number): bigint {
    return this.view.getBigUint64(this.file + 8 * number, true);
  }

  setDoubleword(number: number, value: bigint): void {
    this.view.setBigUint64(this.file + 8 * number, value, true);
  }

  listRegisters(): CpuRegister[] {
    const { fcsr, cpu } = this;
    if (cpu.spec.fpuId === 0) return [];
    const data = Array.from({ length: 32 }, (_, number) => ({
      name: `f${number}`,
      bits: 64,
      read: () => (this.isHalf(number) ? BigInt(this.word(number) >>> 0) : this.doubleword(number)),
      write: (value: bigint) => {
        if (this.isHalf(number)) this.setWord(number, Number(BigInt.asIntN(32, value)));
        else this.setDoubleword(number, value);
      },
    }));
    const writeFcsr = (value: bigint): void => {
      fcsr.low = Number(BigInt.asIntN(32, value)) & this.fcsrWritable;
    };
    return [
      ...data,
      { name: "fcsr", bits: 32, read: () => BigInt(fcsr.low >>> 0), write: writeFcsr },
      { name: "fir", bits: 32, read: () => BigInt(cpu.spec.fpuId), write: () => {} },
    ];
  }

  private isHalf(number: number): boolean {
    return number % 2 === 1 && !(this.cpu.cp0.status.low & Status.FR);
  }

  private wordAddress(number: number): number {
    return this.file + 8 * number - (this.isHalf(number) ? 4 : 0);
  }

  private status(cause: number): FloatStatus {
    const { fcsr, cpu } = this;
    return {
      register: fcsr,
      inexact: (Signal.Inexact << CAUSE_SHIFT) | (Signal.Inexact << FLAGS_SHIFT),
      cause,
      rounding: Fcsr.RM,
      inexactEnable: Signal.Inexact << ENABLES_SHIFT,
      denormalsMatter: 0,
      prepare(soft) {
        soft.rounding = ROUNDINGS[fcsr.low & Fcsr.RM];
        soft.flushOutputs = (fcsr.low & Fcsr.FS) !== 0;
      },
      finish(flags) {
        const signals = signalsOf(flags, fcsr.low);
        fcsr.low = merge(fcsr.low, 0, cause) | (signals << CAUSE_SHIFT);
        if (signals & (fcsr.low >> ENABLES_SHIFT)) {
          cpu.exceptions.raise(Exception.FloatingPoint);
          throw LEFT;
        }
        fcsr.low |= signals << FLAGS_SHIFT;
      },
    };
  }
}
