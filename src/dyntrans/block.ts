import { Header } from "./ir/micro-op.ts";
import type { WasmFunction } from "./wasm/module.ts";

/** Byte offsets in the facts that a block keeps in its pool, out of the interpreter's way. `Block` explains them. */
export enum Fact {
  /** Its place in its segment's list of blocks. */
  Index = 0,
  End = 4,
  Key = 8,
  /** How many guest bytes it was translated from. */
  Bytes = 12,
  PoolEnd = 16,
  SecondPage = 20,
  Size = 24,
}

export function factOf(words: Int32Array, block: number, fact: Fact): number {
  return words[(words[(block + Header.Facts) >> 2] + fact) >> 2] >>> 0;
}

/**
 * A run of guest instructions with one way in, translated to micro-ops. Most blocks never get one of these objects,
 * which would take as much memory as their micro-ops do.
 */
export class Block {
  /** The host address of the end of its last micro-op. */
  readonly end: number;
  /** The host address of its first guest byte. */
  readonly key: number;
  readonly mode: number;
  readonly instructions: number;
  /** The host address of a table with two words for each instruction: its offset in the block, and its mode. */
  readonly starts: number;
  /** Its constants and profiles follow that table, up to here. */
  readonly poolEnd: number;
  /** The host address of the page that its only instruction runs into, or 0. */
  readonly secondPage: number;

  live = true;
  /** What has to go when this block does: the regions that it is part of. It is replaced, never changed in place. */
  dependents: readonly { discard(): void }[] | undefined = undefined;
  /** The region that starts here, and the tables that lead to it. */
  compiled: WasmFunction | undefined = undefined;
  linkers: { update(block: Block): void }[] | undefined = undefined;
  /** An estimate of how many instructions its region has run. */
  work = 0;

  /** @param address The host address of its `Enter` micro-op. */
  constructor(
    words: Int32Array,
    readonly address: number,
  ) {
    this.end = factOf(words, address, Fact.End);
    this.key = factOf(words, address, Fact.Key);
    this.mode = words[(address + Header.Mode) >> 2];
    this.instructions = (words[address >> 2] >> (8 * Header.Length)) & 0xff;
    this.starts = words[(address + Header.Facts) >> 2] + Fact.Size;
    this.poolEnd = factOf(words, address, Fact.PoolEnd);
    this.secondPage = factOf(words, address, Fact.SecondPage);
  }
}
