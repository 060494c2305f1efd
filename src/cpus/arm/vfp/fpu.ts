import type { CpuRegister } from "../../../core/cpu.ts";
import type { ArmCpu } from "../cpu.ts";

/** The registers that VFP and NEON share. */
export class Fpu {
  /** As a debugger sees them. */
  readonly registers: readonly CpuRegister[] = [];

  constructor(readonly cpu: ArmCpu) {}

  /** Runs after the registers were zeroed. */
  reset(): void {}
}
