/**
 * Extended arithmetic in IR, on 64-bit integers. It is exact in every rounding mode and precision, but covers only
 * zeros and normal numbers, and so raises nothing but inexact.
 */
import { type Builder, type I32, type I64, Type } from "../../../dyntrans/index.ts";
import { EXTENDED, type Format, Relation, Rounding } from "../../float/index.ts";
import { ROUNDINGS } from "./words.ts";

export interface Extended {
  /** 1 or 0. */
  readonly negative: I32;
  /** Biased. */
  readonly exponent: I32;
  readonly significand: I64;
  /** 1 if it is a zero or a normal number, and so were those it came from. Otherwise the rest means nothing. */
  readonly ordinary: I32;
}

/** A result before rounding. `rest` continues the significand, with its lowest bit set if it was cut short. */
export interface Unrounded extends Extended {
  readonly rest: I64;
}

/** What rounding did, as 1 or 0. */
export interface Rounded {
  readonly inexact: I32;
  readonly up: I32;
}

const TOP_BIT = EXTENDED.integerBit;
const SIGN_POSITION = EXTENDED.exponentBits;
const [NEAREST, DOWN, UP] = [Rounding.NearestEven, Rounding.Down, Rounding.Up].map((mode) => ROUNDINGS.indexOf(mode));

function isNormalExponent(exponent: I32, format: Format): I32 {
  return exponent.sub(1).ltU(2 * format.bias);
}

const isZero = (x: Extended): I32 => x.significand.eq(0);

function isSmaller(a: Extended, b: Extended): I32 {
  return a.exponent.eq(b.exponent).select(a.significand.ltU(b.significand), a.exponent.ltU(b.exponent));
}

/** The bits that a right shift by 0 to 63 loses, at the top of a word. */
function shiftedOut(value: I64, count: I32): I64 {
  return value.shl(1).shl(count.not());
}

/** Shifts right by any count, into a significand and a rest. */
function align(value: I64, distance: I32): [I64, I64] {
  const count = distance.ltU(128).select(distance, 127);
  const kept = value.shrU(count);
  const lost = shiftedOut(value, count);
  const near = count.ltU(64);
  return [near.select(kept, 0), near.select(lost, kept.or(lost.ne(0).signExtend()))];
}

/** The significand may be zero only if the rest is too. */
function normalize(x: Unrounded): Unrounded {
  const count = x.significand.clz().low();
  const significand = x.significand.shl(count).or(x.rest.shrU(1).shrU(count.not()));
  return { ...x, significand, rest: x.rest.shl(count), exponent: x.exponent.sub(count) };
}

/** @param mode The rounding control field. */
function decide(mode: I32, negative: I32, kept: I64, rest: I64): Rounded {
  const inexact = rest.ne(0);
  const outward = mode.eq(negative.select(DOWN, UP)).and(inexact);
  return { inexact, up: mode.eq(NEAREST).select(rest.or(kept.and(1)).gtU(TOP_BIT), outward) };
}

/** Rounds away `rest`, and the low `dropped` bits of the significand. */
export function round(x: Unrounded, mode: I32, dropped: I32): Extended & Rounded {
  const kept = x.significand.shrU(dropped);
  const rest = dropped.select(shiftedOut(x.significand, dropped).or(x.rest.ne(0).signExtend()), x.rest);
  const { inexact, up } = decide(mode, x.negative, kept, rest);
  const sum = kept.add(up.signExtend()).shl(dropped);
  const carry = sum.eq(0).and(up);
  const exponent = x.exponent.add(carry);
  const zero = isZero(x);
  return {
    negative: x.negative,
    exponent: zero.select(0, exponent),
    significand: carry.select(TOP_BIT, sum),
    ordinary: x.ordinary.and(zero.or(x.exponent.gtS(0).and(isNormalExponent(exponent, EXTENDED)))),
    inexact,
    up,
  };
}

export type Calculation = (ir: Builder, a: Extended, b: Extended, mode: I32) => Unrounded;

const add: Calculation = (_, a, b, mode) => {
  const swap = isSmaller(a, b);
  const large = swap.select(b.significand, a.significand);
  const exponent = swap.select(b.exponent, a.exponent);
  const distance = exponent.sub(swap.select(a.exponent, b.exponent));
  const [small, tail] = align(swap.select(a.significand, b.significand), distance);
  const opposite = a.negative.xor(b.negative);
  const high = opposite.select(large.sub(small).sub(tail.ne(0).signExtend()), large.add(small));
  const low = opposite.select(tail.neg(), tail);

  const carry = high.ltU(large).and(opposite.xor(1));
  const cancelled = high.eq(0).and(opposite);
  const significand = carry.select(high.shrU(1).or(TOP_BIT), cancelled.select(low, high));
  const vanished = cancelled.and(low.eq(0));
  return normalize({
    negative: vanished.select(mode.eq(DOWN), swap.select(b.negative, a.negative)),
    exponent: exponent.add(carry).sub(cancelled.mul(64)),
    significand,
    rest: carry.select(high.shl(63).or(low.shrU(1)).or(low.and(1)), cancelled.select(0, low)),
    ordinary: a.ordinary.and(b.ordinary),
  });
};

const sub: Calculation = (ir, a, b, mode) => add(ir, a, { ...b, negative: b.negative.xor(1) }, mode);

