import { merge } from "../../core/bits.ts";
import { PAGE_SIZE } from "../../core/memory.ts";
import { Access, type Translation, Type } from "../../dyntrans/index.ts";
import { PROBE_FAILED } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { setPair } from "./registers.ts";
import { Lookup, type Tlb } from "./tlb.ts";

const ASID = 0xff;
/** The bits of an address below VPN2, with the smallest pages. */
const PAIR_MASK = 2 * PAGE_SIZE - 1;
/** The bits of an address's high word that a 64-bit CPU compares: the region, and bits 39 to 32. */
const HIGH_MASK = 0xc000_00ff | 0;
const BAD_VPN2 = 0x7ffff << 4;

enum EntryLo {
  G = 1 << 0,
  V = 1 << 1,
  D = 1 << 2,
}

/** The words of an entry. */
enum Word {
  HiLow,
  HiHigh,
  PageMask,
  Lo0,
  Lo1,
  /** For a victim: it exists while this equals the state's `generation`. */
  Generation,
  Count,
}

const VICTIMS = 4096;

/**
 * The TLB of the R4000 and of MIPS32 and MIPS64, in which an entry maps a pair of pages.
 *
 * An entry that `tlbwr` replaces lives on as a *victim*, which spares the guest most of its refill exceptions.
 * Software cannot know which entry `tlbwr` takes, so it must treat each as present until it has probed for it,
 * or read or written entries by index. Victims go at those moments, and when another ASID refills.
 * A victim only ever grants an access, since the handler of a fault expects `tlbp` to find the entry.
 */
export class TlbR4000 implements Tlb {
  readonly asidMask = ASID;
  readonly state;
  private readonly size: number;
  private readonly highMask: number;

  constructor(private readonly cpu: MipsCpu) {
    this.size = cpu.spec.tlbEntries;
    this.highMask = cpu.engine.pc.type === Type.I64 ? HIGH_MASK : 0;
    const entries = new Int32Array((this.size + VICTIMS) * Word.Count);
    // At power-on, each has its own address in kseg0, which is never looked up.
    for (let i = 0; i < this.size; i++) entries.set([0x8000_0000 + i * 2 * PAGE_SIZE, this.highMask], i * Word.Count);
    this.state = { entries, random: this.size - 1, probed: -1, generation: 1, anyVictims: false, victimAsid: 0 };
  }

  lookUp(translation: Translation): Lookup {
    const { low, high } = translation;
    const index = this.find(low, high);
    if (index >= 0) return this.use(index * Word.Count, translation);
    const victim = this.victimFor(low);
    return this.isVictim(victim, low, high) && this.use(victim, translation) === Lookup.Found
      ? Lookup.Found
      : Lookup.Miss;
  }

  noteFault(low: number, high: number): void {
    const { entryHi, context, xContext } = this.cpu.cp0;
    setPair(entryHi, (low & ~PAIR_MASK) | (entryHi.low & ASID), high & this.highMask);
    context.low = merge(context.low, low >>> 9, BAD_VPN2);
    // XContext has the region in bits 32 and 31, and address bits 39 to 13 below them.
    const region = high >>> 30;
    setPair(
      xContext,
      (region << 31) | ((high & 0xff) << 23) | ((low >>> 9) & BAD_VPN2),
      merge(xContext.high, region >> 1, 1),
    );
    this.dropVictim(low, high);
  }

  random(): number {
    const { state } = this;
    state.random = state.random > this.cpu.cp0.wired.low ? state.random - 1 : this.size - 1;
    return state.random;
  }

  wiredChanged(): void {
    this.state.random = 0;
    this.dropVictims();
  }

  read(): void {
    const { cp0, mmu } = this.cpu;
    const { entries, probed } = this.state;
    const index = (cp0.index.low & ~PROBE_FAILED) % this.size;
    const at = index * Word.Count;
    const old = cp0.entryHi.low;
    if (index !== probed) this.dropVictims();
    setPair(cp0.entryHi, entries[at + Word.HiLow], entries[at + Word.HiHigh]);
    cp0.pageMask.low = entries[at + Word.PageMask];
    cp0.entryLo0.low = entries[at + Word.Lo0];
    cp0.entryLo1.low = entries[at + Word.Lo1];
    mmu.entryHiChanged(old);
  }

  writeIndexed(): void {
    const index = (this.cpu.cp0.index.low & ~PROBE_FAILED) % this.size;
    if (index !== this.state.probed) this.dropVictims();
    this.unmap(index * Word.Count);
    this.write(index * Word.Count);
  }

