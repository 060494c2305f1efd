import type { CpuRegister } from "../../../core/cpu.ts";
import type { X86Cpu } from "../cpu.ts";

/** The x87 floating-point unit, whose registers MMX shares. Registers that the constructor declares are part of the CPU's state. */
export class X87 {
  constructor(readonly cpu: X86Cpu) {}

  /** Sets the values at power-on. INIT leaves them alone. */
  reset(): void {}

  listRegisters(): CpuRegister[] {
    return [];
  }
}
