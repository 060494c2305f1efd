import { UserError } from "../core/errors.ts";
import { stringAt } from "./file-view.ts";
import type { ProgramSymbol } from "./program.ts";

/** Symbols may share the bytes of their names, so a small file could otherwise ask for any amount of memory. */
const MOST_SHARING = 16;

/** Returns a function that gives the name at an offset into `names`, for a table of symbols of `tableSize` bytes. */
export function nameReader(names: Uint8Array, tableSize: number): (offset: number) => string {
  let room = MOST_SHARING * (tableSize + names.length);
  return (offset) => {
    const name = stringAt(names, offset);
    room -= name.length;
    if (room < 0) throw new UserError("the names of its symbols overlap.");
    return name;
  };
}

/** A program runs without its symbols, so a table that is cut short or damaged counts as none. */
export function symbolsOrNone(read: () => ProgramSymbol[]): ProgramSymbol[] {
  try {
    return read();
  } catch (error) {
    if (error instanceof UserError) return [];
    throw error;
  }
}
