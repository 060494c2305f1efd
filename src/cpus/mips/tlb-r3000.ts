import { merge } from "../../core/bits.ts";
import { PAGE_MASK } from "../../core/memory.ts";
import { Access, type Translation } from "../../dyntrans/index.ts";
import { PROBE_FAILED } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { Lookup, type Tlb } from "./tlb.ts";

const ENTRIES = 64;
const WIRED = 8;
const ASID = 0x3f << 6;
const BAD_VPN = 0x7ffff << 2;

enum EntryLo {
  G = 1 << 8,
  V = 1 << 9,
  D = 1 << 10,
}

/** The TLB of the R2000 and R3000: 64 entries of one 4 KiB page each. */
export class TlbR3000 implements Tlb {
  readonly asidMask = ASID;
  readonly state = {
    /** At power-on, each has its own address in kseg0, which is never looked up. */
    hi: Int32Array.from({ length: ENTRIES }, (_, index) => 0x8000_0000 + (index << 12)),
    lo: new Int32Array(ENTRIES),
    random: ENTRIES - 1,
  };

  constructor(private readonly cpu: MipsCpu) {}

  lookUp(translation: Translation): Lookup {
    const index = this.find(translation.low);
    if (index < 0) return Lookup.Miss;
    const lo = this.state.lo[index];
    if (!(lo & EntryLo.V)) return Lookup.Invalid;
    if (translation.access === Access.Write && !(lo & EntryLo.D)) return Lookup.Clean;
    translation.physical = merge(lo, translation.low, PAGE_MASK);
    translation.writable = (lo & EntryLo.D) !== 0;
    translation.global = (lo & EntryLo.G) !== 0;
    return Lookup.Found;
  }

  noteFault(low: number): void {
    const { entryHi, context } = this.cpu.cp0;
    entryHi.low = merge(entryHi.low, low, ~PAGE_MASK);
    context.low = merge(context.low, low >>> 10, BAD_VPN);
  }

  random(): number {
    const { state } = this;
    state.random = state.random > WIRED ? state.random - 1 : ENTRIES - 1;
    return state.random << 8;
  }

  read(): void {
    const { cp0, mmu } = this.cpu;
    const index = (cp0.index.low >> 8) & (ENTRIES - 1);
    const old = cp0.entryHi.low;
    cp0.entryHi.low = this.state.hi[index];
    cp0.entryLo0.low = this.state.lo[index];
    mmu.entryHiChanged(old);
  }

  writeIndexed(): void {
    this.write(this.cpu.cp0.index.low);
  }

  writeRandom(): void {
    this.write(this.random());
  }

  probe(): void {
    const { index, entryHi } = this.cpu.cp0;
    const found = this.find(entryHi.low);
    index.low = found < 0 ? index.low | PROBE_FAILED : found << 8;
  }

  private write(indexRegister: number): void {
    const { cp0, engine } = this.cpu;
    const { hi, lo } = this.state;
    const index = (indexRegister >> 8) & (ENTRIES - 1);
    if (lo[index] & EntryLo.V) engine.tlb.flushRange(hi[index]);
    hi[index] = cp0.entryHi.low;
    lo[index] = cp0.entryLo0.low;
    if (lo[index] & EntryLo.V) engine.tlb.flushRange(hi[index]);
  }

  private find(address: number): number {
    const { hi, lo } = this.state;
    const wanted = (address & ~PAGE_MASK) | (this.cpu.cp0.entryHi.low & ASID);
    for (let index = 0; index < ENTRIES; index++) {
      const difference = hi[index] ^ wanted;
      if (difference === 0 || (!(difference & ~ASID) && lo[index] & EntryLo.G)) return index;
    }
    return -1;
  }
}
