import { alignUp } from "../../../core/bits.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { Access } from "../../../dyntrans/index.ts";
import { fail } from "../../errno.ts";
import type { AddressSpace } from "./address-space.ts";

const PATH_MAX = 4096;

export interface DataModel {
  readonly wordSize: 4 | 8;
  readonly bigEndian: boolean;
}

/**
 * A process's memory, as system calls reach it. A bad address fails with EFAULT.
 *
 * A *layout* describes a C structure, a letter for each field: `b`, `h`, `i` and `q` have 1, 2, 4 and 8 bytes,
 * `w` is a long or a pointer, and `n` has 8 bytes of which the low 4 count. Those of 8 bytes are read as signed.
 */
export class UserMemory {
  constructor(
    readonly space: AddressSpace,
    private readonly model: DataModel,
  ) {}

  read(address: number, length: number): Buffer {
    if (length < 0 || length > this.space.pages.ram.size) fail("EFAULT");
    const data = Buffer.allocUnsafe(length);
    const { bytes } = this.space.pages.ram;
    this.eachPiece(address, length, Access.Read, (physical, done, size) => {
      data.set(bytes.subarray(physical, physical + size), done);
    });
    return data;
  }

  write(address: number, data: Uint8Array): void {
    this.eachPiece(address, data.length, Access.Write, (physical, done, size) => {
      this.space.pages.ram.write(physical, data.subarray(done, done + size));
    });
  }

  /** The bytes before a NUL, or undefined if there are more than `most`. */
  terminated(address: number, most: number): Buffer | undefined {
    const { bytes } = this.space.pages.ram;
    for (let length = 0; length <= most; ) {
      const physical = this.resolve(address + length, Access.Read);
      const rest = bytes.subarray(physical, alignUp(physical + 1, PAGE_SIZE));
      const end = rest.indexOf(0);
      if (end >= 0) return length + end <= most ? this.read(address, length + end) : undefined;
      length += rest.length;
    }
    return undefined;
  }

  path(address: number): string {
    return (this.terminated(address, PATH_MAX - 1) ?? fail("ENAMETOOLONG")).toString();
  }

  sizeOf(layout: string): number {
    let size = 0;
    for (const letter of layout) size = alignUp(size, this.widthOf(letter)) + this.widthOf(letter);
    return size;
  }

  unpack(address: number, layout: string): number[] {
    const data = this.read(address, this.sizeOf(layout));
    const { bigEndian } = this.model;
    const read = (at: number, width: number): number =>
      bigEndian ? data.readUIntBE(at, width) : data.readUIntLE(at, width);
    let next = 0;
    return Array.from(layout, (letter) => {
      const width = this.widthOf(letter);
      const at = alignUp(next, width);
      next = at + width;
      if (width < 8) return read(at, width);
      const [low, high] = bigEndian ? [at + 4, at] : [at, at + 4];
      return read(low, 4) + (letter === "n" ? 0 : (read(high, 4) | 0) * 2 ** 32);
    });
  }

  /** Fields for which there is no value are zero. */
  encode(layout: string, values: readonly (number | bigint)[]): Buffer {
    const data = Buffer.alloc(this.sizeOf(layout));
    let next = 0;
    for (const [index, letter] of [...layout].entries()) {
      const width = this.widthOf(letter);
      const at = alignUp(next, width);
      next = at + width;
      let value = BigInt(values[index] ?? 0);
      for (let byte = 0; value !== 0n && byte < width; byte++, value >>= 8n) {
        data[this.model.bigEndian ? next - 1 - byte : at + byte] = Number(value & 0xffn);
      }
    }
    return data;
  }

  pack(address: number, layout: string, values: readonly (number | bigint)[]): void {
    this.write(address, this.encode(layout, values));
  }

  /** For the many arguments that may be null. */
  packIfWanted(address: number, layout: string, values: readonly (number | bigint)[]): void {
    if (address !== 0) this.pack(address, layout, values);
  }

  word(address: number): number {
    return this.unpack(address, "w")[0];
  }

  /** An array of longs as one number, the first the lowest: a set of signals or of descriptors, or one register. */
  readBits(address: number, bytes: number, wordSize: number = this.model.wordSize): bigint {
    const data = this.read(address, alignUp(bytes, wordSize));
    if (this.model.bigEndian) wordSize === 4 ? data.swap32() : data.swap64();
    return BigInt(`0x0${data.reverse().toString("hex")}`);
  }

  writeBits(address: number, bytes: number, bits: bigint): void {
    const { wordSize } = this.model;
    const words = Array.from(
      { length: Math.ceil(bytes / wordSize) },
      (_, index) => bits >> BigInt(8 * wordSize * index),
    );
    this.pack(address, "w".repeat(words.length), words);
  }

  private widthOf(letter: string): number {
    return letter === "w" ? this.model.wordSize : letter === "i" ? 4 : letter === "h" ? 2 : letter === "b" ? 1 : 8;
  }

  private resolve(address: number, access: Access): number {
    const physical = this.space.resolve(address, access);
    return physical < 0 ? fail("EFAULT") : physical;
  }

  private eachPiece(
    address: number,
    length: number,
    access: Access,
    visit: (physical: number, done: number, size: number) => void,
  ): void {
    for (let done = 0; done < length; ) {
      const physical = this.resolve(address + done, access);
      const size = Math.min(length - done, PAGE_SIZE - (physical % PAGE_SIZE));
      visit(physical, done, size);
      done += size;
    }
  }
}