  writeRandom(): void {
    const { state } = this;
    const { entries } = state;
    const at = this.random() * Word.Count;
    const asid = this.cpu.cp0.entryHi.low & ASID;
    if (asid !== state.victimAsid) this.dropVictims();
    state.victimAsid = asid;
    const valid = (entries[at + Word.Lo0] | entries[at + Word.Lo1]) & EntryLo.V;
    if (valid && entries[at + Word.PageMask] === 0 && this.belongsTo(at, asid)) {
      const victim = this.victimFor(entries[at + Word.HiLow]);
      if (entries[victim + Word.Generation] === state.generation) this.unmap(victim);
      for (let word = 0; word < Word.Generation; word++) entries[victim + word] = entries[at + word];
      entries[victim + Word.Generation] = state.generation;
      state.anyVictims = true;
    } else {
      this.unmap(at);
    }
    this.write(at);
  }

  probe(): void {
    const { index, entryHi } = this.cpu.cp0;
    const found = this.find(entryHi.low, entryHi.high);
    this.state.probed = found;
    index.low = found < 0 ? index.low | PROBE_FAILED : found;
    this.dropVictim(entryHi.low, entryHi.high);
  }

  private use(at: number, translation: Translation): Lookup {
    const { entries } = this.state;
    const pageSize = ((entries[at + Word.PageMask] | PAIR_MASK) + 1) >> 1;
    const lo = entries[at + (translation.low & pageSize ? Word.Lo1 : Word.Lo0)];
    if (!(lo & EntryLo.V)) return Lookup.Invalid;
    if (translation.access === Access.Write && !(lo & EntryLo.D)) return Lookup.Clean;
    translation.physical = ((lo >>> 6) & -(pageSize >> 12)) * PAGE_SIZE + (translation.low & (pageSize - 1));
    translation.writable = (lo & EntryLo.D) !== 0;
    return Lookup.Found;
  }

  private write(at: number): void {
    const { entryHi, pageMask, entryLo0, entryLo1 } = this.cpu.cp0;
    const { entries } = this.state;
    const global = entryLo0.low & entryLo1.low & EntryLo.G;
    entries[at + Word.HiLow] = entryHi.low & ~pageMask.low;
    entries[at + Word.HiHigh] = entryHi.high & this.highMask;
    entries[at + Word.PageMask] = pageMask.low;
    entries[at + Word.Lo0] = (entryLo0.low & ~EntryLo.G) | global;
    entries[at + Word.Lo1] = (entryLo1.low & ~EntryLo.G) | global;
    this.state.probed = -1;
    if (pageMask.low !== 0) this.dropVictims();
    this.dropVictim(entryHi.low, entryHi.high);
  }

  private find(low: number, high: number): number {
    const { entries } = this.state;
    const asid = this.cpu.cp0.entryHi.low & ASID;
    for (let index = 0, at = 0; index < this.size; index++, at += Word.Count) {
      if ((entries[at + Word.HiLow] ^ low) & ~(entries[at + Word.PageMask] | PAIR_MASK)) continue;
      if (entries[at + Word.HiHigh] === (high & this.highMask) && this.belongsTo(at, asid)) return index;
    }
    return -1;
  }

  private belongsTo(at: number, asid: number): boolean {
    const { entries } = this.state;
    return (entries[at + Word.HiLow] & ASID) === asid || (entries[at + Word.Lo0] & EntryLo.G) !== 0;
  }

  /** Takes an entry's pages out of the soft TLB. */
  private unmap(at: number): void {
    const { entries } = this.state;
    if (!((entries[at + Word.Lo0] | entries[at + Word.Lo1]) & EntryLo.V)) return;
    this.cpu.engine.tlb.flushRange(entries[at + Word.HiLow], (entries[at + Word.PageMask] | PAIR_MASK) + 1);
  }

  private victimFor(low: number): number {
    return (this.size + (((low >>> 13) ^ (low >>> 25)) & (VICTIMS - 1))) * Word.Count;
  }

  private isVictim(at: number, low: number, high: number): boolean {
    const { entries, generation } = this.state;
    if (entries[at + Word.Generation] !== generation || (entries[at + Word.HiLow] ^ low) & ~PAIR_MASK) return false;
    return entries[at + Word.HiHigh] === (high & this.highMask) && this.belongsTo(at, this.cpu.cp0.entryHi.low & ASID);
  }

  private dropVictim(low: number, high: number): void {
    const victim = this.victimFor(low);
    if (!this.isVictim(victim, low, high)) return;
    this.unmap(victim);
    this.state.entries[victim + Word.Generation] = 0;
  }

  private dropVictims(): void {
    const { state } = this;
    if (!state.anyVictims) return;
    state.anyVictims = false;
    state.generation = (state.generation % 2 ** 30) + 1;
    // No mapped page is `global` to the soft TLB, so this spares just the unmapped segments.
    this.cpu.engine.tlb.flushLocal();
  }
}
