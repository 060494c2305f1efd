import { PAGE_MASK, PAGE_SIZE } from "../core/memory.ts";
import { Block, Fact } from "./block.ts";
import { MAX_BLOCK_BYTES, Segment, type TranslationCache } from "./cache.ts";
import { CodeReader } from "./code-reader.ts";
import { type Guest, SPACE_MASK } from "./guest.ts";
import { Builder } from "./ir/builder.ts";
import { MAX_INSTRUCTIONS } from "./ir/draft.ts";
import { Header, OP_SIZE } from "./ir/micro-op.ts";
import { CHECK_PAGE, ENTER } from "./ir/operations.ts";
import type { Layout } from "./layout.ts";
import type { Probes } from "./probes.ts";
import type { SoftTlb } from "./soft-tlb.ts";

/** An instruction that runs into the next page depends on two mappings, so it gets a block to itself. */
const CROSSES_PAGE = Symbol("the instruction crosses a page");

/** Has the guest's decoder turn its code into blocks. */
export class Translator {
  private readonly code: CodeReader;
  private readonly ir: Builder;
  private readonly scratch: Segment;
  private readonly starts = new Int32Array(2 * MAX_INSTRUCTIONS);
  private count = 0;

  /** @param locate Gives the host address of the code `offset` bytes after the program counter, or throws `LEFT`. */
  constructor(
    private readonly layout: Layout,
    tlb: SoftTlb,
    private readonly cache: TranslationCache,
    private readonly guest: Guest,
    private readonly probes: Probes,
    locate: (offset: number) => number,
  ) {
    this.code = new CodeReader(layout.memory, (offset) => {
      if (this.count > 0) throw CROSSES_PAGE;
      return locate(offset);
    });
    this.ir = new Builder(layout, tlb, this.code);
    const start = layout.memory.allocate(MAX_BLOCK_BYTES);
    this.scratch = new Segment(layout, start, start + MAX_BLOCK_BYTES);
  }

  /** Returns the new block's host address. */
  translate(key: number, mode: number, heat: number): number {
    const block = this.build(this.cache.room(), key, mode, MAX_INSTRUCTIONS);
    this.layout.memory.words[(block + Header.Heat) >> 2] = heat;
    this.cache.add(block);
    return block;
  }

  /** The first instructions of a block, for a slice that ends inside it. It lasts until the next call. */
  shorten({ key, mode }: Block, instructions: number): Block {
    this.scratch.clear();
    return new Block(this.layout.memory.words, this.build(this.scratch, key, mode, instructions));
  }

  private build(segment: Segment, key: number, mode: number, limit: number): number {
    const poolBottom = segment.pool.bottom;
    try {
      this.decode(segment, key, mode, limit);
    } catch (thrown) {
      segment.pool.bottom = poolBottom;
      if (thrown !== CROSSES_PAGE) throw thrown;
      this.decode(segment, key, mode, this.count);
    }

    const { code, count } = this;
    const { words } = this.layout.memory;
    const address = segment.top - Header.Facts;
    let first = address + OP_SIZE;
    words[address >> 2] = ENTER.opcode | (count << (8 * Header.Length));
    words[(address + Header.Heat) >> 2] = 0;
    words[(address + Header.Key) >> 2] = key;
    words[(address + Header.Mode) >> 2] = mode;
    words[(address + Header.Region) >> 2] = 0;
    if (code.secondPage) {
      words.set([CHECK_PAGE.opcode, 0, PAGE_SIZE - (key & PAGE_MASK), code.secondPage, 0], first >> 2);
      first += OP_SIZE;
    }
    segment.top = this.ir.endBlock(first);
    segment.pool.bottom -= Fact.Size + 8 * count;
    const facts = segment.pool.bottom;
    words[(address + Header.Facts) >> 2] = facts;
    words[(facts + Fact.End) >> 2] = segment.top;
    words[(facts + Fact.Key) >> 2] = key;
    words[(facts + Fact.Bytes) >> 2] = code.next;
    words[(facts + Fact.PoolEnd) >> 2] = poolBottom;
    words[(facts + Fact.SecondPage) >> 2] = code.secondPage;
    for (let i = 0; i < 2 * count; i++) words[((facts + Fact.Size) >> 2) + i] = this.starts[i];
    return address;
  }

  private decode(segment: Segment, key: number, mode: number, limit: number): void {
    const { ir, code, guest, probes } = this;
    code.begin(key);
    ir.beginBlock(mode, segment.pool);
    guest.beginBlock(ir);
    this.count = 0;
    do {
      code.start = code.next;
      this.starts[2 * this.count] = code.start;
      this.starts[2 * this.count + 1] = ir.mode;
      ir.beginInstruction(ir.mode & SPACE_MASK);
      if (this.count === 0) probes.emit(ir, code.pageOffset);
      guest.decode(ir, code);
      this.count++;
    } while (
      !ir.ended &&
      this.count < limit &&
      ir.hasRoom &&
      !code.atEndOfPage &&
      !probes.startsBlock((key + code.next) & PAGE_MASK)
    );
    if (ir.ended) return;
    guest.suspend?.(ir);
    ir.next();
  }
}
