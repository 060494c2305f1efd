import { KiB } from "../../../core/bits.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import type { Extent } from "../../../dyntrans/index.ts";

/** The C libraries give a mapping of its own to any block of this size. */
const LARGE_BLOCK = 128 * KiB;

/** Where a program's three kinds of data start from. */
export interface Landmarks {
  readonly heapStart: number;
  readonly mappingTop: number;
  readonly stackTop: number;
}

/**
 * A range of virtual pages whose private data has a home in RAM, in the same order. The pages from `first` up to `end`
 * are all at home, so the CPU can reach them without its TLB.
 */
export class Stretch implements Extent {
  first = 0;
  end = 0;

  constructor(
    readonly window: number,
    private readonly lowest: number,
    private readonly pages: number,
    private readonly firstHome: number,
    /** A smaller region is not worth starting from. */
    readonly smallestRegion = 0,
  ) {}

  /** Other pages are handed out from the bottom of RAM, so the homes are in the upper three quarters. */
  static all({ heapStart, mappingTop, stackTop }: Landmarks, ramPages: number): Stretch[] {
    const quarter = ramPages >> 2;
    const stack = quarter >> 4;
    return [
      new Stretch(0, stackTop / PAGE_SIZE - stack, stack, ramPages - stack),
      new Stretch(1, heapStart / PAGE_SIZE - quarter, 2 * quarter, quarter),
      new Stretch(2, mappingTop / PAGE_SIZE - (quarter - stack), quarter - stack, 3 * quarter, LARGE_BLOCK),
    ];
  }

  get start(): number {
    return this.first * PAGE_SIZE;
  }

  get bytes(): number {
    return (this.end - this.first) * PAGE_SIZE;
  }

  mayHold(virtual: number): boolean {
    return virtual >= this.lowest && virtual < this.lowest + this.pages;
  }

  holds(virtual: number): boolean {
    return virtual >= this.first && virtual < this.end;
  }

  /** Takes in the pages up to `virtual`, for as long as `bringHome` succeeds. */
  reach(virtual: number, bringHome: (virtual: number, home: number) => boolean): void {
    const shift = this.firstHome - this.lowest;
    if (this.bytes === 0) this.first = this.end = virtual;
    while (this.end <= virtual && bringHome(this.end, this.end + shift)) this.end++;
    while (this.first > virtual && bringHome(this.first - 1, this.first - 1 + shift)) this.first--;
  }

  /** Gives up a range of pages, and keeps the longer of the two pieces that may be left. */
  cut(first: number, end: number): void {
    if (first >= this.end || end <= this.first) return;
    if (first - this.first >= this.end - end) this.end = Math.max(first, this.first);
    else this.first = Math.min(end, this.end);
  }
}
