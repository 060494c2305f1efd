/** The result of measuring. */

import type { Stall } from "../../config/measure-options.ts";
import type { InstructionClass } from "../../core/family.ts";

export interface CacheCounts {
  readonly accesses: number;
  readonly misses: number;
}

export interface Timing {
  readonly cycles: number;
  /** In cycles. */
  readonly stalls: Readonly<Record<Stall, number>>;
  readonly icache: CacheCounts;
  readonly dcache: CacheCounts;
}

export interface FunctionCounts {
  readonly name: string;
  instructions: number;
  cost: number;
  cycles?: number;
}

export interface Measurement {
  readonly version: 1;
  readonly instructions: number;
  /** The sum of the instructions' weights. */
  readonly cost: number;
  readonly classes: Readonly<Record<InstructionClass, number>>;
  /** The costliest first. */
  readonly functions: readonly FunctionCounts[];
  readonly timing?: Timing;
}
