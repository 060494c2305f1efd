/** The translation table walks of the Virtual Memory System Architecture (chapter B3). */
import { bits, MiB, swapBytes } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import { PAGE_SIZE, Ram } from "../../core/memory.ts";
import { Access, type Engine, type Translation } from "../../dyntrans/index.ts";
import { type Cp15, Sctlr, Ttbcr } from "./cp15.ts";
import { Feature } from "./models.ts";
import { Mode } from "./psr.ts";

/** Fault status, in the short-descriptor format (table B3-23). For a page, the last four are greater by 2. */
export enum Fault {
  None = 0,
  Alignment = 0b0001,
  Debug = 0b0010,
  SectionAccessFlag = 0b0011,
  PageAccessFlag = 0b0110,
  Translation = 0b0101,
  Domain = 0b1001,
  Permission = 0b1101,
}
export const OF_PAGE = 2;
const DOMAIN_SHIFT = 4;

/** The same in the long-descriptor format (table B3-24). The level of the table is added. */
export enum LongFault {
  Format = 1 << 9,
  Translation = Format | 0b00_0100,
  AccessFlag = Format | 0b00_1000,
  Permission = Format | 0b00_1100,
  Alignment = Format | 0b10_0001,
  Debug = Format | 0b10_0010,
}

enum Right {
  None = 0,
  Read = 1,
  Write = 2,
  Execute = 4,
  ReadOnly = Read | Execute,
  All = Read | Write | Execute,
}
const NEEDED = [Right.Read, Right.Write, Right.Execute];

/** By AP[2:0] (table B3-8). */
const { None, ReadOnly, All } = Right;
const USER_RIGHTS = [None, None, ReadOnly, All, None, None, ReadOnly, ReadOnly];
const PRIVILEGED_RIGHTS = [None, All, All, All, None, ReadOnly, ReadOnly, ReadOnly];

enum DomainAccess {
  Client = 1,
  Manager = 3,
}

const FCSE_WINDOW = 32 * MiB;

export class Mmu {
  /** For each megabyte, the base-2 logarithm of the largest page there that the soft TLB may hold a piece of. */
  private readonly largest = new Uint8Array(4096);

  constructor(
    private readonly cp15: Cp15,
    private readonly features: number,
    private readonly bus: Bus,
    private readonly words: Int32Array,
    private readonly tlb: Engine["tlb"],
  ) {}

  get longDescriptors(): boolean {
    return (this.cp15.ttbcr.low & Ttbcr.EAE) !== 0;
  }

  /** Fills in the answer, or returns what the fault status register is to say. */
  walk(translation: Translation): number {
    const { sctlr, fcseidr } = this.cp15;
    const address = translation.low >>> 0 < FCSE_WINDOW ? translation.low | fcseidr.low : translation.low;
    if (sctlr.low & Sctlr.M) {
      return this.longDescriptors ? this.walkLong(translation, address) : this.walkShort(translation, address);
    }
    translation.physical = address >>> 0;
    translation.writable = true;
    return Fault.None;
  }

  flush(): void {
    this.tlb.flush();
    this.largest.fill(0);
  }

  /** Forgets the page or section that holds an address. */
  flushAddress(modified: number): void {
    const address = (modified & -FCSE_WINDOW) === this.cp15.fcseidr.low ? modified & (FCSE_WINDOW - 1) : modified;
    const size = Math.max(PAGE_SIZE, 1 << this.largest[address >>> 20]);
    this.tlb.flushRange(address & -size, size);
    // Invalidating a range names each of a section's pages in turn, and only the first has anything to do.
    if (size >= MiB) this.largest.fill(0, (address & -size) >>> 20, ((address & -size) >>> 20) + size / MiB);
  }

