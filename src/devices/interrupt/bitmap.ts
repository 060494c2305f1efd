/** Interrupt controllers keep a bit for each input: in one word, or in an array of them. */
import { merge } from "../../core/bits.ts";

export function withBit(word: number, bit: number, on: boolean): number {
  return merge(word, on ? -1 : 0, 1 << bit);
}

/** -1 if no bit is set. */
export function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

export function has(bitmap: Int32Array, bit: number): boolean {
  return (bitmap[bit >> 5] & (1 << bit)) !== 0;
}

export function put(bitmap: Int32Array, bit: number, on: boolean): void {
  if (on) bitmap[bit >> 5] |= 1 << bit;
  else bitmap[bit >> 5] &= ~(1 << bit);
}

/** The lowest bit that is set, or -1. */
export function lowest(bitmap: Int32Array): number {
  for (let i = 0; i < bitmap.length; i++) if (bitmap[i] !== 0) return 32 * i + lowestBit(bitmap[i]);
  return -1;
}

/** The highest bit that is set, or -1. */
export function highest(bitmap: Int32Array): number {
  for (let i = bitmap.length - 1; i >= 0; i--) if (bitmap[i] !== 0) return 32 * i + 31 - Math.clz32(bitmap[i]);
  return -1;
}
