import type { Bus, Range } from "../../../core/bus.ts";
import { PAGE_MASK, Ram } from "../../../core/memory.ts";
import { Access, type Translation } from "../../../dyntrans/index.ts";
import { Cr0, Cr4, Efer, isCanonical, PHYSICAL_ADDRESS_BITS, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Mode } from "../mode.ts";

/** The low word of an entry of any page table. */
enum Entry {
  Present = 1 << 0,
  Writable = 1 << 1,
  User = 1 << 2,
  Accessed = 1 << 5,
  Dirty = 1 << 6,
  Large = 1 << 7,
  Global = 1 << 8,
}

/** The high word of a 64-bit entry. */
const NO_EXECUTE = 1 << 31;
const HIGH_ADDRESS = (1 << (PHYSICAL_ADDRESS_BITS - 32)) - 1;
const RESERVED_IN_LONG_MODE = 0xf_ffff & ~HIGH_ADDRESS;
const RESERVED_IN_PAE = ~NO_EXECUTE & ~HIGH_ADDRESS;
/** In the low word of a large page's entry. Below the first, a 4 MiB page has bits 39 to 32 of its address. */
const RESERVED_IN_4_MIB_PAGE = 1 << 21;
const RESERVED_IN_2_MIB_PAGE = 0x1f_e000;

/** The error code of a page fault. */
export enum Cause {
  Absent = 0,
  Protection = 1 << 0,
  Write = 1 << 1,
  User = 1 << 2,
  Reserved = 1 << 3,
  Fetch = 1 << 4,
}

const FOUND = -1;
const A20 = 1 << 20;
const LARGEST_PAGE_BITS = 22;
const MAX_LARGE_PAGES = 4096;

/** 32-bit, PAE and 4-level paging (Intel SDM 3, chapter 4), and the A20 gate. */
export class Mmu {
  readonly state = { a20: true as boolean };
  /** The soft TLB holds large pages in pieces, and INVLPG has to drop them all. This is where there may be some. */
  private readonly largePages = new Set<number>();
  private readonly bus: Bus;
  private readonly words: Int32Array;
  /** The RAM that the last entry was in. */
  private tables: Range<Ram> | undefined;

  constructor(private readonly cpu: X86Cpu) {
    this.bus = cpu.context.bus;
    this.words = cpu.context.memory.words;
    this.bus.onChange(() => {
      this.tables = undefined;
    });
  }

  setA20(open: boolean): void {
    if (open === this.state.a20) return;
    this.state.a20 = open;
    this.flush();
  }

  flush(): void {
    this.largePages.clear();
    this.cpu.engine.tlb.flush();
  }

  invalidatePage(low: number, high: number): void {
    const { tlb } = this.cpu.engine;
    if (!this.largePages.delete(largePageKey(low, this.cpu.is64Bit ? high : 0))) tlb.flushRange(low);
    else tlb.flushRange(low & (-1 << LARGEST_PAGE_BITS), 1 << LARGEST_PAGE_BITS);
  }

  /** See `Guest.translate`. */
  translate(translation: Translation): boolean {
    const { regs, events } = this.cpu;
    const { low, access, space } = translation;
    const high = space & Mode.Narrow ? 0 : translation.high;
    if (!isCanonical(high)) {
      events.raise(Vector.GP);
      return false;
    }
    let cause = this.walk(translation, high, true);
    if (cause === FOUND) return true;
    if (access === Access.Write) cause |= Cause.Write;
    if (access === Access.Fetch && regs.cr4.low & Cr4.PAE && regs.efer.low & Efer.NXE) cause |= Cause.Fetch;
    if (space & Mode.User) cause |= Cause.User;
    regs.cr2.low = low;
    regs.cr2.high = high;
    events.raise(Vector.PF, cause);
    return false;
  }

  /** Answers with no side effect. */
  peek(translation: Translation): boolean {
    const high = translation.space & Mode.Narrow ? 0 : translation.high;
    return isCanonical(high) && this.walk(translation, high, false) === FOUND;
  }

