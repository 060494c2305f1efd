import type { Field } from "../../core/state.ts";
import type { Translation } from "../../dyntrans/index.ts";

export enum Lookup {
  Found,
  /** No entry matches. */
  Miss,
  Invalid,
  /** A store to a page whose D bit is clear. */
  Clean,
  /** The address is outside the segments that this mode may reach. */
  AddressError,
}

/** The architectural TLB, in either of its two styles. */
export interface Tlb {
  readonly state: Record<string, Field>;
  /** The bits of EntryHi that hold the ASID. */
  readonly asidMask: number;
  /** Fills in the answer if it is `Found`. It changes nothing. */
  lookUp(translation: Translation): Lookup;
  /** Sets EntryHi and the Context registers for the handler of a fault at this address. */
  noteFault(low: number, high: number): void;
  /** The Random register, which moves on at each use. */
  random(): number;
  wiredChanged?(): void;
  /** `tlbr`, `tlbwi`, `tlbwr` and `tlbp`. */
  read(): void;
  writeIndexed(): void;
  writeRandom(): void;
  probe(): void;
}