  /** B3.5, and the ARMv5 format with its subpages, which ARMv6 keeps while SCTLR.XP is clear. */
  private walkShort(translation: Translation, address: number): number {
    const { cp15 } = this;
    const extended = (cp15.sctlr.low & Sctlr.XP) !== 0;
    const hasPxn = (this.features & Feature.Lpae) !== 0;
    const privileged = translation.space & Mode.Privileged;
    const ttbcr = cp15.ttbcr.low;
    const split = ttbcr & Ttbcr.N;
    const upper = split !== 0 && address >>> (32 - split) !== 0;
    if (ttbcr & (upper ? Ttbcr.PD1 : Ttbcr.PD0)) return Fault.Translation;
    const table = upper ? cp15.ttbr1.low & -0x4000 : cp15.ttbr0.low & (-0x4000 >> split);
    const first = this.read((table | ((address >>> 20) << 2)) >>> 0);
    const type = first & 3;
    if (type === 0 || (type === 3 && extended && !hasPxn)) return Fault.Translation;

    if (type === 2 || (type === 3 && extended)) {
      const isSuper = this.features & Feature.V6 && first & (1 << 18);
      this.place(translation, address, first, isSuper ? 24 : 20);
      if (isSuper && hasPxn) translation.physical += (bits(first, 23, 20) + 16 * bits(first, 8, 5)) * 2 ** 32;
      const domain = isSuper ? 0 : bits(first, 8, 5);
      if (!extended) return this.checkShort(translation, domain, bits(first, 11, 10), 0, 0);
      translation.global = !(first & (1 << 17));
      const ap = bits(first, 11, 10) | (bits(first, 15, 15) << 2);
      return this.checkShort(translation, domain, ap, (first & 16) | (first & privileged), 0);
    }

    const domain = bits(first, 8, 5);
    const fine = type === 3;
    const at = fine
      ? (first & -0x1000) | (bits(address, 19, 10) << 2)
      : (first & -0x400) | (bits(address, 19, 12) << 2);
    const second = this.read(at >>> 0);
    const kind = second & 3;
    if (kind === 0) return (Fault.Translation + OF_PAGE) | (domain << DOMAIN_SHIFT);
    const sizeBits = kind === 1 ? 16 : kind === 3 && fine ? 10 : 12;
    this.place(translation, address, second, sizeBits);
    if (extended) {
      translation.global = !(second & (1 << 11));
      const ap = bits(second, 5, 4) | (bits(second, 9, 9) << 2);
      const never = (second & (kind === 1 ? 1 << 15 : 1)) | (hasPxn && privileged ? first & 4 : 0);
      return this.checkShort(translation, domain, ap, never, OF_PAGE);
    }
    const subpage = kind === 3 ? 0 : (address >>> (sizeBits - 2)) & 3;
    const subpagesDiffer = kind === 2 && bits(second, 11, 4) !== bits(second, 5, 4) * 0x55;
    if (sizeBits === 10 || subpagesDiffer) translation.cacheable = false;
    return this.checkShort(translation, domain, (second >> (4 + 2 * subpage)) & 3, 0, OF_PAGE);
  }

  private checkShort(translation: Translation, domain: number, ap: number, never: number, level: number): number {
    const sctlr = this.cp15.sctlr.low;
    const where = domain << DOMAIN_SHIFT;
    const access = (this.cp15.dacr.low >>> (2 * domain)) & 3;
    if (sctlr & Sctlr.AFE && !(ap & 1)) return (level ? Fault.PageAccessFlag : Fault.SectionAccessFlag) | where;
    if (access !== DomainAccess.Client && access !== DomainAccess.Manager) return (Fault.Domain + level) | where;
    // Before ARMv7, the S and R bits say what AP = 0 means.
    const effective = ap !== 0 ? ap : sctlr & Sctlr.R ? 0b111 : sctlr & Sctlr.S ? 0b101 : 0;
    const rights = access === DomainAccess.Manager ? Right.All : this.rights(translation, effective, never);
    return this.allows(translation, rights) ? Fault.None : (Fault.Permission + level) | where;
  }

