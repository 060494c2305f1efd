/** The kinds of number that the x87 finds in memory (Intel SDM 1, 8.2). */

import {
  Class,
  DOUBLE,
  EXTENDED,
  Flag,
  type Format,
  type IntegerFormat,
  integerFormat,
  SINGLE,
  type SoftFloat,
} from "../../float/index.ts";
import type { Emitter } from "../emit/emitter.ts";
import { signExtended } from "../emit/integers.ts";
import { INDEFINITE } from "./calculator.ts";
import { type Conversion, type Extended, fromInteger, fromParts, fromReal, toInteger, toReal } from "./fast-numbers.ts";
import { readExtended, writeExtended } from "./unit.ts";

export interface MemoryFormat {
  /** As the table of instructions writes the operand. */
  readonly operand: string;
  /** It is exact, and leaves a signaling NaN as it is. The only flag that it raises is for a denormal. */
  load(soft: SoftFloat, view: DataView): bigint;
  store(soft: SoftFloat, view: DataView, value: bigint): void;
}

/** One that the fast paths can load and store too. */
export interface CommonFormat extends MemoryFormat {
  readonly size: number;
  emitLoad(e: Emitter): Extended;
  readonly emitConversion: Conversion;
}

const readBits = (view: DataView, bits: number): bigint => BigInt.asUintN(bits, view.getBigUint64(0, true));

function real(operand: string, format: Format): CommonFormat {
  return {
    operand,
    size: format.bits / 8,
    emitLoad: ({ memory }) => fromReal(format, memory.load(format === SINGLE ? "u32" : "i64", memory.operand)),
    emitConversion: (ir, x, mode) => toReal(ir, format, x, mode),
    load(soft, view) {
      const bits = readBits(view, format.bits);
      const { class: kind, negative, significand } = format.unpack(bits);
      if (kind !== Class.Nan) return soft.convert(format, EXTENDED, bits);
      return EXTENDED.nan(negative, significand << BigInt(EXTENDED.precision - format.precision));
    },
    store(soft, view, value) {
      view.setBigUint64(0, soft.convert(EXTENDED, format, value), true);
      soft.flags &= ~Flag.DenormalInput;
    },
  };
}

function integer(operand: string, bits: number, width: "s16" | "i32" | "i64"): CommonFormat {
  const format = integerFormat(bits, true);
  return {
    operand,
    size: bits / 8,
    emitLoad: ({ ir, memory }) => fromInteger(ir, signExtended(memory.load(width, memory.operand))),
    emitConversion: (_, x, mode) => toInteger(bits, x, mode),
    load: (soft, view) => soft.fromInteger(EXTENDED, BigInt.asIntN(bits, readBits(view, bits))),
    store: (soft, view, value) => view.setBigUint64(0, soft.toInteger(EXTENDED, format, value), true),
  };
}

export const REAL32 = real("Md", SINGLE);
export const REAL64 = real("Mq", DOUBLE);
export const INTEGER16 = integer("Mw", 16, "s16");
export const INTEGER32 = integer("Md", 32, "i32");
export const INTEGER64 = integer("Mq", 64, "i64");

export const REAL80: MemoryFormat & Pick<CommonFormat, "emitLoad"> = {
  operand: "Mt",
  emitLoad: ({ memory }) => fromParts(memory.load("i64", memory.operand), memory.load("u16", memory.operand, 8)),
  load: (_, view) => readExtended(view, 0),
  store: (_, view, value) => writeExtended(view, 0, value),
};

const DIGITS = 18;
const LARGEST_DECIMAL = 10n ** BigInt(DIGITS) - 1n;
const DECIMAL_RANGE: IntegerFormat = { bits: 64, signed: true, min: -LARGEST_DECIMAL, max: LARGEST_DECIMAL };

/** Packed BCD. Its sign and its indefinite value are where an extended number has them. */
export const DECIMAL: MemoryFormat = {
  operand: "Mt",
  load(soft, view) {
    const bits = readExtended(view, 0);
    let magnitude = 0n;
    for (let digit = DIGITS - 1; digit >= 0; digit--) magnitude = 10n * magnitude + ((bits >> BigInt(4 * digit)) & 15n);
    return soft.fromInteger(EXTENDED, magnitude) | (bits & EXTENDED.signBit);
  },
  store(soft, view, value) {
    const whole = soft.toInteger(EXTENDED, DECIMAL_RANGE, value);
    const digits = BigInt(`0x${whole < 0n ? -whole : whole}`);
    writeExtended(view, 0, soft.flags & Flag.Invalid ? INDEFINITE : digits | (value & EXTENDED.signBit));
  },
};
