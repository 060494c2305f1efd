import { Attribute, Cr0, SystemType } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Gpr, Seg } from "../interface.ts";
import { SIGNATURE } from "./cpuid.ts";
import { loadFlags } from "./rflags.ts";
import { REAL_DATA } from "./segment-register.ts";

const ATTRIBUTES: Readonly<Partial<Record<number, number>>> = {
  [Seg.CS]: REAL_DATA | Attribute.Code,
  [Seg.LDTR]: Attribute.Present | (SystemType.Ldt << 8),
  [Seg.TR]: Attribute.Present | (SystemType.BusyTss << 8),
};

/** The state after INIT (Intel SDM 3, table 9-1). The x87, SSE and most MSRs are as they were. */
export function initialize(cpu: X86Cpu): void {
  const { regs } = cpu;
  for (const register of [...regs.gpr, regs.cr2, regs.cr3, regs.cr4, regs.efer]) register.big = 0n;
  cpu.write(Gpr.DX, 4, SIGNATURE);
  regs.cr0.low = (regs.cr0.low & (Cr0.CD | Cr0.NW)) | Cr0.ET;
  for (const [which, segment] of regs.segments.entries()) {
    segment.loadReal(0);
    segment.describe(0xffff, ATTRIBUTES[which] ?? REAL_DATA, false);
  }
  regs.cs.selector.low = 0xf000;
  regs.cs.base.low = 0xffff_0000;
  cpu.debug.initialize();
  loadFlags(cpu, 0, -1);
  cpu.mmu.flush();
  cpu.events.state.awaitsStartUp = cpu.index !== 0;
  cpu.ip = 0xfff0n;
}
