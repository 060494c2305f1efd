import { KiB } from "../core/bits.ts";
import { Block, Fact, factOf } from "./block.ts";
import { CodeMap } from "./code-map.ts";
import { endOfWays, firstWay } from "./ir/draft.ts";
import { Field, Header, OP_SIZE, Way } from "./ir/micro-op.ts";
import { ConstantPool } from "./ir/pool.ts";
import { BUCKET_MASK, type Layout } from "./layout.ts";
import type { Statistics } from "./statistics.ts";

/** More than the micro-ops and constants of any one block can take. */
export const MAX_BLOCK_BYTES = 256 * KiB;
const SEGMENTS = 16;

/** A part of the cache. Micro-ops fill it from the bottom, and their constants from the top. */
export class Segment {
  readonly pool: ConstantPool;
  /** By their host addresses. */
  readonly blocks: number[] = [];
  top: number;

  constructor(
    layout: Layout,
    readonly start: number,
    readonly end: number,
  ) {
    this.top = start;
    this.pool = new ConstantPool(layout, end);
  }

  clear(): void {
    this.top = this.start;
    this.pool.bottom = this.end;
    this.blocks.length = 0;
  }
}

/** The blocks of one CPU, by physical address and mode. When it is full, its oldest segment is emptied. */
export class TranslationCache {
  private readonly segments: Segment[];
  private readonly start: number;
  private readonly segmentBytes: number;
  private current = 0;
  /** The live blocks that `at` has been asked for. */
  private readonly objects = new Map<number, Block>();
  private readonly codeMap: CodeMap;
  private readonly words: Int32Array;

  /** @param dropped Runs for a block that may be running. */
  constructor(
    private readonly layout: Layout,
    bytes: number,
    private readonly statistics: Statistics,
    private readonly dropped: () => void,
  ) {
    const size = Math.max(2 * MAX_BLOCK_BYTES, Math.floor(bytes / SEGMENTS / KiB) * KiB);
    const length = Math.max(2, Math.floor(bytes / size));
    const start = layout.memory.allocate(length * size);
    this.start = start;
    this.segmentBytes = size;
    this.segments = Array.from({ length }, (_, i) => new Segment(layout, start + i * size, start + (i + 1) * size));
    this.codeMap = CodeMap.of(layout.memory);
    this.codeMap.caches.push(this);
    this.words = layout.memory.words;
  }

  /** The live block whose `Enter` micro-op is at a host address. */
  at(address: number): Block | undefined {
    let block = this.objects.get(address);
    if (block || !this.holds(address)) return block;
    block = new Block(this.words, address);
    this.objects.set(address, block);
    return block;
  }

  /** Whether any host address is that of a live block of this cache. */
  holds(address: number): boolean {
    const segment = this.segments[Math.floor((address - this.start) / this.segmentBytes)];
    return segment?.blocks[factOf(this.words, address, Fact.Index)] === address && this.isLive(address);
  }

  /** Returns a block's host address, or 0. */
  find(key: number, mode: number): number {
    const { words } = this;
    for (let at = words[this.bucket(key)]; at !== 0; at = words[(at + Header.Next) >> 2]) {
      if (words[(at + Header.Key) >> 2] === (key | 0) && words[(at + Header.Mode) >> 2] === mode) return at;
    }
    return 0;
  }

  /** A segment with room for one more block. */
  room(): Segment {
    const current = this.segments[this.current];
    if (current.pool.bottom - current.top >= MAX_BLOCK_BYTES) return current;
    this.current = (this.current + 1) % this.segments.length;
    const oldest = this.segments[this.current];
    if (oldest.blocks.length > 0) {
      this.statistics.evictions++;
      for (const block of oldest.blocks.toReversed()) this.forget(block);
      this.forgetWaysInto(oldest);
    }
    oldest.clear();
    return oldest;
  }

  add(block: number): void {
    const { words } = this;
    const bucket = this.bucket(words[(block + Header.Key) >> 2]);
    words[(block + Header.Next) >> 2] = words[bucket];
    words[bucket] = block;
    words[(words[(block + Header.Facts) >> 2] + Fact.Index) >> 2] = this.segments[this.current].blocks.push(block) - 1;
    this.codeMap.add(block);
  }

  /** Forgets a block whose guest bytes are changing. Its micro-ops stay, so that its instruction can finish. */
  drop(block: number): void {
    this.statistics.invalidations++;
    this.dropped();
    this.forget(block);
  }

  dropWhere(test: (key: number, bytes: number) => boolean): void {
    const { words } = this;
    for (const block of this.liveBlocks()) {
      if (test(factOf(words, block, Fact.Key), factOf(words, block, Fact.Bytes))) this.drop(block);
    }
  }

  private isLive(block: number): boolean {
    return this.words[(block + Header.Key) >> 2] !== 0;
  }

  private liveBlocks(): number[] {
    return this.segments.flatMap(({ blocks }) => blocks.filter((block) => this.isLive(block)));
  }

  private forget(block: number): void {
    if (!this.isLive(block)) return;
    const { words } = this;
    let link = this.bucket(words[(block + Header.Key) >> 2]);
    while (words[link] !== block) link = (words[link] + Header.Next) >> 2;
    words[link] = words[(block + Header.Next) >> 2];
    words[(block + Header.Key) >> 2] = 0;
    this.codeMap.remove(block);
    const object = this.objects.get(block);
    if (!object) return;
    this.objects.delete(block);
    object.live = false;
    for (const dependent of object.dependents ?? []) dependent.discard();
  }

  /** A way is believed if it leads to the right key and mode, and the words there are about to mean anything. */
  private forgetWaysInto({ start, end }: Segment): void {
    const { words } = this;
    for (const block of this.liveBlocks()) {
      for (let op = block + OP_SIZE, blockEnd = factOf(words, block, Fact.End); op < blockEnd; op += OP_SIZE) {
        for (let way = firstWay(words, op), last = endOfWays(words, op); way < last; way += Way.Size) {
          const at = (way + Way.Block) >> 2;
          if (words[at] >= start && words[at] < end) words[at] = 0;
        }
      }
    }
    words[(this.layout.dispatchOp + Field.D + Way.Block) >> 2] = 0;
  }

  private bucket(key: number): number {
    return (this.layout.buckets + (key & BUCKET_MASK)) >> 2;
  }
}
