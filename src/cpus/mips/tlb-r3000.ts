import { merge } from "../../core/bits.ts";
import { PAGE_MASK } from "../../core/memory.ts";
import { Access, type Translation } from "../../dyntrans/index.ts";
import { PROBE_FAILED } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { Lookup, type Tlb } from "./tlb.ts";

const ENTRIES = 64;
const WIRED = 8;
const VICTIMS = 1024;
const ASID = 0x3f << 6;
const BAD_VPN = 0x7ffff << 2;

enum EntryLo {
  G = 1 << 8,
  V = 1 << 9,
  D = 1 << 10,
}

/**
 * The TLB of the R2000 and R3000: 64 entries of one 4 KiB page each.
 *
 * They are followed by the *victims* of `tlbwr`, under the rules that `TlbR4000` explains. One without V is absent.
 */
export class TlbR3000 implements Tlb {
  readonly asidMask = ASID;
  readonly state = {
    /** At power-on, each has its own address in kseg0, which is never looked up. */
    hi: Int32Array.from({ length: ENTRIES + VICTIMS }, (_, index) => 0x8000_0000 + (index << 12)),
    lo: new Int32Array(ENTRIES + VICTIMS),
    random: ENTRIES - 1,
    probed: -1,
    anyVictims: false,
    victimAsid: 0,
  };

  constructor(private readonly cpu: MipsCpu) {}

  lookUp(translation: Translation): Lookup {
    const index = this.find(translation.low);
    if (index >= 0) return this.use(index, translation);
    const victim = victimFor(translation.low);
    const granted = this.matches(victim, translation.low) && this.use(victim, translation) === Lookup.Found;
    return granted ? Lookup.Found : Lookup.Miss;
  }

  noteFault(low: number): void {
    const { entryHi, context } = this.cpu.cp0;
    entryHi.low = merge(entryHi.low, low, ~PAGE_MASK);
    context.low = merge(context.low, low >>> 10, BAD_VPN);
    this.dropVictim(low);
  }

  random(): number {
    const { state } = this;
    state.random = state.random > WIRED ? state.random - 1 : ENTRIES - 1;
    return state.random << 8;
  }

  read(): void {
    const { cp0, mmu } = this.cpu;
    const index = this.entryToTouch();
    const old = cp0.entryHi.low;
    cp0.entryHi.low = this.state.hi[index];
    cp0.entryLo0.low = this.state.lo[index];
    mmu.entryHiChanged(old);
  }

  writeIndexed(): void {
    const index = this.entryToTouch();
    this.unmap(index);
    this.write(index);
  }

  writeRandom(): void {
    const { state } = this;
    const { hi, lo } = state;
    const index = this.random() >> 8;
    const asid = this.cpu.cp0.entryHi.low & ASID;
    if (asid !== state.victimAsid) this.dropVictims();
    state.victimAsid = asid;
    if (lo[index] & EntryLo.V && this.matches(index, hi[index])) {
      const victim = victimFor(hi[index]);
      this.unmap(victim);
      hi[victim] = hi[index];
      lo[victim] = lo[index];
      state.anyVictims = true;
    } else {
      this.unmap(index);
    }
    this.write(index);
  }

  probe(): void {
    const { index, entryHi } = this.cpu.cp0;
    const found = this.find(entryHi.low);
    this.state.probed = found;
    index.low = found < 0 ? index.low | PROBE_FAILED : found << 8;
    this.dropVictim(entryHi.low);
  }

  private use(index: number, translation: Translation): Lookup {
    const lo = this.state.lo[index];
    if (!(lo & EntryLo.V)) return Lookup.Invalid;
    if (translation.access === Access.Write && !(lo & EntryLo.D)) return Lookup.Clean;
    translation.physical = merge(lo, translation.low, PAGE_MASK);
    translation.writable = (lo & EntryLo.D) !== 0;
    translation.global = (lo & EntryLo.G) !== 0;
    return Lookup.Found;
  }

  /** The entry that Index names. Unless a probe found it, the guest may be sweeping the TLB, so the victims go. */
  private entryToTouch(): number {
    const index = (this.cpu.cp0.index.low >> 8) & (ENTRIES - 1);
    if (index !== this.state.probed) this.dropVictims();
    return index;
  }

  private write(index: number): void {
    const { entryHi, entryLo0 } = this.cpu.cp0;
    this.state.hi[index] = entryHi.low;
    this.state.lo[index] = entryLo0.low;
    this.state.probed = -1;
    this.unmap(index);
    this.dropVictim(entryHi.low);
  }

  private find(address: number): number {
    for (let index = 0; index < ENTRIES; index++) if (this.matches(index, address)) return index;
    return -1;
  }

  private matches(index: number, address: number): boolean {
    const { hi, lo } = this.state;
    if ((hi[index] ^ address) & ~PAGE_MASK) return false;
    return !((hi[index] ^ this.cpu.cp0.entryHi.low) & ASID) || (lo[index] & EntryLo.G) !== 0;
  }

  /** Takes an entry's page out of the soft TLB. */
  private unmap(index: number): void {
    if (this.state.lo[index] & EntryLo.V) this.cpu.engine.tlb.flushRange(this.state.hi[index]);
  }

  private dropVictim(address: number): void {
    const victim = victimFor(address);
    if (!this.matches(victim, address)) return;
    this.unmap(victim);
    this.state.lo[victim] = 0;
  }

  private dropVictims(): void {
    const { state } = this;
    if (!state.anyVictims) return;
    state.anyVictims = false;
    state.lo.fill(0, ENTRIES);
    this.cpu.engine.tlb.flush();
  }
}

function victimFor(address: number): number {
  return ENTRIES + (((address >>> 12) ^ (address >>> 22)) & (VICTIMS - 1));
}