  /** B3.6. */
  private walkLong(translation: Translation, address: number): number {
    const { ttbcr, ttbr0, ttbr1 } = this.cp15;
    const size0 = bits(ttbcr.low, 2, 0);
    const size1 = bits(ttbcr.low, 18, 16);
    const inLower = size0 === 0 || address >>> (32 - size0) === 0;
    const upper = size1 === 0 ? !inLower : ~address >>> (32 - size1) === 0;
    if ((!upper && !inLower) || ttbcr.low & (upper ? Ttbcr.EPD1 : Ttbcr.EPD0)) return LongFault.Translation + 1;

    const base = upper ? ttbr1 : ttbr0;
    let topBit = 31 - (upper ? size1 : size0);
    let table = (base.high & 0xff) * 2 ** 32 + ((base.low & -8) >>> 0);
    /** The restrictions of the tables on the way: PXNTable, XNTable and APTable, from bit 0 up. */
    let inherited = 0;
    for (let level = topBit >= 30 ? 1 : 2; ; level++) {
      const sizeBits = 39 - 9 * level;
      const at = table + 8 * bits(address, topBit, sizeBits);
      const swapped = this.cp15.sctlr.low & Sctlr.EE ? 4 : 0;
      const low = this.read(at + swapped);
      const high = this.read(at + 4 - swapped);
      if (!(low & 1) || (level === 3 && !(low & 2))) return LongFault.Translation + level;
      if (level < 3 && low & 2) {
        table = (high & 0xff) * 2 ** 32 + ((low & -PAGE_SIZE) >>> 0);
        inherited |= bits(high, 30, 27);
        topBit = sizeBits - 1;
        continue;
      }
      if (!(low & (1 << 10))) return LongFault.AccessFlag + level;
      this.place(translation, address, low, sizeBits);
      translation.physical += (high & 0xff) * 2 ** 32;
      translation.global = !(low & (1 << 11));
      const ap = ((bits(low, 7, 6) << 1) & ~((inherited & 4) >> 1)) | ((inherited & 8) >> 1) | 1;
      const never = (bits(high, 22, 21) | inherited) & (2 | (translation.space & Mode.Privileged));
      return this.allows(translation, this.rights(translation, ap, never)) ? Fault.None : LongFault.Permission + level;
    }
  }

  private rights({ space }: Translation, ap: number, neverExecute: number): Right {
    const sctlr = this.cp15.sctlr.low;
    const privileged = space & Mode.Privileged;
    const rights = (privileged ? PRIVILEGED_RIGHTS : USER_RIGHTS)[ap];
    const writable = sctlr & Sctlr.WXN && rights & Right.Write;
    const userWritable = sctlr & Sctlr.UWXN && privileged && USER_RIGHTS[ap] & Right.Write;
    return neverExecute || (this.features & Feature.Lpae && (writable || userWritable))
      ? rights & ~Right.Execute
      : rights;
  }

  private allows(translation: Translation, rights: Right): boolean {
    translation.writable = translation.access !== Access.Fetch && (rights & Right.Write) !== 0;
    return (rights & NEEDED[translation.access]) !== 0;
  }

  private place(translation: Translation, address: number, descriptor: number, sizeBits: number): void {
    const mask = -1 << sizeBits;
    translation.physical = ((descriptor & mask) | (address & ~mask)) >>> 0;
    if (sizeBits <= 12 || this.largest[translation.low >>> 20] >= sizeBits) return;
    const first = (translation.low & mask) >>> 20;
    this.largest.fill(sizeBits, first, first + 1 + (~mask >>> 20));
  }

  private read(physical: number): number {
    const range = this.bus.find(physical);
    const word =
      range?.target instanceof Ram
        ? this.words[(range.target.hostAddress + physical - range.base) >>> 2]
        : this.bus.read(physical, 4) | 0;
    return this.cp15.sctlr.low & (Sctlr.EE | Sctlr.B) ? swapBytes(word, 4) | 0 : word;
  }
}
