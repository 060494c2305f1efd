/** The low `width` bits of `value`, as a signed number. */
export function signExtend(value: number, width: number): number {
  return (value << (32 - width)) >> (32 - width);
}

/** Bits `high` to `low` of `value`, in the order that manuals write them. */
export function bits(value: number, high: number, low: number): number {
  return (value << (31 - high)) >>> (31 - high + low);
}

/** `value` with the bits under `mask` taken from `replacement`. */
export function merge(value: number, replacement: number, mask: number): number {
  return ((value & ~mask) | (replacement & mask)) >>> 0;
}

/** All ones, for a value of 1, 2 or 4 bytes. */
export function sizeMask(size: number): number {
  return 0xffff_ffff >>> (32 - 8 * size);
}

/** Reverses the order of the low `size` bytes. */
export function swapBytes(value: number, size: number): number {
  const swapped = (value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24);
  return swapped >>> (32 - 8 * size);
}

export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

export function joinWords(low: number, high: number): bigint {
  return (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

export function lowWord(value: bigint): number {
  return Number(value & 0xffff_ffffn);
}

export function highWord(value: bigint): number {
  return lowWord(value >> 32n);
}

export function hex(value: number | bigint, digits = 1): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}

export const KiB = 1024;
export const MiB = 1024 * KiB;
