import { type Memory, PAGE_BITS, PAGE_MASK, PAGE_SIZE } from "../core/memory.ts";
import { SPACES, type Translation } from "./guest.ts";
import { WINDOW_BYTES, WINDOWS, Window } from "./windows.ts";

export interface TlbShape {
  readonly entries: number;
  /** An entry has 2 to the power of this many bytes. */
  readonly entryBits: number;
}

/** Two busy pages that share an entry slow a guest severalfold. Entries that are never used cost nothing. */
export const DATA_SHAPE: TlbShape = { entries: 65_536, entryBits: 5 };
export const FETCH_SHAPE: TlbShape = { entries: 32_768, entryBits: 4 };

/** A tag is a virtual page's address. No address matches this one, which has its low bits set. */
export const INVALID = -1;
/** In a write tag: the page is writable, but it holds code, so each store has to be checked against the code map. */
export const BESIDE_CODE = 0x800;

/** Byte offsets in an entry. A fetch entry has only a read tag and a host page. */
export enum Entry {
  ReadTag = 0,
  /** Added to the low word of a virtual address, it gives the host address. */
  Addend = 8,
  /** In a data entry, its low byte is the `AccessFlag` that says which window the page is in, if there are any. */
  HostPage = 12,
  WriteTag = 16,
  /** These chain the entries that may let stores through to one host page. `Previous` is the word that leads here. */
  Next = 24,
  Previous = 28,
}

/** Finds the entries that let stores through to a host page, in whichever table they are. */
class Writers {
  private readonly words: Int32Array;
  /** The host address of a word for each host page: its first entry, or 0. */
  private readonly heads: number;

  constructor(memory: Memory) {
    this.words = memory.words;
    this.heads = memory.allocate(4 * memory.pageFlags.length);
  }

  add(entry: number, hostPage: number): void {
    const { words } = this;
    const head = this.heads + 4 * (hostPage >>> PAGE_BITS);
    this.unlink(entry);
    this.link(entry + Entry.Next, words[head >> 2]);
    this.link(head, entry);
  }

  /** An entry that has lost its write tag in some other way may still be in a chain, which does no harm. */
  revoke(start: number, end: number): void {
    const { words } = this;
    for (let page = start >>> PAGE_BITS; page * PAGE_SIZE < end; page++) {
      const head = (this.heads >> 2) + page;
      for (let entry = words[head]; entry !== 0; entry = words[head]) {
        words[(entry + Entry.WriteTag) >> 2] = INVALID;
        this.unlink(entry);
      }
    }
  }

  private link(from: number, entry: number): void {
    this.words[from >> 2] = entry;
    if (entry !== 0) this.words[(entry + Entry.Previous) >> 2] = from;
  }

  private unlink(entry: number): void {
    const previous = this.words[(entry + Entry.Previous) >> 2];
    if (previous !== 0) this.link(previous, this.words[(entry + Entry.Next) >> 2]);
    this.words[(entry + Entry.Previous) >> 2] = 0;
  }
}

/** A direct-mapped table from virtual pages to host pages. */
class TlbTable {
  /** Which entries are filled, so that a flush costs no more than the refills did: those to flush first, and all. */
  private readonly local: number[] = [];
  private readonly global: number[] = [];
  private readonly listed: Uint8Array;
  private readonly words: Int32Array;
  private readonly entries: number;
  private readonly entryBits: number;

  constructor(
    memory: Memory,
    readonly address: number,
    { entries, entryBits }: TlbShape,
    /** A table for fetches has none, nor any write tags. */
    private readonly writers: Writers | undefined,
  ) {
    this.entries = entries;
    this.entryBits = entryBits;
    this.listed = new Uint8Array(entries);
    this.words = memory.words;
    // Untouched memory holds the tag of page 0, which only these two entries are ever asked about.
    this.clear(0);
    this.clear(entries - 1);
  }

  /** The host address for a virtual one, or 0. */
  find(low: number, high: number, tag: Entry): number {
    const at = this.word(this.index(low));
    const { words } = this;
    if (words[at + (tag >> 2)] !== (low & ~PAGE_MASK) || words[at + (tag >> 2) + 1] !== high) return 0;
    return (words[at + Entry.Addend / 4] + low) >>> 0;
  }

  /** @param writeBits What the write tag has below the page's address: 0, `BESIDE_CODE`, or all ones for no writes. */
  fill({ low, high, global }: Translation, hostPage: number, writeBits = INVALID, place = 0): void {
    const index = this.index(low);
    const at = this.word(index);
    const { words } = this;
    const page = low & ~PAGE_MASK;
    words[at] = page;
    words[at + 1] = high;
    words[at + Entry.Addend / 4] = hostPage - page;
    words[at + Entry.HostPage / 4] = hostPage | place;
    if (this.writers) {
      if (writeBits !== INVALID) this.writers.add(at << 2, hostPage);
      words[at + Entry.WriteTag / 4] = page | writeBits;
      words[at + Entry.WriteTag / 4 + 1] = high;
    }
    const bit = global ? 2 : 1;
    if (!(this.listed[index] & bit)) (global ? this.global : this.local).push(index);
    this.listed[index] |= bit;
  }

