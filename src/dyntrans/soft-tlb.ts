import { type Memory, PAGE_BITS, PAGE_MASK, PAGE_SIZE } from "../core/memory.ts";
import { SPACES, type Translation } from "./guest.ts";

export interface TlbShape {
  readonly entries: number;
  /** An entry has 2 to the power of this many bytes. */
  readonly entryBits: number;
}

export const DATA_SHAPE: TlbShape = { entries: 4096, entryBits: 5 };
export const FETCH_SHAPE: TlbShape = { entries: 8192, entryBits: 4 };

/** A tag is a virtual page's address. No address matches this one, which has its low bits set. */
const INVALID = -1;
/** In a write tag: the page is writable, but it holds code, so each store has to be checked against the code map. */
export const BESIDE_CODE = 0x800;

/** Byte offsets in an entry. A fetch entry has only a read tag and a host page. */
export enum Entry {
  ReadTag = 0,
  /** Added to the low word of a virtual address, it gives the host address. */
  Addend = 8,
  HostPage = 12,
  WriteTag = 16,
}

/** A direct-mapped table from virtual pages to host pages. */
export class TlbTable {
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
    return (words[at + Entry.HostPage / 4] | (low & PAGE_MASK)) >>> 0;
  }

  /** @param writeBits What the write tag has below the page's address: 0, `BESIDE_CODE`, or all ones for no writes. */
  fill({ low, high, global }: Translation, hostPage: number, writeBits = INVALID): void {
    const index = this.index(low);
    const at = this.word(index);
    const { words } = this;
    const page = low & ~PAGE_MASK;
    words[at] = page;
    words[at + 1] = high;
    words[at + Entry.Addend / 4] = hostPage - page;
    words[at + Entry.HostPage / 4] = hostPage;
    if (this.hasWriteTags) {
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
    let found = false;
    for (let i = Math.min(bytes / PAGE_SIZE, this.entries) - 1; i >= 0; i--) {
      const index = this.index(low + i * PAGE_SIZE);
      const tag = this.words[this.word(index)];
      if (tag === INVALID || (tag - low) >>> 0 >= bytes) continue;
      this.clear(index);
      found = true;
    }
    return found;
  }

  revokeWrites(start: number, end: number): void {
    for (const list of [this.local, this.global]) {
      for (let i = 0; i < list.length; i++) {
        const at = this.word(list[i]);
        const hostPage = this.words[at + Entry.HostPage / 4] >>> 0;
        if (hostPage + PAGE_SIZE > start && hostPage < end) this.words[at + Entry.WriteTag / 4] = INVALID;
      }
    }
  }

  private get hasWriteTags(): boolean {
    return 1 << this.entryBits > Entry.WriteTag;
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
    if (this.hasWriteTags) this.words[at + Entry.WriteTag / 4] = INVALID;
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

  /** @param fetchesChanged Runs when the running code may no longer be where it was. */
  constructor(
    memory: Memory,
    private readonly fetchesChanged: () => void,
  ) {
    const tables = (shape: TlbShape): TlbTable[] => {
      const size = shape.entries << shape.entryBits;
      const first = memory.allocate(SPACES * size);
      return Array.from({ length: SPACES }, (_, space) => new TlbTable(memory, first + space * size, shape));
    };
    this.data = tables(DATA_SHAPE);
    this.fetch = tables(FETCH_SHAPE);
  }

  /** The space whose data table is at a host address. */
  spaceOf(table: number): number {
    return (table - this.data[0].address) / (this.data[1].address - this.data[0].address);
  }

  flush(): void {
    for (let space = 0; space < SPACES; space++) this.flushSpace(space, true);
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
  }

  revokeWrites(start: number, end: number): void {
    for (const table of this.data) table.revokeWrites(start, end);
  }
}
