/** A process's memory and symbols, as a debugger wants them. */
import { PAGE_SIZE } from "../../core/memory.ts";
import { Access } from "../../dyntrans/index.ts";
import { ElfFile, SegmentType } from "../../loaders/elf.ts";
import type { ProgramSymbol } from "../../loaders/program.ts";
import { Errno } from "../errno.ts";
import { readMapped } from "../host.ts";
import { OutOfMemory } from "../out-of-memory.ts";
import { type AddressSpace, type MappedFile, Protection, type Region } from "./memory/address-space.ts";
import type { UserMemory } from "./memory/user-memory.ts";

/** No program can map anything from here up. */
const END = 2 ** 47;
const PF_X = 1;

/** See `Program.place`. A page that is shared with another process is copied before it is written. */
export function placeIn(space: AddressSpace, address: number, write: boolean): number | undefined {
  const protection = space.regionAt(address)?.protection;
  if (!protection) return undefined;
  const page = address - (address % PAGE_SIZE);
  const unlocks = write && !(protection & Protection.Write);
  if (unlocks) space.protect(page, page + PAGE_SIZE, Protection.All);
  try {
    return space.resolve(address, write ? Access.Write : Access.Read);
  } catch (thrown) {
    if (thrown instanceof OutOfMemory) return undefined;
    throw thrown;
  } finally {
    if (unlocks) space.protect(page, page + PAGE_SIZE, protection);
  }
}

/** Finds it on the stack that a process started with, past the arguments and the environment. */
export function auxiliaryVectorAt(memory: UserMemory, sp: number): Uint8Array {
  const size = memory.sizeOf("w");
  const pastZero = (from: number, stride: number): number => {
    let at = from;
    while (memory.word(at) !== 0) at += stride;
    return at + stride;
  };
  try {
    const start = pastZero(pastZero(sp + size, size), size);
    return memory.read(start, pastZero(start, 2 * size) - start);
  } catch (thrown) {
    // The program has overwritten it.
    if (thrown instanceof Errno || thrown instanceof OutOfMemory) return new Uint8Array();
    throw thrown;
  }
}

/** The first address from `start` on that is mapped, or `END`. */
function nextMapped(space: AddressSpace, start: number): number {
  let free = start;
  let taken = space.regionAt(start) ? start : END + 1;
  while (taken - free > 1) {
    const middle = Math.floor((free + taken) / 2);
    if (space.isFree(start, middle)) free = middle;
    else taken = middle;
  }
  return free;
}

function filesWithCode(space: AddressSpace): MappedFile[] {
  const files = new Map<string, MappedFile>();
  const after = (address: number): Region | undefined => space.regionAt(nextMapped(space, address));
  for (let region = after(0); region; region = after(region.end)) {
    if (region.file && region.protection & Protection.Execute) files.set(region.file.path, region.file);
  }
  return [...files.values()];
}

function symbolsOf({ path, base }: MappedFile): ProgramSymbol[] {
  try {
    const elf = new ElfFile(path, readMapped(path));
    const [code] = elf.programHeaders.filter(({ type, flags }) => type === SegmentType.Load && flags & PF_X);
    const bias = BigInt(base + code.offset) - code.address;
    return elf.symbols().map((symbol) => ({ ...symbol, address: symbol.address + bias }));
  } catch {
    // What is mapped need not be a program, or still be there.
    return [];
  }
}

/** The symbols of a program and of the libraries that it has loaded so far. */
export class MappedSymbols {
  private key = "";
  private symbols: readonly ProgramSymbol[] = [];

  /** The program has the lowest address and comes last, so that its names win. */
  of(space: AddressSpace | undefined): readonly ProgramSymbol[] {
    const files = space ? filesWithCode(space) : [];
    const key = JSON.stringify(files);
    if (key !== this.key) [this.key, this.symbols] = [key, files.reverse().flatMap(symbolsOf)];
    return this.symbols;
  }
}
