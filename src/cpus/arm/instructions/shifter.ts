/** The second operand of data-processing instructions (A5.2.4, A6.3.2 and A8.4). */
import { bits } from "../../../core/bits.ts";
import type { I32 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";

export enum Shift {
  Lsl,
  Lsr,
  Asr,
  Ror,
}
export const SHIFT_NAMES = ["lsl", "lsr", "asr", "ror"];

export interface Shifted {
  readonly value: I32;
  /** Works out the carry, if there is one and if anyone asks. */
  readonly carry?: () => I32;
}

function rotateRight(value: number, count: number): number {
  return (value >>> count) | (value << (32 - count));
}

/** The value of a modified immediate, signed. */
export function expandImmediate(i: number, thumb: boolean): number {
  if (!thumb) return rotateRight(i & 0xff, 2 * (i >> 8));
  if (i >> 10 !== 0) return rotateRight(0x80 | (i & 0x7f), i >> 7);
  return Math.imul(i & 0xff, [1, 0x0001_0001, 0x0100_0100, 0x0101_0101][bits(i, 9, 8)]);
}

export function modifiedImmediate(cpu: Decoder, i: number): Shifted {
  const value = expandImmediate(i, cpu.thumb);
  const rotated = i >> (cpu.thumb ? 10 : 8) !== 0;
  return { value: cpu.constant(value), carry: rotated ? () => cpu.constant(value >>> 31) : undefined };
}

/** An amount of 0 encodes a shift right by 32, or RRX. */
export function shiftByImmediate(cpu: Decoder, value: I32, shift: Shift, amount: number): Shifted {
  if (shift === Shift.Lsl) {
    if (amount === 0) return { value, carry: undefined };
    return { value: value.shl(amount), carry: () => value.bits(32 - amount, 32 - amount) };
  }
  if (shift === Shift.Ror && amount === 0) {
    return { value: value.shrU(1).or(cpu.flags.carry().shl(31)), carry: () => value.and(1) };
  }
  const last = (amount - 1) & 31;
  const carry = (): I32 => value.bits(last, last);
  if (shift === Shift.Ror) return { value: value.rotr(amount), carry };
  if (shift === Shift.Asr) return { value: value.shrS(amount || 31), carry };
  return { value: amount === 0 ? cpu.constant(0) : value.shrU(amount), carry };
}

export function shiftByRegister(cpu: Decoder, value: I32, shift: Shift, register: I32): Shifted {
  const amount = register.and(0xff);
  const shifted = (by: I32): I32 => {
    if (shift === Shift.Ror) return value.rotr(by);
    if (shift === Shift.Asr) return value.shrS(by.ltU(32).select(by, 31));
    return by.ltU(32).select(shift === Shift.Lsl ? value.shl(by) : value.shrU(by), 0);
  };
  // The carry is the bit that is about to leave after a shift by one less.
  const lastOut = (): I32 => (shift === Shift.Lsl ? shifted(amount.sub(1)).shrU(31) : shifted(amount.sub(1)).and(1));
  return { value: shifted(amount), carry: () => amount.select(lastOut(), cpu.flags.carry()) };
}

/** What follows a register that is shifted by an immediate. */
export function shiftSyntax(shift: Shift, amount: number): string {
  if (amount === 0 && shift === Shift.Lsl) return "";
  return amount === 0 && shift === Shift.Ror ? ", rrx" : `, ${SHIFT_NAMES[shift]} #${amount || 32}`;
}

/** An ARM immediate that an assembler would have encoded otherwise is shown with its rotation. */
export function immediateSyntax(i: number, thumb: boolean): string {
  const value = expandImmediate(i, thumb);
  if (thumb) return `#${value >>> 0}`;
  let rotation = 0;
  while (rotateRight(value, 32 - 2 * rotation) >>> 0 > 0xff) rotation++;
  return rotation === i >> 8 ? `#${value}` : `#${i & 0xff}, ${2 * (i >> 8)}`;
}
