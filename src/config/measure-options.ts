/** What can be measured. docs/measuring.md gives the rules. */
import type { InstructionClass } from "../core/family.ts";

/** The cycles that each kind of event costs, unless the user says otherwise. */
export const DEFAULT_STALLS = { load: 1, branch: 1, multiply: 3, divide: 19, miss: 10 } as const;
export type Stall = keyof typeof DEFAULT_STALLS;

/** In bytes, bytes and lines. Each is a power of two. */
export interface CacheShape {
  readonly size: number;
  readonly line: number;
  readonly ways: number;
}

export interface MeasureOptions {
  /** A class that is left out weighs 1. */
  readonly weights?: Readonly<Partial<Record<InstructionClass, number>>>;
  readonly timing?: boolean;
  readonly stalls?: Readonly<Partial<Record<Stall, number>>>;
  readonly icache?: CacheShape;
  readonly dcache?: CacheShape;
}
