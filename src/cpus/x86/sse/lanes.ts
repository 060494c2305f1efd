/** Vector constants, and ways to move lanes about. Sizes are in bytes. */
import type { Builder, V128 } from "../../../dyntrans/index.ts";

export const VECTOR_BYTES = 16;
/** As the source of a lane. */
export const ZERO = -1;

/** WebAssembly's names for vectors of integers, by the size of a lane. */
export const SHAPES: Readonly<Record<number, string>> = { 1: "i8x16", 2: "i16x8", 4: "i32x4", 8: "i64x2" };

export function vectorOf(size: number, lane: (index: number) => number | bigint): bigint {
  let vector = 0n;
  for (let index = VECTOR_BYTES / size - 1; index >= 0; index--) {
    vector = (vector << BigInt(8 * size)) | BigInt.asUintN(8 * size, BigInt(lane(index)));
  }
  return vector;
}

function byteIndexes(size: number, source: (lane: number) => number): bigint {
  return vectorOf(1, (byte) => {
    const lane = source(Math.floor(byte / size));
    return lane < 0 ? ZERO : lane * size + (byte % size);
  });
}

/** Each lane comes from the lane of `a` that `source` names, or is zero if there is none. */
export function permute(ir: Builder, size: number, a: V128, source: (lane: number) => number): V128 {
  return ir.op("i8x16.swizzle", a, byteIndexes(size, source));
}

/** Like `permute`, with the lanes of `b` numbered after those of `a`. */
export function shuffle(ir: Builder, size: number, a: V128, b: V128, source: (lane: number) => number): V128 {
  return ir.op("i8x16.shuffle", a, b, byteIndexes(size, source));
}

/** The first or second lane of each pair in the low `width` bytes of `a`, and then of `b`. */
export function deinterleave(ir: Builder, size: number, a: V128, b: V128, which: 0 | 1, width = VECTOR_BYTES): V128 {
  const pairs = width / size / 2;
  return shuffle(ir, size, a, b, (lane) => 2 * (lane % pairs) + which + (lane < pairs ? 0 : VECTOR_BYTES / size));
}

/** All ones in the lanes whose bits are set in `bits`. */
export function laneMask(size: number, bits: number): bigint {
  return vectorOf(size, (lane) => -((bits >> lane) & 1));
}

/** An integer lane, without its sign. */
export function extract(size: number, lane: number): string {
  return `${SHAPES[size]}.extract_lane${size < 4 ? "_u" : ""} ${lane}`;
}

export function replace(size: number, lane: number): string {
  return `${SHAPES[size]}.replace_lane ${lane}`;
}
