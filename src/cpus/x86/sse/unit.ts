import type { CpuRegister } from "../../../core/cpu.ts";
import type { X86Cpu } from "../cpu.ts";

/** The XMM registers and MXCSR. Registers that the constructor declares are part of the CPU's state. */
export class Sse {
  constructor(readonly cpu: X86Cpu) {}

  /** Sets the values at power-on. INIT leaves them alone. */
  reset(): void {}

  listRegisters(): CpuRegister[] {
    return [];
  }
}
