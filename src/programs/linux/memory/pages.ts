import { PAGE_SIZE, type Ram } from "../../../core/memory.ts";
import { OutOfMemory } from "../../out-of-memory.ts";

/** The pages of files that are kept for the next program that maps them. Their translations last as long. */
const MOST_CACHED_PAGES = 16384;
/** Page tables cost the host memory too, so the pages can be shared only so many times on average. */
const MOST_SHARING = 16;

enum State {
  /** It may hold something other than zeros. */
  Used = 1,
  /** It is in the list of free pages. */
  Listed = 2,
}

/** Physical memory, as numbered pages that count their users. */
export class Pages {
  readonly count: number;
  private readonly users: Uint32Array;
  private readonly states: Uint8Array;
  /** Some of these may have been taken by `allocateAt` since. */
  private readonly free: number[] = [];
  /** The pages from here up have yet to be offered. */
  private next = 0;
  inUse = 0;
  private uses = 0;
  private readonly cache = new Map<string, readonly number[]>();
  private cachedPages = 0;

  constructor(readonly ram: Ram) {
    this.count = ram.size / PAGE_SIZE;
    this.users = new Uint32Array(this.count);
    this.states = new Uint8Array(this.count);
  }

  /** A page that starts with `data`, and has zeros after that. */
  allocate(data?: Uint8Array): number {
    while (this.inUse === this.count) if (!this.evict()) throw new OutOfMemory();
    for (;;) {
      const page = this.free.pop() ?? this.next++;
      this.states[page] &= ~State.Listed;
      if (this.allocateAt(page, data)) return page;
    }
  }

  /** The same for one page in particular. Returns false if it is in use. */
  allocateAt(page: number, data?: Uint8Array): boolean {
    if (this.users[page] > 0) return false;
    const start = page * PAGE_SIZE;
    this.ram.willWrite(start, PAGE_SIZE);
    if (data) this.ram.bytes.set(data, start);
    if (this.states[page] & State.Used) this.ram.bytes.fill(0, start + (data?.length ?? 0), start + PAGE_SIZE);
    this.states[page] |= State.Used;
    this.users[page] = 1;
    this.inUse++;
    this.uses++;
    return true;
  }

  bytes(page: number): Uint8Array {
    return this.ram.bytes.subarray(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  }

  share(page: number): number {
    if (this.uses >= MOST_SHARING * this.count) throw new OutOfMemory(" by page tables");
    this.users[page]++;
    this.uses++;
    return page;
  }

  release(page: number): void {
    this.uses--;
    if (--this.users[page] > 0) return;
    this.inUse--;
    if (page >= this.next || this.states[page] & State.Listed) return;
    this.free.push(page);
    this.states[page] |= State.Listed;
  }

  isShared(page: number): boolean {
    return this.users[page] > 1;
  }

  /** Pages that hold what `read` returns, for the caller to release. With a `key`, they are kept for the next time. */
  load(key: string | undefined, read: () => Uint8Array): readonly number[] {
    const known = key === undefined ? undefined : this.cache.get(key);
    const pages = known ?? this.fill(read());
    if (key === undefined) return pages;
    for (const page of pages) this.users[page]++;
    this.uses += pages.length;
    this.cache.delete(key);
    this.cache.set(key, pages);
    if (!known) this.cachedPages += pages.length + 1;
    while (this.cachedPages > MOST_CACHED_PAGES) this.evict();
    return pages;
  }

  private fill(data: Uint8Array): number[] {
    const pages: number[] = [];
    try {
      for (let at = 0; at < data.length; at += PAGE_SIZE) pages.push(this.allocate(data.subarray(at, at + PAGE_SIZE)));
    } catch (thrown) {
      for (const page of pages) this.release(page);
      throw thrown;
    }
    return pages;
  }

  /** Forgets the file that was used longest ago. */
  private evict(): boolean {
    for (const [key, pages] of this.cache) {
      for (const page of pages) this.release(page);
      this.cachedPages -= pages.length + 1;
      return this.cache.delete(key);
    }
    return false;
  }
}
