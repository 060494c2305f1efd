import { lowWord, merge } from "../../../core/bits.ts";
import type { CpuRegister } from "../../../core/cpu.ts";
import { type Helper, type Register, Type } from "../../../dyntrans/index.ts";
import {
  ALTERNATIVE_HALF,
  ARM_RULES,
  FastFloat,
  Flag,
  type FloatStatus,
  type Format,
  HALF,
  Rounding,
  SoftFloat,
} from "../../float/index.ts";
import type { ArmCpu } from "../cpu.ts";
import { Feature } from "../models.ts";

/** B4.1.58. No model here traps floating-point exceptions, so the bits that would enable that are zero. */
export enum Fpscr {
  NZCV = 0xf << 28,
  QC = 1 << 27,
  AHP = 1 << 26,
  DN = 1 << 25,
  FZ = 1 << 24,
  RMode = 3 << 22,
  Stride = 3 << 20,
  Len = 7 << 16,
  IDC = 1 << 7,
  IXC = 1 << 4,
  UFC = 1 << 3,
  OFC = 1 << 2,
  DZC = 1 << 1,
  IOC = 1 << 0,
  Cumulative = IDC | IXC | UFC | OFC | DZC | IOC,
  /** The engine's mode has a copy of these, in the same place. */
  ShortVector = Stride | Len,
}

export const FPEXC_EN = 1 << 30;

export enum Cpacr {
  /** Access to coprocessor 10, which stands for 11 too. */
  Privileged = 1 << 20,
  Everyone = 3 << 20,
  ASEDIS = 1 << 31,
}

/** By `Fpscr.RMode`. */
const ROUNDINGS = [Rounding.NearestEven, Rounding.Up, Rounding.Down, Rounding.TowardZero];

const CUMULATIVE_BITS = [
  [Flag.Invalid, Fpscr.IOC],
  [Flag.DivideByZero, Fpscr.DZC],
  [Flag.Overflow, Fpscr.OFC],
  [Flag.Underflow, Fpscr.UFC],
  [Flag.Inexact, Fpscr.IXC],
  [Flag.FlushedInput, Fpscr.IDC],
];

/** The registers that VFP and NEON share. */
export class Fpu {
  /** The host address of S0, D0 and Q0. Memory lets the three views overlap. */
  readonly file: number;
  readonly doublewords: number;
  readonly fpscr: Register<Type.I32>;
  readonly fpscrWritable: number;
  readonly fpexc: Register<Type.I32>;
  /** FPINST and FPINST2 of VFPv2, which a kernel saves and restores. */
  readonly fpinst: readonly Register<Type.I32>[];
  /** Arithmetic as FPSCR says. */
  readonly float: FastFloat;
  /** Arithmetic as NEON does it: to nearest, with denormals flushed and default NaNs (A2.7.2). */
  readonly standard: FastFloat;
  readonly shortVectorChanged: Helper<[], undefined>;
  /** As `Decoder.fpuChecked`, for NEON's own switch. */
  neonChecked = false;

  constructor(private readonly cpu: ArmCpu) {
    const { engine, features } = cpu;
    this.file = engine.table("vfp", 32 * 8);
    this.doublewords = features & Feature.Vfp3 ? 32 : features & Feature.Vfp2 ? 16 : 0;
    this.fpscr = engine.register("fpscr", Type.I32);
    this.fpexc = engine.register("fpexc", Type.I32);
    this.fpinst = engine.registers("fpinst", Type.I32, 2);
    const modes = Fpscr.AHP | Fpscr.DN | Fpscr.FZ | Fpscr.RMode | Fpscr.ShortVector;
    this.fpscrWritable = Fpscr.NZCV | modes | Fpscr.Cumulative | (features & Feature.Neon ? Fpscr.QC : 0);
    const soft = new SoftFloat(ARM_RULES);
    this.float = new FastFloat(engine, soft, this.status(false));
    this.standard = new FastFloat(engine, soft, this.status(true));
    this.shortVectorChanged = engine.helper([], () => this.setFpscr(this.fpscr.low));
  }

  /** As a debugger sees them. */
  get registers(): CpuRegister[] {
    if (this.doublewords === 0) return [];
    const { fpscr, fpexc } = this;
    const { view } = this.cpu.context.memory;
    const setFpexc = (value: bigint): void => {
      fpexc.low = lowWord(value) & FPEXC_EN;
    };
    return [
      ...Array.from({ length: this.doublewords }, (_, n) => ({
        name: `d${n}`,
        bits: 64,
        read: () => view.getBigUint64(this.file + 8 * n, true),
        write: (value: bigint) => view.setBigUint64(this.file + 8 * n, value, true),
      })),
      { name: "fpscr", bits: 32, read: () => BigInt(fpscr.low >>> 0), write: (value) => this.setFpscr(lowWord(value)) },
      { name: "fpexc", bits: 32, read: () => BigInt(fpexc.low), write: setFpexc },
    ];
  }

  get halfFormat(): Format {
    return this.fpscr.low & Fpscr.AHP ? ALTERNATIVE_HALF : HALF;
  }

  /** Runs after the registers were zeroed. */
  reset(): void {
    this.setFpscr(0);
  }

  /** Switches the unit on for all modes, as a kernel or firmware would. */
  enable(): void {
    this.cpu.cp15.cpacr.low = Cpacr.Everyone | (Cpacr.Everyone << 2);
    this.fpexc.low = FPEXC_EN;
  }

  setFpscr(value: number): void {
    const { engine } = this.cpu;
    this.fpscr.low = value & this.fpscrWritable;
    engine.mode = merge(engine.mode, value, Fpscr.ShortVector) | 0;
  }

  private status(standard: boolean): FloatStatus {
    const { fpscr } = this;
    return {
      register: fpscr,
      inexact: Fpscr.IXC,
      rounding: standard ? 0 : Fpscr.RMode,
      denormalsMatter: standard || Fpscr.FZ,
      prepare(soft) {
        const modes = standard ? Fpscr.DN | Fpscr.FZ : fpscr.low;
        soft.rounding = ROUNDINGS[(modes & Fpscr.RMode) >> 22];
        soft.flushInputs = soft.flushOutputs = (modes & Fpscr.FZ) !== 0;
        soft.defaultNans = (modes & Fpscr.DN) !== 0;
      },
      finish(flags) {
        for (const [flag, bit] of CUMULATIVE_BITS) if (flags & flag) fpscr.low |= bit;
      },
    };
  }
}
