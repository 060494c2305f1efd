import { highWord, joinWords, lowWord, sizeMask, swapBytes } from "./bits.ts";
import type { IoRegion } from "./device.ts";
import { Ram } from "./memory.ts";

export interface MapOptions {
  /** How much to map; all of the target by default. */
  readonly size?: number;
  /** Where in the target the mapping starts. */
  readonly offset?: number;
  /** For memory: writes are ignored. */
  readonly readOnly?: boolean;
  /** For registers: a value's most significant byte is at its lowest address. */
  readonly bigEndian?: boolean;
  /** A higher priority hides a lower one. Among equals, the later mapping wins. */
  readonly priority?: number;
}

/** Addresses from `start` up to `end` reach `target` at `address - base`. */
export interface Range<Target = Ram | IoRegion> {
  readonly start: number;
  readonly end: number;
  readonly base: number;
  readonly target: Target;
  readonly readOnly: boolean;
  readonly bigEndian: boolean;
}

type Mapping = Range<Ram | IoRegion | Bus> & { readonly priority: number };

/**
 * An address space: physical memory, I/O ports, or a PCI bus. Values travel in little-endian byte order,
 * and a big-endian CPU swaps them itself, as it does for RAM.
 */
export class Bus {
  /** Hears of accesses that nothing answers, and supplies what a read returns. */
  absent: (address: number, size: number, write: boolean) => number = () => 0;
  private mappings: Mapping[] = [];
  private flattened: Range[] | undefined;
  private recent: Range | undefined = undefined;
  private readonly listeners = new Set<() => void>();
  private readonly changed = (): void => {
    this.flattened = this.recent = undefined;
    for (const listener of this.listeners) listener();
  };

  constructor(readonly size = 2 ** 52) {}

  /** Maps memory, registers, or a window onto another bus. Returns a function that takes the mapping away. */
  map(start: number, target: Ram | IoRegion | Bus, options: MapOptions = {}): () => void {
    const { offset = 0, size = target.size - offset, readOnly = false, bigEndian = false, priority = 0 } = options;
    const end = start + Math.min(size, target.size - offset);
    const mapping = { start, end, base: start - offset, target, readOnly, bigEndian, priority };
    if (target instanceof Bus) target.onChange(this.changed);
    this.mappings.push(mapping);
    this.changed();
    return () => {
      this.mappings = this.mappings.filter((other) => other !== mapping);
      this.changed();
    };
  }

  onChange(listener: () => void): void {
    this.listeners.add(listener);
  }

  /** What is visible, in order of address. */
  get ranges(): readonly Range[] {
    this.flattened ??= flatten(this.mappings);
    return this.flattened;
  }

  find(address: number): Range | undefined {
    const { recent } = this;
    if (recent && address >= recent.start && address < recent.end) return recent;
    const { ranges } = this;
    for (let low = 0, high = ranges.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (address < ranges[middle].start) high = middle;
      else if (address >= ranges[middle].end) low = middle + 1;
      else {
        this.recent = ranges[middle];
        return this.recent;
      }
    }
    return undefined;
  }

  /** Reads 1, 2 or 4 bytes. */
  read(address: number, size: number): number {
    const range = this.find(address);
    if (!range) return (this.absent(address, size, false) & sizeMask(size)) >>> 0;
    const { target, base } = range;
    let value = 0;
    if (address + size > range.end) {
      for (let i = 0; i < size; i++) value |= this.read(address + i, 1) << (8 * i);
    } else if (target instanceof Ram) {
      for (let i = 0; i < size; i++) value |= target.bytes[address - base + i] << (8 * i);
    } else {
      value = target.read(address - base, size) & sizeMask(size);
      if (range.bigEndian) value = swapBytes(value, size);
    }
    return value >>> 0;
  }

