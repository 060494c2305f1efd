/** Loading RFLAGS as a whole. */
import { merge } from "../../../core/bits.ts";
import type { X86Cpu } from "../cpu.ts";
import { STATUS_FLAGS, writeStatusFlags } from "../flags.ts";
import { Flag } from "../interface.ts";

/** The flags besides the status flags that POPF can change at any privilege level. */
export const USER_FLAGS = Flag.TF | Flag.DF | Flag.NT | Flag.AC | Flag.ID;
const SYSTEM_FLAGS = USER_FLAGS | Flag.IF | Flag.IOPL | Flag.RF | Flag.VM;

/** What POPF and IRET may change at the current privilege level. */
export function loadableFlags(cpu: X86Cpu, size: number): number {
  const flags = STATUS_FLAGS | USER_FLAGS | (cpu.cpl === 0 ? Flag.IOPL : 0) | (cpu.cpl <= cpu.iopl ? Flag.IF : 0);
  return size === 2 ? flags & 0xffff : flags;
}

/** Sets the status flags, and those of the others that are in `mask`. The caller updates the mode. */
export function loadFlags(cpu: X86Cpu, value: number, mask: number): void {
  const { flags, status } = cpu.regs;
  writeStatusFlags(status, value);
  flags.low = merge(flags.low, value, mask & SYSTEM_FLAGS) | Flag.AlwaysSet;
  // RF only matters to breakpoints, and this spares all other code from clearing it after one instruction.
  if (!cpu.debug.hasBreakpoints) flags.low &= ~Flag.RF;
}
