import { type Memory, PAGE_BITS, PAGE_MASK, PAGE_SIZE, PageFlag } from "../core/memory.ts";
import { Fact, factOf } from "./block.ts";

/** After this many writes to a page's code with nothing translated in between, the page is taken to be data now. */
const OVERWRITES_BEFORE_DROPPING_PAGE = 4;

interface CodePage {
  /** By their host addresses. */
  blocks: number[];
  overwrites: number;
}

const maps = new WeakMap<Memory, CodeMap>();

/** Knows which bytes of memory any CPU has translated, and drops the translations when those bytes are written. */
export class CodeMap {
  /** The host address of a bitmap with one bit for each byte of memory. */
  readonly bitmap: number;
  readonly caches: { holds(block: number): boolean; drop(block: number): void }[] = [];
  private readonly pages = new Map<number, CodePage>();

  private constructor(private readonly memory: Memory) {
    this.bitmap = memory.allocate(memory.bytes.length / 8 + 4);
    memory.observers.push(this);
  }

  static of(memory: Memory): CodeMap {
    if (!maps.has(memory)) maps.set(memory, new CodeMap(memory));
    return maps.get(memory) as CodeMap;
  }

  add(block: number): void {
    const secondPage = factOf(this.memory.words, block, Fact.SecondPage);
    this.addToPage(factOf(this.memory.words, block, Fact.Key) >>> PAGE_BITS, block);
    if (secondPage) this.addToPage(secondPage >>> PAGE_BITS, block);
  }

  /** The block's bits stay set until a write finds that they stand for nothing. */
  remove(block: number): void {
    for (const fact of [Fact.Key, Fact.SecondPage]) {
      const blocks = this.pages.get(factOf(this.memory.words, block, fact) >>> PAGE_BITS)?.blocks;
      const index = blocks?.lastIndexOf(block) ?? -1;
      if (index >= 0) blocks?.splice(index, 1);
    }
  }

  codeWillChange(address: number, length: number): void {
    if (!this.anyMarked(address, address + length)) return;
    const number = address >>> PAGE_BITS;
    const page = this.pages.get(number) as CodePage;
    const all = ++page.overwrites > OVERWRITES_BEFORE_DROPPING_PAGE;
    const overlaps = (start: number, end: number): boolean => start < address + length && address < end;
    for (const block of page.blocks.toReversed()) {
      if (all || this.someExtent(block, number, overlaps)) this.caches.find((cache) => cache.holds(block))?.drop(block);
    }

    const firstByte = this.bitmap + number * (PAGE_SIZE / 8);
    this.memory.bytes.fill(0, firstByte, firstByte + PAGE_SIZE / 8);
    for (const block of page.blocks) this.someExtent(block, number, this.mark);
    if (page.blocks.length === 0) {
      this.pages.delete(number);
      this.memory.pageFlags[number] &= ~PageFlag.Code;
      // TLB entries that say the page holds code would keep its stores slow.
      for (const observer of this.memory.observers)
        observer.revokeWrites?.(number * PAGE_SIZE, (number + 1) * PAGE_SIZE);
    }
  }

  private addToPage(number: number, block: number): void {
    let page = this.pages.get(number);
    if (!page) {
      page = { blocks: [], overwrites: 0 };
      this.pages.set(number, page);
      this.memory.watch(number * PAGE_SIZE, (number + 1) * PAGE_SIZE, PageFlag.Code);
    }
    page.blocks.push(block);
    page.overwrites = 0;
    this.someExtent(block, number, this.mark);
  }

  /** Tests each range of host addresses in a page that the block was translated from. */
  private someExtent(block: number, page: number, test: (start: number, end: number) => boolean): boolean {
    const { words } = this.memory;
    const key = factOf(words, block, Fact.Key);
    const bytes = factOf(words, block, Fact.Bytes);
    const secondPage = factOf(words, block, Fact.SecondPage);
    const inFirst = Math.min(bytes, PAGE_SIZE - (key & PAGE_MASK));
    if (key >>> PAGE_BITS === page && test(key, key + inFirst)) return true;
    return secondPage >>> PAGE_BITS === page && test(secondPage, secondPage + bytes - inFirst);
  }

  private readonly mark = (start: number, end: number): boolean => {
    const { bytes } = this.memory;
    for (let at = start; at < end; at = ((at | 7) + 1) >>> 0) {
      bytes[this.bitmap + (at >>> 3)] |= ((1 << Math.min(end - at, 8)) - 1) << (at & 7);
    }
    return false;
  };

  private anyMarked(start: number, end: number): boolean {
    const { bytes } = this.memory;
    for (let at = start; at < end; at++) if (bytes[this.bitmap + (at >>> 3)] & (1 << (at & 7))) return true;
    return false;
  }
}