  flush(globalToo: boolean): void {
    this.flushList(this.local, 1);
    if (globalToo) this.flushList(this.global, 2);
  }

  /** Returns whether any entry was in the range. It does not tell apart addresses that differ only above bit 31. */
  flushRange(low: number, bytes: number): boolean {
    const { local, global } = this;
    let found = false;
    if (bytes / PAGE_SIZE <= local.length + global.length) {
      for (let at = 0; at < bytes; at += PAGE_SIZE) found = this.clearIfIn(this.index(low + at), low, bytes) || found;
    } else {
      for (let i = 0; i < local.length; i++) found = this.clearIfIn(local[i], low, bytes) || found;
      for (let i = 0; i < global.length; i++) found = this.clearIfIn(global[i], low, bytes) || found;
    }
    return found;
  }

  private clearIfIn(index: number, low: number, bytes: number): boolean {
    if (this.listed[index] === 0) return false;
    const tag = this.words[this.word(index)];
    if (tag === INVALID || (tag - low) >>> 0 >= bytes) return false;
    this.clear(index);
    return true;
  }

  private flushList(list: number[], bit: number): void {
    for (let i = 0; i < list.length; i++) {
      this.clear(list[i]);
      this.listed[list[i]] &= ~bit;
    }
    list.length = 0;
  }

  private clear(index: number): void {
    const at = this.word(index);
    this.words[at] = INVALID;
    if (this.writers) this.words[at + Entry.WriteTag / 4] = INVALID;
  }

  private index(low: number): number {
    return (low >>> PAGE_BITS) & (this.entries - 1);
  }

  private word(index: number): number {
    return (this.address + (index << this.entryBits)) >> 2;
  }
}

/**
 * A cache of the guest MMU's answers, which the CPU flushes when they change. Fetches have tables of their own:
 * the compiled tier looks there less often than the interpreter, and that must not change what data accesses find.
 */
export class SoftTlb {
  readonly data: readonly TlbTable[];
  readonly fetch: readonly TlbTable[];
  /** The host address of their records. */
  readonly windowRecords: number;
  readonly windows: readonly Window[];
  private readonly writers: Writers;

  /** @param fetchesChanged Runs when the running code may no longer be where it was. */
  constructor(
    memory: Memory,
    private readonly fetchesChanged: () => void,
  ) {
    const tables = (shape: TlbShape, writers?: Writers): TlbTable[] => {
      const size = shape.entries << shape.entryBits;
      const first = memory.allocate(SPACES * size);
      return Array.from({ length: SPACES }, (_, space) => new TlbTable(memory, first + space * size, shape, writers));
    };
    const records = memory.allocate(WINDOWS * WINDOW_BYTES);
    this.windowRecords = records;
    this.windows = Array.from({ length: WINDOWS }, (_, index) => new Window(memory, records + index * WINDOW_BYTES));
    this.writers = new Writers(memory);
    this.data = tables(DATA_SHAPE, this.writers);
    this.fetch = tables(FETCH_SHAPE);
  }

  /** The space whose data table is at a host address. */
  spaceOf(table: number): number {
    return (table - this.data[0].address) / (this.data[1].address - this.data[0].address);
  }

  flush(): void {
    for (let space = 0; space < SPACES; space++) this.flushSpace(space, true);
    for (const window of this.windows) {
      window.close();
      window.refused = false;
    }
  }

  /** Drops all but the global pages, as a change of process does. */
  flushLocal(): void {
    for (let space = 0; space < SPACES; space++) this.flushSpace(space, false);
  }

  flushSpace(space: number, globalToo: boolean): void {
    this.data[space].flush(globalToo);
    this.fetch[space].flush(globalToo);
    this.fetchesChanged();
  }

  /** Drops `bytes` of virtual addresses from the page whose address has the low word `low`. */
  flushRange(low: number, bytes = PAGE_SIZE): void {
    for (let space = 0; space < SPACES; space++) {
      this.data[space].flushRange(low & ~PAGE_MASK, bytes);
      if (this.fetch[space].flushRange(low & ~PAGE_MASK, bytes)) this.fetchesChanged();
    }
    for (let i = 0; i < WINDOWS; i++) if (this.windows[i].overlaps(low, bytes)) this.close(this.windows[i]);
  }

  revokeWrites(start: number, end: number): void {
    this.writers.revoke(start, end);
    for (const window of this.windows) {
      if (window.bytes === 0 || end <= window.host || start >= window.host + window.bytes) continue;
      this.close(window);
      window.refused = true;
    }
  }

  /** The next refill may open it again. */
  private close(window: Window): void {
    for (const table of this.data) table.flushRange(window.low, window.bytes);
    window.close();
  }
}
