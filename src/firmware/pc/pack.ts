/** Lays out the little-endian structures that a BIOS hands to software. */

export type Bytes = Iterable<number>;

export function u16(...values: number[]): number[] {
  return values.flatMap((value) => [value & 0xff, (value >>> 8) & 0xff]);
}

export function u32(...values: number[]): number[] {
  return values.flatMap((value) => u16(value, value >>> 16));
}

export function u64(...values: number[]): number[] {
  return values.flatMap((value) => u32(value, Math.floor(value / 2 ** 32)));
}

export function zeros(count: number): number[] {
  return new Array(count).fill(0);
}

/** Padded with spaces up to `length`. */
export function ascii(text: string, length = text.length): number[] {
  return Array.from(text.padEnd(length), (character) => character.charCodeAt(0));
}

/** UTF-8, with a NUL at the end. */
export function cString(text: string): Uint8Array {
  return new TextEncoder().encode(`${text}\0`);
}

/** A number stands for one byte. */
export function pack(...parts: (number | Bytes)[]): Uint8Array {
  return Uint8Array.from(parts.flatMap((part) => (typeof part === "number" ? part : [...part])));
}

/** Sets the byte at `offset`, so that all the bytes add up to zero. */
export function withChecksum(bytes: Uint8Array, offset: number): Uint8Array {
  let sum = 0;
  for (let i = 0; i < bytes.length; i++) sum += bytes[i];
  bytes[offset] -= sum;
  return bytes;
}

/** A real-mode pointer, as it is stored: the offset in the low half. */
export function farPointer(segment: number, offset: number): number {
  return segment * 0x1_0000 + offset;
}

/** The address that a real-mode pointer leads to. */
export function linear(pointer: number): number {
  return (pointer >>> 16) * 16 + (pointer & 0xffff);
}
