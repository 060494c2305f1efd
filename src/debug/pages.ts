/** Memory as pages, for snapshots and checkpoints. */
import { PAGE_SIZE, type Ram } from "../core/memory.ts";

export const ZERO_PAGE = new Uint8Array(PAGE_SIZE);
const PAGES_PER_PIECE = 1000;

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
  const used: number[] = [];
  for (let page = 0; page * PAGE_SIZE < ram.size; page++) if (!holds(ram, page, ZERO_PAGE)) used.push(page);
  while (used.length > 0) {
    const pages = used.splice(0, PAGES_PER_PIECE);
    yield { pages, bytes: Buffer.concat(pages.map((page) => pageOf(ram, page))) };
  }
}

export function restorePieces(ram: Ram, pieces: readonly Piece[]): void {
  const saved = new Set<number>();
  for (const { pages, bytes } of pieces) {
    for (const [index, page] of pages.entries()) {
      if (!(page >= 0 && page * PAGE_SIZE < ram.size)) throw new RangeError("a page is outside its memory");
      ram.write(page * PAGE_SIZE, bytes.subarray(index * PAGE_SIZE, (index + 1) * PAGE_SIZE));
      saved.add(page);
    }
  }
  for (let page = 0; page * PAGE_SIZE < ram.size; page++) if (!saved.has(page)) setPage(ram, page, ZERO_PAGE);
}
