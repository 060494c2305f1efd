import type { CpuRegister } from "../../../core/cpu.ts";
import { type Register, Type } from "../../../dyntrans/index.ts";
import { FastFloat, Flag, type FloatStatus, SoftFloat, SSE_RULES } from "../../float/index.ts";
import { Cr4, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { EXCEPTIONS, PRE_COMPUTATION, ROUNDINGS } from "../x87/words.ts";
import { makeCrcTable } from "./crc.ts";

const MASK_SHIFT = 7;
const ROUNDING_SHIFT = 13;

/** Intel SDM 1, 10.2.3. The low six bits are the `EXCEPTIONS`. */
export enum Mxcsr {
  DenormalsAreZeros = 1 << 6,
  InexactMask = 1 << 12,
  Rounding = 3 << 13,
  FlushToZero = 1 << 15,
  Initial = 0x1f80,
  Writable = 0xffff,
}

/** The XMM registers and MXCSR. */
export class Sse {
  readonly xmm: readonly Register<Type.V128>[];
  readonly mxcsr: Register<Type.I32>;
  /** The `Flag`s that the lanes of the current instruction have raised so far. */
  readonly raised: Register<Type.I32>;
  readonly scalar: FastFloat;
  /** It only gathers flags in `raised`, since every lane has its say before any of them traps. */
  readonly packed: FastFloat;
  /** A host address. */
  readonly crcTable: number;

  constructor(private readonly cpu: X86Cpu) {
    const { engine } = cpu;
    this.xmm = engine.registers("xmm", Type.V128, 16);
    this.mxcsr = engine.register("mxcsr", Type.I32);
    this.raised = engine.register("mxcsr.raised", Type.I32);
    this.crcTable = makeCrcTable(cpu.context.memory);

    const soft = new SoftFloat(SSE_RULES);
    const status: FloatStatus = {
      register: this.mxcsr,
      inexact: Flag.Inexact,
      inexactMask: Mxcsr.InexactMask,
      rounding: Mxcsr.Rounding,
      denormalsMatter: true,
      prepare: () => this.prepare(soft),
      finish: (flags) => this.report(flags),
    };
    this.scalar = new FastFloat(engine, soft, status);
    this.packed = new FastFloat(engine, soft, { ...status, finish: (flags) => (this.raised.low |= flags) });
  }

  /** Sets the values at power-on. INIT leaves them alone. */
  reset(): void {
    this.mxcsr.low = Mxcsr.Initial;
  }

  /** Reports what the lanes raised. @param before MXCSR as it was before the first of them. */
  concludeLanes(before: number): void {
    const flags = this.raised.low | ((this.mxcsr.low ^ before) & Flag.Inexact);
    this.raised.low = 0;
    this.mxcsr.low = before;
    this.report(flags);
  }

  /** Under gdb's names. */
  listRegisters(): CpuRegister[] {
    const { view } = this.cpu.context.memory;
    const vectors = this.xmm.map(({ address }, index) => ({
      name: `xmm${index}`,
      bits: 128,
      read: () => view.getBigUint64(address, true) | (view.getBigUint64(address + 8, true) << 64n),
      write: (value: bigint) => {
        view.setBigUint64(address, value, true);
        view.setBigUint64(address + 8, value >> 64n, true);
      },
    }));
    const write = (value: bigint): void => {
      this.mxcsr.low = Number(value & BigInt(Mxcsr.Writable));
    };
    return [...vectors, { name: "mxcsr", bits: 32, read: () => BigInt(this.mxcsr.low), write }];
  }

  private get unmasked(): number {
    return ~(this.mxcsr.low >> MASK_SHIFT) & EXCEPTIONS;
  }

  private prepare(soft: SoftFloat): void {
    const mxcsr = this.mxcsr.low;
    soft.rounding = ROUNDINGS[(mxcsr & Mxcsr.Rounding) >> ROUNDING_SHIFT];
    soft.flushInputs = (mxcsr & Mxcsr.DenormalsAreZeros) !== 0;
    soft.flushOutputs = (mxcsr & Mxcsr.FlushToZero) !== 0;
    soft.wrapped = this.unmasked;
  }

  /** Intel SDM 1, 11.5.3. */
  private report(flags: number): void {
    const { unmasked, cpu } = this;
    this.mxcsr.low |= flags & (flags & unmasked & PRE_COMPUTATION ? PRE_COMPUTATION : EXCEPTIONS);
    if (flags & unmasked) cpu.events.fault(cpu.regs.cr4.low & Cr4.OSXMMEXCPT ? Vector.XM : Vector.UD);
  }
}
