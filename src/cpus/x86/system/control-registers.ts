import { highWord, lowWord } from "../../../core/bits.ts";
import { Attribute, Cr0, Cr4, Efer, PHYSICAL_ADDRESS_BITS } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Seg } from "../interface.ts";

export const CONTROL_REGISTERS = [0, 2, 3, 4, 8];

const CR0_BITS = Cr0.PE | Cr0.MP | Cr0.EM | Cr0.TS | Cr0.NE | Cr0.WP | Cr0.AM | Cr0.NW | Cr0.CD | Cr0.PG;
const CR4_BITS = Cr4.TSD | Cr4.DE | Cr4.PSE | Cr4.PAE | Cr4.MCE | Cr4.PGE | Cr4.PCE | Cr4.OSFXSR | Cr4.OSXMMEXCPT;

/** CR0 to CR8 and EFER (Intel SDM 3, 2.5). A write returns false if the value is not allowed, and changes nothing. */
export class ControlRegisters {
  constructor(private readonly cpu: X86Cpu) {}

  read(index: number): bigint {
    const { regs, interruptSource } = this.cpu;
    if (index === 2) return regs.cr2.big;
    if (index === 3) return regs.cr3.big;
    return BigInt(
      (index === 0 ? regs.cr0.low : index === 4 ? regs.cr4.low : (interruptSource.priorityClass ?? 0)) >>> 0,
    );
  }

  write(index: number, value: bigint): boolean {
    const { regs, interruptSource } = this.cpu;
    if (index === 0) return highWord(value) === 0 && this.setCr0(lowWord(value));
    if (index === 3) return this.setCr3(lowWord(value), highWord(value));
    if (index === 4) return highWord(value) === 0 && this.setCr4(lowWord(value));
    if (index === 2) regs.cr2.big = value;
    else if (value < 16) interruptSource.priorityClass = Number(value);
    else return false;
    return true;
  }

  setCr0(value: number): boolean {
    const { cpu } = this;
    const { cr0, cr4, efer, cs, segments } = cpu.regs;
    const changed = cr0.low ^ value;
    if ((value & Cr0.PG && !(value & Cr0.PE)) || (value & Cr0.NW && !(value & Cr0.CD))) return false;
    if (changed & Cr0.PG && efer.low & Efer.LME) {
      if (cs.has(Attribute.Long) || !(cr4.low & Cr4.PAE)) return false;
      efer.low ^= Efer.LMA;
    }
    cr0.low = (value & CR0_BITS) | Cr0.ET;
    if (changed & (Cr0.PG | Cr0.WP)) cpu.mmu.flush();
    if (changed & Cr0.PE && !(value & Cr0.PE)) {
      // Real mode looks only at limits, and its loads never change that.
      for (const segment of segments.slice(0, Seg.LDTR))
        segment.describe(segment.lastOffset, segment.attributes.low, false);
    }
    cpu.updateMode();
    return true;
  }

  setCr3(low: number, high: number): boolean {
    const { regs, engine } = this.cpu;
    if (high >>> (PHYSICAL_ADDRESS_BITS - 32) !== 0) return false;
    regs.cr3.low = low;
    regs.cr3.high = high;
    engine.tlb.flushLocal();
    return true;
  }

  setCr4(value: number): boolean {
    const { cpu } = this;
    const { cr4 } = cpu.regs;
    if (value & ~CR4_BITS || (cpu.longModeActive && !(value & Cr4.PAE))) return false;
    if ((cr4.low ^ value) & (Cr4.PSE | Cr4.PAE | Cr4.PGE)) cpu.mmu.flush();
    cr4.low = value;
    cpu.updateMode();
    return true;
  }

  setEfer(value: bigint): boolean {
    const { cr0, efer } = this.cpu.regs;
    const changed = efer.low ^ lowWord(value);
    if (value & ~BigInt(Efer.SCE | Efer.LME | Efer.LMA | Efer.NXE)) return false;
    if (changed & Efer.LME && cr0.low & Cr0.PG) return false;
    efer.low ^= changed & ~Efer.LMA;
    if (changed & Efer.NXE) this.cpu.mmu.flush();
    return true;
  }
}