const mul: Calculation = (ir, a, b) =>
  normalize({
    negative: a.negative.xor(b.negative),
    exponent: a.exponent.add(b.exponent).sub(EXTENDED.bias - 1),
    significand: ir.op("i64.mul_high_u", a.significand, b.significand),
    rest: a.significand.mul(b.significand),
    ordinary: a.ordinary.and(b.ordinary),
  });

/** One 32-bit digit of a long division, and what remains. The guess is at most 2 too large (Knuth 4.3.1). */
function divideStep(remainder: I64, nextDigit: I64 | 0, divisor: I64): [I64, I64] {
  const leading = divisor.shrU(32);
  const guess = remainder.divU(leading);
  const available = remainder.sub(guess.mul(leading)).shl(32).or(nextDigit);
  const owed = guess.mul(divisor.low().zeroExtend());
  const excess = owed.gtU(available).select(owed.sub(available).gtU(divisor).add(1), 0).signExtend();
  return [guess.sub(excess), available.sub(owed).add(excess.mul(divisor))];
}

const div: Calculation = (_, a, b) => {
  const divisor = b.significand;
  const halved = a.significand.geU(divisor);
  const lastBit = a.significand.and(halved.signExtend()).shl(31);
  const [high, partial] = divideStep(a.significand.shrU(halved), lastBit, divisor);
  const [low, remainder] = divideStep(partial, 0, divisor);
  const overHalf = remainder.gtU(divisor.sub(remainder));
  return {
    negative: a.negative.xor(b.negative),
    exponent: a.exponent
      .sub(b.exponent)
      .add(halved)
      .add(EXTENDED.bias - 1),
    significand: high.shl(32).or(low),
    rest: overHalf.signExtend().shl(63).or(remainder.ne(0).signExtend()),
    ordinary: a.ordinary.and(b.ordinary).and(divisor.ne(0)),
  };
};

export const CALCULATIONS = { add, sub, mul, div };

/** One of the `outcomes`, which go by `Relation`. */
export function compare(a: Extended, b: Extended, outcomes: readonly number[]): I32 {
  const opposite = a.negative.xor(b.negative);
  const same = a.exponent.eq(b.exponent).and(a.significand.eq(b.significand));
  const equal = same.and(opposite.xor(1).or(isZero(a)));
  const less = opposite.select(a.negative, isSmaller(a, b).xor(a.negative));
  return equal.select(outcomes[Relation.Equal], less.select(outcomes[Relation.Less], outcomes[Relation.Greater]));
}

/** From the two parts of the 80 bits. */
export function fromParts(significand: I64, upper: I32): Extended {
  const exponent = upper.bits(SIGN_POSITION - 1, 0);
  const zero = exponent.eq(0).and(significand.eq(0));
  const ordinary = isNormalExponent(exponent, EXTENDED).and(significand.ltS(0)).or(zero);
  return { negative: upper.shrU(SIGN_POSITION), exponent, significand, ordinary };
}

export const upperPart = (x: Extended): I32 => x.negative.shl(SIGN_POSITION).or(x.exponent);

/** From the bits of a single or a double. */
export function fromReal(format: Format, bits: I64): Extended {
  const exponent = bits.bits(format.bits - 2, format.precision - 1).low();
  const normal = isNormalExponent(exponent, format);
  return {
    negative: bits.shrU(format.bits - 1).low(),
    exponent: normal.select(exponent.add(EXTENDED.bias - format.bias), 0),
    significand: normal.select(bits.shl(EXTENDED.precision - format.precision).or(TOP_BIT), 0),
    ordinary: normal.or(bits.shl(65 - format.bits).eq(0)),
  };
}

export function fromInteger(ir: Builder, value: I64): Extended {
  const negative = value.ltS(0);
  const magnitude = negative.select(value.neg(), value);
  const count = magnitude.clz().low();
  return {
    negative,
    exponent: value.eq(0).select(0, count.neg().add(EXTENDED.bias + 63)),
    significand: magnitude.shl(count),
    ordinary: ir.constant(Type.I32, 1),
  };
}

/** What goes to memory, if it `fits`. */
export interface Stored extends Rounded {
  readonly bits: I64;
  readonly fits: I32;
}

export type Conversion = (ir: Builder, x: Extended, mode: I32) => Stored;

export function toReal(ir: Builder, format: Format, x: Extended, mode: I32): Stored {
  const dropped = EXTENDED.precision - format.precision;
  const rounded = round({ ...x, rest: ir.constant(Type.I64, 0) }, mode, ir.constant(Type.I32, dropped));
  const exponent = rounded.exponent.sub(EXTENDED.bias - format.bias);
  const fraction = rounded.significand.shl(1).shrU(dropped + 1);
  const magnitude = isZero(x).select(
    0,
    exponent
      .signExtend()
      .shl(format.precision - 1)
      .or(fraction),
  );
  const fits = rounded.ordinary.and(isZero(x).or(isNormalExponent(exponent, format).and(exponent.ne(1))));
  return { ...rounded, bits: magnitude.or(x.negative.signExtend().shl(format.bits - 1)), fits };
}

export function toInteger(width: number, x: Extended, mode: I32): Stored {
  const distance = x.exponent.neg().add(EXTENDED.bias + 63);
  const [whole, rest] = align(x.significand, distance);
  const rounded = decide(mode, x.negative, whole, rest);
  const magnitude = whole.add(rounded.up.signExtend());
  const fits = x.ordinary.and(distance.gtS(0)).and(magnitude.shrU(width - 1).eq(0));
  return { ...rounded, bits: x.negative.select(magnitude.neg(), magnitude), fits };
}
