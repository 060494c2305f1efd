import type { CpuRegister } from "../../../core/cpu.ts";
import { type Register, Type } from "../../../dyntrans/index.ts";
import type { MipsCpu } from "../cpu.ts";

/** Coprocessor 1's registers. */
export class Fpu {
  readonly fpr: readonly Register<Type.I64>[];

  constructor(cpu: MipsCpu) {
    this.fpr = cpu.engine.registers(Type.I64, 32);
  }

  listRegisters(): CpuRegister[] {
    return this.fpr.map((register, number) => ({
      name: `f${number}`,
      bits: 64,
      read: () => register.big,
      write: (value) => (register.big = value),
    }));
  }
}
