/** The x87's basic arithmetic (Intel SDM 1, 8.3.5). */

import { bitLength, Class, EXTENDED, Flag, type SoftFloat, type Unpacked } from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import { type Calculator, INDEFINITE } from "./calculator.ts";
import { CALCULATIONS, type Calculation } from "./fast-numbers.ts";
import * as fast from "./fast-paths.ts";
import { type CommonFormat, INTEGER16, INTEGER32, type MemoryFormat, REAL32, REAL64 } from "./formats.ts";
import { inSoftware, numeric } from "./operation.ts";
import { Status } from "./words.ts";

export const isNan = (x: Unpacked): boolean => x.class >= Class.Nan;

/** The exponent of the leading bit. */
export const magnitudeOf = (x: Unpacked): number => x.exponent + bitLength(x.significand) - 1;

export function noteDenormals(soft: SoftFloat, ...operands: Unpacked[]): void {
  if (operands.some((x) => x.class === Class.Denormal)) soft.flags |= Flag.DenormalInput;
}

/** Precision control applies only to the four operations and the square root. */
export function roundFully(soft: SoftFloat, negative: boolean, significand: bigint, exponent: number): bigint {
  return soft.round(EXTENDED, negative, significand, exponent, EXTENDED.precision);
}

/** The formats of a second operand in memory, with the first byte of the instructions that take it. */
export const SECOND_OPERANDS = [
  { prefix: "f", opcode: "d8", format: REAL32 },
  { prefix: "f", opcode: "dc", format: REAL64 },
  { prefix: "fi", opcode: "da", format: INTEGER32 },
  { prefix: "fi", opcode: "de", format: INTEGER16 },
];

/** Works on ST(0) and the memory operand. A denormal there is reported only if nothing more pressing is. */
export function withMemory<T>(c: Calculator, format: MemoryFormat, compute: (top: bigint, other: bigint) => T): T {
  const { soft } = c;
  const other = format.load(soft, c.unit.operand);
  const denormal = soft.flags;
  soft.flags = 0;
  const result = compute(c.st(0), other);
  if (!(soft.flags & (Flag.Invalid | Flag.DivideByZero)) && !isNan(EXTENDED.unpack(c.st(0)))) soft.flags |= denormal;
  return result;
}

type Basic = keyof typeof CALCULATIONS;

/** @param digit The reg field when the result goes to ST(0). When it goes to ST(i), reversed forms trade places. */
function basic(verb: Basic, digit: number, reversed = false): Instruction[] {
  const name = reversed ? `${verb}r` : verb;
  const otherDigit = digit < 4 ? digit : digit ^ 1;
  const compute = ({ soft }: Calculator, a: bigint, b: bigint): bigint =>
    reversed ? soft[verb](EXTENDED, b, a) : soft[verb](EXTENDED, a, b);
  const calculation: Calculation = reversed
    ? (ir, a, b, mode) => CALCULATIONS[verb](ir, b, a, mode)
    : CALCULATIONS[verb];
  const onStack = (toTop: boolean, pops: number): Semantics => {
    const [target, other] = toTop ? [fast.top, fast.named] : [fast.named, fast.top];
    const slow = inSoftware((c, i) => {
      const [to, from] = toTop ? [0, i] : [i, 0];
      c.finish(to, c.has(0, i) ? compute(c, c.st(to), c.st(from)) : INDEFINITE, pops);
    });
    return fast.orElse(fast.calculate(calculation, target, other, pops), slow);
  };
  const fromMemory = (format: CommonFormat): Semantics =>
    fast.orElse(
      fast.calculate(calculation, fast.top, fast.always(format.emitLoad), 0),
      inSoftware((c) => c.finish(0, c.has(0) ? withMemory(c, format, (a, b) => compute(c, a, b)) : INDEFINITE)),
    );
  return [
    numeric(`f${name} ST,STi`, `d8 /${digit}`, onStack(true, 0)),
    numeric(`f${name} STi,ST`, `dc /${otherDigit}`, onStack(false, 0)),
    numeric(`f${name}p STi,ST`, `de /${otherDigit}`, onStack(false, 1)),
    ...SECOND_OPERANDS.map(({ prefix, opcode, format }) =>
      numeric(`${prefix}${name} ${format.operand}`, `${opcode} /${digit}`, fromMemory(format)),
    ),
  ];
}

export function unary(compute: (soft: SoftFloat, a: bigint) => bigint): Semantics {
  return inSoftware((c) => c.finish(0, c.has(0) ? compute(c.soft, c.st(0)) : INDEFINITE));
}

/** A function of ST(0) and ST(1), neither of which is a NaN. */
export type OfTwo = (soft: SoftFloat, x: Unpacked, y: Unpacked) => bigint;

export function ofTopTwo(c: Calculator, compute: OfTwo): bigint {
  if (!c.has(0, 1)) return INDEFINITE;
  const { soft } = c;
  const x = EXTENDED.unpack(c.st(0));
  const y = EXTENDED.unpack(c.st(1));
  if (isNan(x) || isNan(y)) return soft.propagate(EXTENDED, [x, y]);
  const result = compute(soft, x, y);
  if (!(soft.flags & (Flag.Invalid | Flag.DivideByZero))) noteDenormals(soft, x, y);
  return result;
}

/** Enough to take any number out of range, even with its exponent wrapped around. */
const LARGEST_SCALE = 1 << 17;

