/** What goes to the writer of WebAssembly, and what comes back. It is plain data, so that it can cross threads. */
import type { Addresses } from "../addresses.ts";

/** A block at one place in a region. A function that is called from two places appears twice. */
export interface Node {
  /** As in `Block`. */
  readonly address: number;
  readonly end: number;
  readonly key: number;
  readonly mode: number;
  readonly instructions: number;
  /** Its virtual address, and that of its page, less the virtual address of the region's first block. */
  readonly delta: number;
  readonly page: number;
  /** Whether it is left out of the region, and is reached by way of its own. */
  outside: boolean;
  /** What to add to a host address's word index, to find a micro-op or a constant in the batch's `words`. */
  codeShift: number;
  poolShift: number;
  /** How often the interpreter has run the block. */
  runs: number;
  changesMode: boolean;
  /** The jumps that have been taken often enough to be compiled. */
  readonly warmExits: number[];
  /** Likeliest first. */
  readonly edges: Edge[];
}

export interface Edge {
  /** The host address of the jump. */
  readonly exit: number;
  readonly to: Node;
  /** Whether the jump is a call that leaves the region, and this is where the guest should come back. */
  readonly afterCall: boolean;
}

export interface RegionPlan {
  readonly root: Node;
  /** Whether the profile is taken to be complete, so that an indirect jump no longer adds to it. */
  readonly final: boolean;
}

export interface Batch {
  readonly addresses: Addresses;
  /** See `plan-encoding.ts`. */
  readonly plans: Float64Array;
  /** Copies of the shared constants, and then of the blocks' own micro-ops and constants. */
  readonly words: Int32Array;
}

export interface CompiledBatch {
  /** It exports the regions in order, and imports a table of links, `Runtime.call`, `dispatch` and `resume`. */
  readonly module: WebAssembly.Module;
  /** For each slot of that table, the block whose region belongs there. */
  readonly links: readonly number[];
  /** The accesses that share a TLB check. In each group, the first makes it. */
  readonly groups: readonly (readonly number[])[];
  /** The stores that look at the code map. */
  readonly besideCode: readonly number[];
  /** The accesses that expect a window. */
  readonly windowed: readonly number[];
  readonly milliseconds: number;
}
