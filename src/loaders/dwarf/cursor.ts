import { type FileView, stringAt } from "../file-view.ts";

const LONGEST_LEB128 = 10;
/** In place of a unit's length, it says that the unit is in the 64-bit format. */
const DWARF64 = 0xffff_ffff;

/** Reads the data representations of DWARF 5, chapter 7, one after another. It throws a `UserError` at the end. */
export class Cursor {
  position = 0;

  constructor(readonly view: FileView) {}

  get atEnd(): boolean {
    return this.position >= this.view.bytes.length;
  }

  bytes(length: number): Uint8Array {
    this.position += length;
    return this.view.slice(this.position - length, length);
  }

  byte(): number {
    return this.view.u8(this.position++);
  }

  fixed(length: number): number {
    const bytes = this.bytes(length);
    const append = (value: number, byte: number): number => 256 * value + byte;
    return this.view.bigEndian ? bytes.reduce(append, 0) : bytes.reduceRight(append, 0);
  }

  unsigned(): number {
    return this.leb128(false);
  }

  signed(): number {
    return this.leb128(true);
  }

  string(): string {
    const start = this.position;
    while (this.byte() !== 0);
    return stringAt(this.view.bytes, start);
  }

  /** Section 7.4: the length of a unit, and the size of the offsets in it. */
  initialLength(): [length: number, offsetSize: 4 | 8] {
    const length = this.fixed(4);
    return length === DWARF64 ? [this.fixed(8), 8] : [length, 4];
  }

  private leb128(signed: boolean): number {
    let value = 0;
    for (let index = 0; index < LONGEST_LEB128; index++) {
      const byte = this.byte();
      const isLast = byte < 0x80;
      const isNegative = signed && isLast && byte >= 0x40;
      value += ((byte & 0x7f) - (isNegative ? 0x80 : 0)) * 128 ** index;
      if (isLast) return value;
    }
    throw this.view.damaged("a number has no end");
  }
}