const scale: OfTwo = (soft, x, y) => {
  if (y.class === Class.Infinite) {
    if (x.class === (y.negative ? Class.Infinite : Class.Zero)) return soft.invalid(EXTENDED);
    return y.negative ? EXTENDED.zero(x.negative) : EXTENDED.infinity(x.negative);
  }
  if (x.class === Class.Infinite) return EXTENDED.infinity(x.negative);
  const steps = Math.min(Number(y.significand << BigInt(y.exponent)), LARGEST_SCALE);
  const result = roundFully(soft, x.negative, x.significand, x.exponent + (y.negative ? -steps : steps));
  // Even a wrapped exponent may not hold it (Intel SDM 1, 8.5.4 and 8.5.5).
  if (result === EXTENDED.infinity(x.negative)) soft.flags |= Flag.Inexact | Flag.RoundedUp;
  if (result === EXTENDED.zero(x.negative) && x.class !== Class.Zero) soft.flags |= Flag.Inexact;
  return result;
};

/** Where the low bits of FPREM's quotient go. */
const QUOTIENT_BITS = [Status.C1, Status.C3, Status.C0];

/** With exponents 64 or more apart, it gets 32 to 63 bits closer and sets C2. */
function remainder(toNearest: boolean): Semantics {
  return inSoftware((c) => {
    let conditions = 0;
    const result = ofTopTwo(c, (soft, x, y) => {
      if (x.class === Class.Infinite || y.class === Class.Zero) return soft.invalid(EXTENDED);
      if (y.class === Class.Infinite || x.class === Class.Zero)
        return roundFully(soft, x.negative, x.significand, x.exponent);
      const apart = magnitudeOf(x) - magnitudeOf(y);
      const skipped = apart < 64 ? 0 : apart - (32 + (apart % 32));
      const exponent = Math.min(x.exponent, y.exponent + skipped);
      const dividend = x.significand << BigInt(x.exponent - exponent);
      const divisor = y.significand << BigInt(y.exponent + skipped - exponent);
      let quotient = dividend / divisor;
      if (toNearest && !skipped && 2n * (dividend % divisor) + (quotient & 1n) > divisor) quotient++;
      const rest = dividend - quotient * divisor;
      for (const [bit, flag] of QUOTIENT_BITS.entries()) if ((quotient >> BigInt(bit)) & 1n) conditions |= flag;
      if (skipped) conditions = Status.C2;
      return roundFully(soft, x.negative !== rest < 0n, rest < 0n ? -rest : rest, exponent);
    });
    const hasQuotient = !isNan(EXTENDED.unpack(result)) && !c.traps(Flag.DenormalInput);
    c.finish(0, result);
    c.setConditions(hasQuotient ? conditions : 0, hasQuotient ? Status.Conditions : Status.C2);
  });
}

/** An instruction that replaces ST(0) with one result, and pushes another. */
export function twoResults(c: Calculator, compute: (soft: SoftFloat, x: Unpacked) => readonly bigint[]): void {
  let results: readonly bigint[] = [INDEFINITE];
  if (c.has(0) && c.hasRoom()) {
    const x = EXTENDED.unpack(c.st(0));
    noteDenormals(c.soft, x);
    results = isNan(x) ? [c.soft.propagate(EXTENDED, [x])] : compute(c.soft, x);
  }
  if (!c.report() || results.length === 0) return;
  const [first, second = first] = results;
  c.set(0, first);
  c.push(second);
}

function exponentAndSignificand(soft: SoftFloat, x: Unpacked): bigint[] {
  if (x.class === Class.Infinite) return [EXTENDED.infinity(false), EXTENDED.infinity(x.negative)];
  if (x.class === Class.Zero) {
    soft.flags |= Flag.DivideByZero;
    return [EXTENDED.infinity(true), EXTENDED.zero(x.negative)];
  }
  const magnitude = magnitudeOf(x);
  return [
    soft.fromInteger(EXTENDED, BigInt(magnitude)),
    roundFully(soft, x.negative, x.significand, x.exponent - magnitude),
  ];
}

const negate = fast.orElse(
  fast.changeSign((negative) => negative.xor(1)),
  unary((_, a) => a ^ EXTENDED.signBit),
);
const absolute = fast.orElse(
  fast.changeSign((negative) => negative.and(0)),
  unary((_, a) => a & ~EXTENDED.signBit),
);
const squareRoot = unary((soft, a) => soft.sqrt(EXTENDED, a));
const roundToIntegral = unary((soft, a) => soft.roundToIntegral(EXTENDED, a));
const scaleTop = inSoftware((c) => c.finish(0, ofTopTwo(c, scale)));
const extract = inSoftware((c) => twoResults(c, exponentAndSignificand));

export const arithmetic: readonly Instruction[] = [
  ...basic("add", 0),
  ...basic("mul", 1),
  ...basic("sub", 4),
  ...basic("sub", 5, true),
  ...basic("div", 6),
  ...basic("div", 7, true),
  numeric("fchs", "d9 e0", negate),
  numeric("fabs", "d9 e1", absolute),
  numeric("fsqrt", "d9 fa", squareRoot),
  numeric("frndint", "d9 fc", roundToIntegral),
  numeric("fscale", "d9 fd", scaleTop),
  numeric("fxtract", "d9 f4", extract),
  numeric("fprem", "d9 f8", remainder(false)),
  numeric("fprem1", "d9 f5", remainder(true)),
];
