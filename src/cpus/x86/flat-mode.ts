import { Attribute, Cr0, Cr4, Efer } from "./architecture.ts";
import type { X86Cpu } from "./cpu.ts";
import { Seg } from "./interface.ts";
import { Descriptor } from "./system/descriptor.ts";
import { loadFlatSegments } from "./system/system-calls.ts";

/**
 * Puts a CPU straight into 32-bit or 64-bit mode with flat segments, x87 and SSE, and the selectors that Linux uses.
 * 64-bit mode has paging on, so it needs page tables at CR3 or a `Supervisor`.
 */
export function enterFlatMode(cpu: X86Cpu, bits: 32 | 64, cpl: 0 | 3, ip: bigint): void {
  const { cr0, cr4, efer, segments } = cpu.regs;
  const isLong = bits === 64;
  const [code, data] = cpl === 0 ? [0x10, 0x18] : [isLong ? 0x33 : 0x23, 0x2b];
  cr0.low = Cr0.PE | Cr0.MP | Cr0.ET | Cr0.NE | Cr0.WP | (isLong ? Cr0.PG : 0);
  cr4.low = Cr4.OSFXSR | Cr4.OSXMMEXCPT | (isLong ? Cr4.PAE : 0);
  efer.low = isLong ? Efer.SCE | Efer.LME | Efer.LMA | Efer.NXE : 0;
  loadFlatSegments(cpu, code, data, cpl, isLong);
  for (const which of [Seg.DS, Seg.ES])
    segments[which].load(Descriptor.flat(data, Attribute.Writable | Attribute.Big, cpl));
  cpu.mmu.flush();
  cpu.resumeAt(ip);
}