  write(address: number, size: number, value: number): void {
    const range = this.find(address);
    if (!range) {
      this.absent(address, size, true);
    } else if (address + size > range.end) {
      for (let i = 0; i < size; i++) this.write(address + i, 1, value >>> (8 * i));
    } else if (!(range.target instanceof Ram)) {
      const ordered = range.bigEndian ? swapBytes(value, size) : (value & sizeMask(size)) >>> 0;
      range.target.write(address - range.base, size, ordered);
    } else if (!range.readOnly) {
      range.target.willWrite(address - range.base, size);
      for (let i = 0; i < size; i++) range.target.bytes[address - range.base + i] = value >>> (8 * i);
    }
  }

  read64(address: number): bigint {
    const range = this.find(address);
    if (!range || range.target instanceof Ram || !range.target.read64) {
      return joinWords(this.read(address, 4), this.read(address + 4, 4));
    }
    const value = range.target.read64(address - range.base);
    return range.bigEndian ? swap64(value) : value;
  }

  write64(address: number, value: bigint): void {
    const range = this.find(address);
    if (!range || range.target instanceof Ram || !range.target.write64) {
      this.write(address, 4, lowWord(value));
      this.write(address + 4, 4, highWord(value));
    } else {
      range.target.write64(address - range.base, range.bigEndian ? swap64(value) : value);
    }
  }

  /** DMA from memory. Returns false, with `into` partly filled, if the range is not all memory. */
  readBytes(address: number, into: Uint8Array): boolean {
    return this.eachPiece(address, into.length, ({ target }, offset, done, length) => {
      into.set(target.bytes.subarray(offset, offset + length), done);
    });
  }

  /** DMA to memory. Returns false if the range is not all memory. Only a loader writes to ROM. */
  writeBytes(address: number, data: Uint8Array, evenRom = false): boolean {
    return this.eachPiece(address, data.length, ({ target, readOnly }, offset, done, length) => {
      if (evenRom || !readOnly) target.write(offset, data.subarray(done, done + length));
    });
  }

  /** Whether the whole range is RAM or ROM. */
  isMemory(address: number, length: number): boolean {
    return this.eachPiece(address, length, () => {});
  }

  private eachPiece(
    address: number,
    total: number,
    visit: (range: Range<Ram>, offset: number, done: number, length: number) => void,
  ): boolean {
    for (let done = 0; done < total; ) {
      const range = this.find(address + done);
      if (!(range?.target instanceof Ram)) return false;
      const length = Math.min(total - done, range.end - address - done);
      visit(range as Range<Ram>, address + done - range.base, done, length);
      done += length;
    }
    return true;
  }
}

function swap64(value: bigint): bigint {
  return joinWords(swapBytes(highWord(value), 4), swapBytes(lowWord(value), 4));
}

function clip(range: Range, start: number, end: number): Range[] {
  // Spelled out, so that every range has the same shape to V8.
  const { base, target, readOnly, bigEndian } = range;
  const clipped = {
    start: Math.max(range.start, start),
    end: Math.min(range.end, end),
    base,
    target,
    readOnly,
    bigEndian,
  };
  return clipped.start < clipped.end ? [clipped] : [];
}

function rangesOf({ start, end, base, target, readOnly, bigEndian }: Mapping): Range[] {
  if (!(target instanceof Bus)) return clip({ start, end, base, target, readOnly, bigEndian }, start, end);
  return target.ranges.flatMap((inner) =>
    clip({ ...inner, start: inner.start + base, end: inner.end + base, base: inner.base + base }, start, end),
  );
}

function flatten(mappings: readonly Mapping[]): Range[] {
  let visible: Range[] = [];
  for (const top of mappings.toSorted((a, b) => a.priority - b.priority).flatMap(rangesOf)) {
    visible = visible.flatMap((below) => [...clip(below, 0, top.start), ...clip(below, top.end, Infinity)]);
    visible.push(top);
  }
  return visible.sort((a, b) => a.start - b.start);
}
