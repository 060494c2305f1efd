import { merge, sizeMask } from "./bits.ts";
import type { Stateful } from "./state.ts";

/** A range of addresses that a device answers. Accesses are 1, 2 or 4 bytes wide, and values are unsigned. */
export interface IoRegion {
  readonly size: number;
  read(offset: number, size: number): number;
  write(offset: number, size: number, value: number): void;
  /** Without these two, an 8-byte access arrives as two of 4 bytes, the lower address first. */
  read64?(offset: number): bigint;
  write64?(offset: number, value: bigint): void;
  /** The registers by offset, for a debugger. */
  readonly table?: RegisterTable;
}

/** One chip. A chip with several ranges of addresses offers each as a further `IoRegion`. */
export interface Device extends Stateful {
  readonly registers: IoRegion;
}

export interface DeviceRegister {
  /** As in the data sheet. */
  readonly name: string;
  /** Without it, the register reads as zero. */
  read?(): number;
  /** Without it, writes are ignored. */
  write?(value: number): void;
}

export type RegisterTable = Readonly<Record<number, DeviceRegister | undefined>>;

/** Byte-wide registers. A wider access reaches consecutive ones, the lowest first. */
export function registers8(size: number, table: RegisterTable): IoRegion {
  return {
    size,
    table,
    read(offset, width) {
      let value = 0;
      for (let i = 0; i < width; i++) value |= ((table[offset + i]?.read?.() ?? 0) & 0xff) << (8 * i);
      return value >>> 0;
    },
    write(offset, width, value) {
      for (let i = 0; i < width; i++) table[offset + i]?.write?.((value >>> (8 * i)) & 0xff);
    },
  };
}

/**
 * Word-wide registers. A narrower read takes its byte lanes. In a narrower write the other lanes are zero,
 * or with `narrowWrites: "merge"` what the register reads as, which suits only registers that reading leaves alone.
 */
export function registers32(size: number, table: RegisterTable, narrowWrites: "zero" | "merge" = "zero"): IoRegion {
  return {
    size,
    table,
    read(offset, width) {
      return (((table[offset & ~3]?.read?.() ?? 0) >>> (8 * (offset & 3))) & sizeMask(width)) >>> 0;
    },
    write(offset, width, value) {
      const register = table[offset & ~3];
      const shift = 8 * (offset & 3);
      const rest = width < 4 && narrowWrites === "merge" ? (register?.read?.() ?? 0) : 0;
      register?.write?.(merge(rest, value << shift, sizeMask(width) << shift));
    },
  };
}
