/** Intel SDM 1, 8.3.7 to 8.3.10. The manual allows an error of a unit in the last place; these are rounded once. */
import { bitLength, Class, EXTENDED, Flag, type SoftFloat, type Unpacked } from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import {
  isNan,
  magnitudeOf,
  noteDenormals,
  type OfTwo,
  ofTopTwo,
  roundFully,
  twoResults,
  unary,
} from "./arithmetic.ts";
import { type Calculator, INDEFINITE, UNITY } from "./calculator.ts";
import { inSoftware, numeric } from "./operation.ts";
import {
  arctangent,
  cosine,
  FRACTION_BITS,
  fixed,
  growthOverX,
  LN2,
  logarithm,
  ONE,
  PI,
  type Ratio,
  sineOverX,
} from "./series.ts";
import { Status } from "./words.ts";

const MINUS_HALF = EXTENDED.pack(true, EXTENDED.bias - 1, EXTENDED.integerBit);

const abs = (value: bigint): bigint => (value < 0n ? -value : value);
const signedSignificand = (x: Unpacked): bigint => (x.negative ? -x.significand : x.significand);

/** Rounds `ratio * 2 ** exponent`, which counts as inexact even where it is not. */
function roundRatio(soft: SoftFloat, [numerator, denominator]: Ratio, exponent = 0): bigint {
  const above = abs(numerator);
  const below = abs(denominator);
  const shift = FRACTION_BITS + bitLength(below) - bitLength(above);
  const result = roundFully(
    soft,
    numerator < 0n !== denominator < 0n,
    (above << BigInt(shift)) / below,
    exponent - shift,
  );
  soft.flags |= soft.flags & Flag.Tiny ? Flag.Inexact | Flag.Underflow : Flag.Inexact;
  return result;
}

/** For |x| > 1 the result is undefined. */
const f2xm1 = unary((soft, a) => {
  const x = EXTENDED.unpack(a);
  if (isNan(x)) return soft.propagate(EXTENDED, [x]);
  if (x.class === Class.Zero) return a;
  if (x.class === Class.Infinite) return x.negative ? UNITY | EXTENDED.signBit : a;
  noteDenormals(soft, x);
  if (magnitudeOf(x) >= 0) {
    soft.flags |= Flag.Inexact;
    return a === (UNITY | EXTENDED.signBit) ? MINUS_HALF : a;
  }
  const power = signedSignificand(x) * LN2;
  return roundRatio(soft, [power * growthOverX(power << BigInt(x.exponent)), ONE * ONE], x.exponent);
});

/** `y * log2(significand * 2 ** exponent)`, for a positive, finite argument. */
function timesLogarithm(soft: SoftFloat, y: Unpacked, significand: bigint, exponent: number): bigint {
  // The argument is taken as a power of two, times something from 3/4 to 3/2.
  const bits = bitLength((4n * significand) / 3n) - 1;
  const [numerator, denominator] = logarithm(significand, 1n << BigInt(bits));
  const log = BigInt(bits + exponent) * denominator * LN2 + numerator * ONE;
  const negative = y.negative !== log < 0n;
  if (y.class === Class.Infinite) return log === 0n ? soft.invalid(EXTENDED) : EXTENDED.infinity(negative);
  if (y.class === Class.Zero || log === 0n) return EXTENDED.zero(negative);
  return roundRatio(soft, [signedSignificand(y) * log, denominator * LN2], y.exponent);
}

const yLog2X: OfTwo = (soft, x, y) => {
  if (x.negative && x.class !== Class.Zero) return soft.invalid(EXTENDED);
  if (x.class !== Class.Zero && x.class !== Class.Infinite) return timesLogarithm(soft, y, x.significand, x.exponent);
  if (y.class === Class.Zero) return soft.invalid(EXTENDED);
  if (x.class === Class.Zero && y.class !== Class.Infinite) soft.flags |= Flag.DivideByZero;
  return EXTENDED.infinity(y.negative !== (x.class === Class.Zero));
};

const yLog2XPlus1: OfTwo = (soft, x, y) => {
  if (x.class === Class.Zero) {
    return y.class === Class.Infinite ? soft.invalid(EXTENDED) : EXTENDED.zero(x.negative !== y.negative);
  }
  if (x.class === Class.Infinite) return yLog2X(soft, x, y);
  const exponent = Math.min(x.exponent, 0);
  const sum = (signedSignificand(x) << BigInt(x.exponent - exponent)) + (1n << BigInt(-exponent));
  return sum > 0n ? timesLogarithm(soft, y, sum, exponent) : soft.invalid(EXTENDED);
};

