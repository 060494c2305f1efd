/** An in-order pipeline of five stages with forwarding, which starts one instruction a cycle unless it stalls. */

import { type CacheShape, DEFAULT_STALLS, type MeasureOptions, type Stall } from "../../config/measure-options.ts";
import { KiB } from "../../core/bits.ts";
import { Cache } from "./cache.ts";
import type { Description } from "./classify.ts";
import type { Timing } from "./measurement.ts";

const STAGES = 5;
const DEFAULT_CACHE: CacheShape = { size: 8 * KiB, line: 32, ways: 2 };

export interface Placed extends Description {
  readonly address: number;
  readonly length: number;
}

export class Pipeline {
  /** Without those that fill the pipeline. */
  cycles = 0;
  private readonly costs: Readonly<Record<Stall, number>>;
  private readonly stalls = { load: 0, branch: 0, multiply: 0, divide: 0, miss: 0 };
  private readonly icache: Cache;
  private readonly dcache: Cache;
  private previous: Placed | undefined;

  constructor({ stalls, icache = DEFAULT_CACHE, dcache = DEFAULT_CACHE }: MeasureOptions) {
    this.costs = { ...DEFAULT_STALLS, ...stalls };
    this.icache = new Cache(icache);
    this.dcache = new Cache(dcache);
  }

  /** Charges for the way from the last instruction to `address`. */
  goTo(address: number, delaySlots: boolean): void {
    const { previous } = this;
    if (!previous || address === previous.address + previous.length) return;
    // An x86 string instruction repeats in place.
    if (address === previous.address && previous.class !== "branch" && previous.class !== "jump") return;
    this.stall("branch", Math.max(0, this.costs.branch - Number(delaySlots)));
  }

  execute(instruction: Placed): void {
    const loaded = this.previous?.loads;
    this.cycles++;
    this.stall("miss", this.costs.miss * this.icache.access(instruction.address, instruction.length));
    if (loaded && instruction.reads.includes(loaded)) this.stall("load", this.costs.load);
    if (instruction.class === "multiply" || instruction.class === "divide") {
      this.stall(instruction.class, this.costs[instruction.class]);
    }
    this.previous = instruction;
  }

  access(address: number, size: number): void {
    this.stall("miss", this.costs.miss * this.dcache.access(address, size));
  }

  result(): Timing {
    const [icache, dcache] = [this.icache, this.dcache].map(({ accesses, misses }) => ({ accesses, misses }));
    return { cycles: this.cycles + STAGES - 1, stalls: { ...this.stalls }, icache, dcache };
  }

  private stall(kind: Stall, cycles: number): void {
    this.stalls[kind] += cycles;
    this.cycles += cycles;
  }
}