  /** Returns `FOUND` or the cause of a fault. @param marks Whether to set accessed and dirty bits. */
  private walk(translation: Translation, high: number, marks: boolean): number {
    const { cr0, cr3, cr4, efer } = this.cpu.regs;
    const { low, access, space } = translation;
    if (!(cr0.low & Cr0.PG)) {
      translation.physical = this.physical(low, 0);
      translation.writable = true;
      return FOUND;
    }

    const isWide = (cr4.low & Cr4.PAE) !== 0;
    const isLong = (efer.low & Efer.LMA) !== 0;
    const indexBits = isWide ? 9 : 10;
    const reserved = (isLong ? RESERVED_IN_LONG_MODE : RESERVED_IN_PAE) | (efer.low & Efer.NXE ? 0 : NO_EXECUTE);
    const hasLargePages = isWide || (cr4.low & Cr4.PSE) !== 0;
    let table = cr3.low & (isWide && !isLong ? ~0x1f : ~PAGE_MASK);
    let tableHigh = isLong ? cr3.high : 0;
    let allowed = Entry.Writable | Entry.User;
    let forbidden = 0;

    for (let shift = isLong ? 39 : isWide ? 30 : 22; ; shift -= indexBits) {
      const bits = shift > 32 ? high >>> (shift - 32) : (low >>> shift) | (high << (32 - shift));
      const at = this.physical(table + (bits & ((1 << indexBits) - 1)) * (isWide ? 8 : 4), tableHigh);
      const entry = this.readEntry(at);
      if (!(entry & Entry.Present)) return Cause.Absent;
      const entryHigh = isWide ? this.readEntry(at + 4) : 0;
      const isLarge = shift > 12 && hasLargePages && (entry & Entry.Large) !== 0;
      const badLarge = isLarge && (shift > 22 || entry & (isWide ? RESERVED_IN_2_MIB_PAGE : RESERVED_IN_4_MIB_PAGE));
      if (badLarge || entryHigh & reserved) return Cause.Protection | Cause.Reserved;
      table = entry & ~PAGE_MASK;
      tableHigh = isLarge && !isWide ? (entry >> 13) & HIGH_ADDRESS : entryHigh & HIGH_ADDRESS;
      // The four top entries of PAE have no rights and no accessed bit.
      if (shift === 30 && !isLong) continue;
      allowed &= entry;
      forbidden |= entryHigh;
      if (shift > 12 && !isLarge) {
        if (marks && !(entry & Entry.Accessed)) this.bus.write(at, 1, entry | Entry.Accessed);
        continue;
      }

      const isUser = (space & Mode.User) !== 0;
      const mayWrite = (allowed & Entry.Writable) !== 0 || !(isUser || cr0.low & Cr0.WP);
      if (isUser && !(allowed & Entry.User)) return Cause.Protection;
      if (access === Access.Write ? !mayWrite : access === Access.Fetch && forbidden & NO_EXECUTE)
        return Cause.Protection;
      const marked = entry | Entry.Accessed | (access === Access.Write ? Entry.Dirty : 0);
      if (marks && marked !== entry) this.bus.write(at, 1, marked);
      if (marks && isLarge) this.noteLargePage(low, high);
      const offsetMask = (1 << shift) - 1;
      translation.physical = this.physical((table & ~offsetMask) | (low & offsetMask), tableHigh);
      translation.writable = mayWrite && (marked & Entry.Dirty) !== 0;
      translation.global = (entry & Entry.Global) !== 0 && (cr4.low & Cr4.PGE) !== 0;
      return FOUND;
    }
  }

  private physical(low: number, high: number): number {
    const gated = (this.state.a20 ? low : low & ~A20) >>> 0;
    return high === 0 ? gated : gated + high * 2 ** 32;
  }

  private readEntry(physical: number): number {
    let range = this.tables;
    if (!range || physical < range.start || physical + 4 > range.end) {
      const found = this.bus.find(physical);
      if (!(found?.target instanceof Ram)) return 0;
      range = this.tables = found as Range<Ram>;
    }
    return this.words[(range.target.hostAddress + physical - range.base) >>> 2];
  }

  private noteLargePage(low: number, high: number): void {
    if (this.largePages.size === MAX_LARGE_PAGES) this.flush();
    this.largePages.add(largePageKey(low, high));
  }
}

function largePageKey(low: number, high: number): number {
  return ((high & 0xffff) << (32 - LARGEST_PAGE_BITS)) | (low >>> LARGEST_PAGE_BITS);
}
