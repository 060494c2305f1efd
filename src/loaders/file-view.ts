import { UserError } from "../core/errors.ts";

const text = new TextDecoder();

/** Reads the fields of a binary file, and refuses the file when one lies beyond its end. */
export class FileView {
  private readonly view: DataView;

  constructor(
    readonly name: string,
    readonly bytes: Uint8Array,
    readonly bigEndian: boolean,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  u8(offset: number): number {
    return this.view.getUint8(this.checked(offset, 1));
  }

  u16(offset: number): number {
    return this.view.getUint16(this.checked(offset, 2), !this.bigEndian);
  }

  u32(offset: number): number {
    return this.view.getUint32(this.checked(offset, 4), !this.bigEndian);
  }

  u64(offset: number): bigint {
    return this.view.getBigUint64(this.checked(offset, 8), !this.bigEndian);
  }

  slice(offset: number, length: number): Uint8Array {
    return this.bytes.subarray(this.checked(offset, length), offset + length);
  }

  contains(offset: number, length: number): boolean {
    return offset + length <= this.bytes.length;
  }

  /** The error for a file whose fields contradict each other. */
  damaged(reason: string): UserError {
    return new UserError(`${this.name} is damaged: ${reason}.\nBuild or copy it again.`);
  }

  private checked(offset: number, length: number): number {
    if (this.contains(offset, length)) return offset;
    throw new UserError(
      `${this.name} is truncated: it has ${this.bytes.length} bytes, and needs ${offset + length}.\nBuild or copy it again.`,
    );
  }
}

const LONGEST_NAME = 4096;

/** The text from `offset` up to a NUL. */
export function stringAt(bytes: Uint8Array, offset: number): string {
  const rest = bytes.subarray(offset, offset + LONGEST_NAME);
  const end = rest.indexOf(0);
  return text.decode(end < 0 ? rest : rest.subarray(0, end));
}

export function startsWith(bytes: Uint8Array, magic: readonly number[]): boolean {
  return magic.every((byte, index) => bytes[index] === byte);
}
