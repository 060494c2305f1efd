import type { WasmFunction } from "./wasm/module.ts";

/** A run of guest instructions with one way in, translated to micro-ops. */
export class Block {
  live = true;
  /** What has to go when this block does: the regions that it is part of. */
  dependents: { discard(): void }[] | undefined = undefined;
  /** The region that starts here, and the tables that lead to it. */
  compiled: WasmFunction | undefined = undefined;
  linkers: Set<{ update(block: Block): void }> | undefined = undefined;
  /** An estimate of how many instructions its region has run. */
  work = 0;

  constructor(
    /** The host address of its `Enter` micro-op, and of the end of its last one. */
    readonly address: number,
    readonly end: number,
    /** The host address of its first guest byte. */
    readonly key: number,
    readonly mode: number,
    readonly instructions: number,
    readonly bytes: number,
    /** The host address of a table with two words for each instruction: its offset in the block, and its mode. */
    readonly starts: number,
    /** Its constants and profiles follow that table, up to here. */
    readonly poolEnd: number,
    /** The host address of the page that its only instruction runs into, or 0. */
    readonly secondPage: number,
    readonly owner: { drop(block: Block): void },
  ) {}
}
