/** Memory as pages, for snapshots and checkpoints. */
import { PAGE_SIZE, PageFlag, type Ram } from "../core/memory.ts";

export const ZERO_PAGE = new Uint8Array(PAGE_SIZE);
const PAGES_PER_PIECE = 1000;

export interface Writes {
  /** The pages that may hold anything but zeros. Even reading the others costs the host a page fault each. */
  readonly ever: Set<number>;
  /** For the history to empty. */
  readonly recent: Set<number>;
}

const writes = new WeakMap<Ram, Writes>();

export function writesTo(ram: Ram): Writes {
  const known = writes.get(ram) ?? { ever: new Set(), recent: new Set() };
  writes.set(ram, known);
  for (const page of ram.takeDirtyPages(0, ram.size, PageFlag.Saved)) {
    known.ever.add(page);
    known.recent.add(page);
  }
  return known;
}

export function pageOf(ram: Ram, page: number): Uint8Array {
  return ram.bytes.subarray(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
}

/** Whether a page holds `contents`. The last page of a memory can be short. */
export function holds(ram: Ram, page: number, contents: Uint8Array): boolean {
  const bytes = pageOf(ram, page);
  return Buffer.compare(bytes, bytes.length === PAGE_SIZE ? contents : contents.subarray(0, bytes.length)) === 0;
}

/** Leaves a page alone if it is right already, which keeps its translations, and keeps an untouched one free. */
export function setPage(ram: Ram, page: number, contents: Uint8Array): void {
  if (!holds(ram, page, contents)) ram.write(page * PAGE_SIZE, contents.subarray(0, ram.size - page * PAGE_SIZE));
}

export interface Piece {
  readonly pages: readonly number[];
  readonly bytes: Uint8Array;
}

/** The pages that are not all zeros. */
export function* piecesOf(ram: Ram): Generator<Piece> {
  const used = [...writesTo(ram).ever].filter((page) => !holds(ram, page, ZERO_PAGE)).sort((a, b) => a - b);
  while (used.length > 0) {
    const pages = used.splice(0, PAGES_PER_PIECE);
    yield { pages, bytes: Buffer.concat(pages.map((page) => pageOf(ram, page))) };
  }
}

export function restorePieces(ram: Ram, pieces: readonly Piece[]): void {
  const stale = new Set(writesTo(ram).ever);
  for (const { pages, bytes } of pieces) {
    const expected = pages.reduce((sum, page) => sum + pageOf(ram, page).length, 0);
    if (bytes.length !== expected) throw new RangeError("a piece of memory is not as long as its pages");
    for (const [index, page] of pages.entries()) {
      if (!(Number.isInteger(page) && page >= 0 && page * PAGE_SIZE < ram.size))
        throw new RangeError("a page is outside its memory");
      ram.write(page * PAGE_SIZE, bytes.subarray(index * PAGE_SIZE, (index + 1) * PAGE_SIZE));
      stale.delete(page);
    }
  }
  for (const page of stale) setPage(ram, page, ZERO_PAGE);
}
