import type { CpuFamily } from "../core/cpu.ts";

export interface Segment {
  /** Virtual, and exactly as the file gives it. */
  readonly address: bigint;
  /** Where the file says that it goes in physical memory, if it says. */
  readonly physicalAddress?: bigint;
  readonly data: Uint8Array;
  /** At least the length of `data`. The rest is zeros. */
  readonly size: number;
}

export interface ProgramSymbol {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
}

/** A file that the user gave to be loaded into memory, in terms that do not depend on its format. */
export interface Program {
  /** As the user wrote it, for messages. */
  readonly name: string;
  /** An "image" is in no format that the loaders know. A board's boot protocol may know it, as with a zImage. */
  readonly format: "elf" | "raw" | "a.out" | "ecoff" | "srec" | "symbols" | "image";
  /** The whole file, unpacked if it was compressed. */
  readonly bytes: Uint8Array;
  /** What it was built for, if the format says. `flags` is ELF's `e_flags`. */
  readonly target?: {
    readonly family: CpuFamily;
    readonly bits: 32 | 64;
    readonly bigEndian: boolean;
    readonly flags: number;
  };
  readonly entry?: bigint;
  readonly segments: readonly Segment[];
  readonly symbols: readonly ProgramSymbol[];
}
