import { Access, type Translation } from "../../dyntrans/index.ts";
import { Exception, Space, Status } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { Vector } from "./exceptions.ts";
import { has, Isa } from "./models.ts";
import { setPair } from "./registers.ts";
import { Lookup, type Tlb } from "./tlb.ts";
import { TlbR3000 } from "./tlb-r3000.ts";
import { TlbR4000 } from "./tlb-r4000.ts";

/** The top two bits of a 64-bit address. */
enum Region {
  User,
  Supervisor,
  Physical,
  Kernel,
}

/** The bit of Status that opens each region to 64-bit addresses. */
const REGION_ENABLE = [Status.UX, Status.SX, Status.KX, Status.KX];
/** Virtual segments have 40 bits and physical addresses 36, so these bits of the high word must be zero. */
const BEYOND_SEGMENT = 0x3fff_ff00;
const BEYOND_PHYSICAL = 0x07ff_fff0;

/** The segments of the address space, and the faults of address translation. */
export class Mmu {
  readonly tlb: Tlb;
  private readonly wide: boolean;
  private readonly classic: boolean;
  /** The ASID whose pages the user space's soft TLB holds. Kernels change ASID for a moment, and change it back. */
  private userAsid = 0;

  constructor(private readonly cpu: MipsCpu) {
    this.wide = has(cpu.spec, Isa.III);
    this.classic = has(cpu.spec, Isa.R3000);
    this.tlb = this.classic ? new TlbR3000(cpu) : new TlbR4000(cpu);
  }

  /** See `Guest.translate`. */
  translate(translation: Translation): boolean {
    const result = this.lookUp(translation);
    if (result !== Lookup.Found) this.fault(result, translation);
    return result === Lookup.Found;
  }

  lookUp(translation: Translation): Lookup {
    const { low, high, space } = translation;
    if (this.wide && high !== low >> 31) return this.lookUpWide(translation);
    if (low >= 0) return space === Space.Error ? unmapped(translation, low) : this.tlb.lookUp(translation);
    const segment = (low >>> 29) & 3;
    if (space === Space.User || (space === Space.Supervisor && segment !== 2)) return Lookup.AddressError;
    return segment < 2 ? unmapped(translation, low & 0x1fff_ffff) : this.tlb.lookUp(translation);
  }

  fault(result: Lookup, { low, high, access }: Translation): void {
    const { cp0, exceptions } = this.cpu;
    const store = access === Access.Write;
    setPair(cp0.badVAddr, low, high);
    if (result === Lookup.AddressError) {
      exceptions.raise(store ? Exception.AddressStore : Exception.AddressLoad);
      return;
    }
    this.tlb.noteFault(low, high);
    const code = result === Lookup.Clean ? Exception.TlbModified : store ? Exception.TlbStore : Exception.TlbLoad;
    exceptions.raise(code, 0, result === Lookup.Miss ? this.refillVector(low, high) : Vector.General);
  }

  entryHiChanged(old: number): void {
    const { cp0, engine } = this.cpu;
    if (!((old ^ cp0.entryHi.low) & this.tlb.asidMask)) return;
    for (const space of [Space.Kernel, Space.Supervisor, Space.Error]) engine.tlb.flushSpace(space, false);
    cp0.updateMode();
  }

  enterSpace(space: Space): void {
    const asid = this.cpu.cp0.entryHi.low & this.tlb.asidMask;
    if (space !== Space.User || asid === this.userAsid) return;
    this.userAsid = asid;
    this.cpu.engine.tlb.flushSpace(Space.User, false);
  }

  private lookUpWide(translation: Translation): Lookup {
    const { low, high, space } = translation;
    const region: Region = high >>> 30;
    const highest = space === Space.User ? Region.User : space === Space.Supervisor ? Region.Supervisor : Region.Kernel;
    if (region > highest || !(this.cpu.cp0.status.low & REGION_ENABLE[region])) return Lookup.AddressError;
    if (region !== Region.Physical) return high & BEYOND_SEGMENT ? Lookup.AddressError : this.tlb.lookUp(translation);
    return high & BEYOND_PHYSICAL ? Lookup.AddressError : unmapped(translation, (high & 0xf) * 2 ** 32 + (low >>> 0));
  }

  private refillVector(low: number, high: number): Vector {
    if (this.classic) return low >= 0 ? Vector.Refill : Vector.General;
    return this.wide && this.cpu.cp0.status.low & REGION_ENABLE[high >>> 30] ? Vector.ExtendedRefill : Vector.Refill;
  }
}

function unmapped(translation: Translation, physical: number): Lookup {
  translation.physical = physical;
  translation.writable = translation.global = true;
  return Lookup.Found;
}