/** Two integers that are in the proportion of |x| to |y|. */
function proportion(x: Unpacked, y: Unpacked): Ratio {
  if (x.class === Class.Infinite || y.class === Class.Infinite) {
    return [BigInt(x.class === Class.Infinite), BigInt(y.class === Class.Infinite)];
  }
  if (y.class === Class.Zero) return [1n, 0n];
  const exponent = Math.min(x.exponent, y.exponent);
  return [x.significand << BigInt(x.exponent - exponent), y.significand << BigInt(y.exponent - exponent)];
}

const angle: OfTwo = (soft, x, y) => {
  const [across, up] = proportion(x, y);
  if (up === 0n && !x.negative) return EXTENDED.zero(y.negative);
  let ratio: Ratio = up > across ? [PI / 2n - fixed(arctangent(across, up)), ONE] : arctangent(up, across);
  if (x.negative) ratio = [PI - fixed(ratio), ONE];
  return roundRatio(soft, [y.negative ? -ratio[0] : ratio[0], ratio[1]]);
};

const intoSecond = (compute: OfTwo): Semantics => inSoftware((c) => c.finish(1, ofTopTwo(c, compute), 1));

/** Arguments are reduced by a pi of only 66 bits (Intel SDM 1, 8.3.8). Half of it is `HALF_PI * 2 ** PI_EXPONENT`. */
const PI_EXPONENT = -65;
const HALF_PI = PI >> BigInt(FRACTION_BITS + PI_EXPONENT + 1);

/** The sine and the cosine, over a common denominator. */
function circle(x: Unpacked): { sin: bigint; cos: bigint; radius: bigint } {
  const exponent = Math.min(x.exponent, PI_EXPONENT);
  const quarter = HALF_PI << BigInt(PI_EXPONENT - exponent);
  const whole = x.significand << BigInt(x.exponent - exponent);
  const turns = (whole + quarter / 2n) / quarter;
  const rest = whole - turns * quarter;
  const square = (rest * rest) << BigInt(2 * exponent + FRACTION_BITS);
  let sin = rest * sineOverX(square);
  let cos = cosine(square) << BigInt(-exponent);
  for (let turn = Number(turns & 3n); turn > 0; turn--) [sin, cos] = [cos, -sin];
  return { sin: x.negative ? -sin : sin, cos, radius: ONE << BigInt(-exponent) };
}

type Trigonometric = (soft: SoftFloat, x: Unpacked) => bigint;

function trigonometric(ratio: (point: ReturnType<typeof circle>) => Ratio, atZero?: bigint): Trigonometric {
  return (soft, x) => {
    if (x.class === Class.Infinite) return soft.invalid(EXTENDED);
    return x.class === Class.Zero ? (atZero ?? EXTENDED.zero(x.negative)) : roundRatio(soft, ratio(circle(x)));
  };
}

const sin = trigonometric((point) => [point.sin, point.radius]);
const cos = trigonometric((point) => [point.cos, point.radius], UNITY);
const tan = trigonometric((point) => [point.sin, point.cos]);
const one: Trigonometric = (_, x) => (x.class === Class.Infinite ? INDEFINITE : UNITY);

/** An argument of 2^63 or more is left as it is, and C2 says so. */
function isOutOfRange(c: Calculator, x: Unpacked): boolean {
  const outOfRange = x.class === Class.Normal && magnitudeOf(x) >= 63;
  if (outOfRange) c.setConditions(Status.C2, Status.C2);
  return outOfRange;
}

function replacing(compute: Trigonometric): Semantics {
  return inSoftware((c) => {
    const x = EXTENDED.unpack(c.st(0));
    c.setConditions(0, Status.C2);
    if (!c.has(0)) return c.finish(0, INDEFINITE);
    if (isNan(x)) return c.finish(0, c.soft.propagate(EXTENDED, [x]));
    noteDenormals(c.soft, x);
    c.finish(0, isOutOfRange(c, x) ? c.st(0) : compute(c.soft, x));
  });
}

function pushing(first: Trigonometric, second: Trigonometric): Semantics {
  return inSoftware((c) => {
    c.setConditions(0, Status.C2);
    twoResults(c, (soft, x) => (isOutOfRange(c, x) ? [] : [first(soft, x), second(soft, x)]));
  });
}

export const transcendentals: readonly Instruction[] = [
  numeric("f2xm1", "d9 f0", f2xm1),
  numeric("fyl2x", "d9 f1", intoSecond(yLog2X)),
  numeric("fyl2xp1", "d9 f9", intoSecond(yLog2XPlus1)),
  numeric("fpatan", "d9 f3", intoSecond(angle)),
  numeric("fsin", "d9 fe", replacing(sin)),
  numeric("fcos", "d9 ff", replacing(cos)),
  numeric("fsincos", "d9 fb", pushing(sin, cos)),
  numeric("fptan", "d9 f2", pushing(tan, one)),
];
