/** What IEEE 754 leaves to each architecture. */
import type { Format, IntegerFormat, Unpacked } from "./format.ts";

export enum Rounding {
  NearestEven,
  TowardZero,
  Up,
  Down,
  NearestAway,
}

/** What an operation can report. The first six are in the order of the x86's status bits. */
export enum Flag {
  Invalid = 1 << 0,
  /** A denormal operand took part in the arithmetic. */
  DenormalInput = 1 << 1,
  DivideByZero = 1 << 2,
  Overflow = 1 << 3,
  /** The result is tiny and inexact. */
  Underflow = 1 << 4,
  Inexact = 1 << 5,
  /** A denormal operand was taken as zero. */
  FlushedInput = 1 << 6,
  /** The result is tiny, exact or not. This is what an enabled underflow trap waits for. */
  Tiny = 1 << 7,
  /** Rounding went away from zero, which the x87 shows in C1. */
  RoundedUp = 1 << 8,
}

export enum Relation {
  Less,
  Equal,
  Greater,
  Unordered,
}

export interface Rules {
  readonly tinyBeforeRounding: boolean;
  /** What flushing a result to zero reports. */
  readonly flushFlags: number;
  isSignaling(format: Format, nan: Unpacked): boolean;
  /** The result of an invalid operation. */
  defaultNan(format: Format): bigint;
  /** Which NaN operand, once quieted, is the result. With no answer, it is the default NaN. */
  chooseNan(nans: readonly Unpacked[], signaling: readonly Unpacked[]): Unpacked | undefined;
  /** The result of converting a NaN, or a number that is out of range. */
  invalidInteger(to: IntegerFormat, nan: boolean, negative: boolean): bigint;
}

const quietBitIsClear: Rules["isSignaling"] = (format, nan) => (nan.significand & format.quietBit) === 0n;

/** MIPS before IEEE 754-2008, where the top bit of the fraction marks a signaling NaN. */
export const MIPS_RULES: Rules = {
  tinyBeforeRounding: false,
  flushFlags: Flag.Underflow | Flag.Inexact,
  isSignaling: (format, nan) => !quietBitIsClear(format, nan),
  defaultNan: (format) => format.nan(false, format.quietBit - 1n),
  chooseNan: () => undefined,
  invalidInteger: (to) => to.max,
};

export const ARM_RULES: Rules = {
  tinyBeforeRounding: true,
  flushFlags: Flag.Underflow,
  isSignaling: quietBitIsClear,
  defaultNan: (format) => format.nan(false, format.quietBit),
  chooseNan: (nans, signaling) => signaling[0] ?? nans[0],
  invalidInteger: (to, nan, negative) => (nan ? 0n : negative ? to.min : to.max),
};

/** Intel SDM volume 1, table 4-7. */
export const SSE_RULES: Rules = {
  tinyBeforeRounding: false,
  flushFlags: Flag.Underflow | Flag.Inexact,
  isSignaling: quietBitIsClear,
  defaultNan: (format) => format.nan(true, format.quietBit),
  chooseNan: (nans) => nans[0],
  invalidInteger: (to) => to.min,
};

export const X87_RULES: Rules = {
  ...SSE_RULES,
  chooseNan: ([a, b = a]) => ((a.significand === b.significand ? b.negative : a.significand > b.significand) ? a : b),
};
