import { KiB } from "../core/bits.ts";
import type { Block } from "./block.ts";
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
  readonly blocks: Block[] = [];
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
    this.words = layout.memory.words;
  }

  /** The live block whose `Enter` micro-op is at a host address. */
  at(address: number): Block | undefined {
    const segment = this.segments[Math.floor((address - this.start) / this.segmentBytes)];
    const block = segment?.blocks[this.words[(address + Header.Index) >> 2]];
    return block?.address === address && block.live ? block : undefined;
  }

  find(key: number, mode: number): Block | undefined {
    const { words } = this;
    for (let at = words[this.bucket(key)]; at !== 0; at = words[(at + Header.Next) >> 2]) {
      if (words[(at + Header.Key) >> 2] === (key | 0) && words[(at + Header.Mode) >> 2] === mode) return this.at(at);
    }
    return undefined;
  }

  /** A segment with room for one more block. */
  room(): Segment {
    const current = this.segments[this.current];
    if (current.pool.bottom - current.top >= MAX_BLOCK_BYTES) return current;
    this.current = (this.current + 1) % this.segments.length;
    const oldest = this.segments[this.current];
    if (oldest.blocks.length > 0) this.statistics.evictions++;
    for (const block of oldest.blocks.toReversed()) this.forget(block);
    if (oldest.blocks.length > 0) this.forgetWaysInto(oldest);
    oldest.clear();
    return oldest;
  }

  add(block: Block): void {
    const bucket = this.bucket(block.key);
    this.words[(block.address + Header.Next) >> 2] = this.words[bucket];
    this.words[bucket] = block.address;
    this.words[(block.address + Header.Index) >> 2] = this.segments[this.current].blocks.push(block) - 1;
    this.codeMap.add(block);
  }

  /** Forgets a block whose guest bytes are changing. Its micro-ops stay, so that its instruction can finish. */
  drop(block: Block): void {
    this.statistics.invalidations++;
    this.dropped();
    this.forget(block);
  }

  dropWhere(test: (block: Block) => boolean): void {
    for (const { blocks } of this.segments) for (const block of blocks) if (block.live && test(block)) this.drop(block);
  }

  private forget(block: Block): void {
    if (!block.live) return;
    const { words } = this;
    let link = this.bucket(block.key);
    while (words[link] !== block.address) link = (words[link] + Header.Next) >> 2;
    words[link] = words[(block.address + Header.Next) >> 2];
    words[(block.address + Header.Key) >> 2] = 0;
    block.live = false;
    this.codeMap.remove(block);
    for (const dependent of block.dependents?.slice() ?? []) dependent.discard();
  }

  /** A way is believed if it leads to the right key and mode, and the words there are about to mean anything. */
  private forgetWaysInto({ start, end }: Segment): void {
    const { words } = this;
    for (const { blocks } of this.segments) {
      for (const block of blocks) {
        for (let op = block.address + OP_SIZE; block.live && op < block.end; op += OP_SIZE) {
          for (let way = firstWay(words, op), last = endOfWays(words, op); way < last; way += Way.Size) {
            const at = (way + Way.Block) >> 2;
            if (words[at] >= start && words[at] < end) words[at] = 0;
          }
        }
      }
    }
    words[(this.layout.dispatchOp + Field.D + Way.Block) >> 2] = 0;
  }

  private bucket(key: number): number {
    return (this.layout.buckets + (key & BUCKET_MASK)) >> 2;
  }
}
