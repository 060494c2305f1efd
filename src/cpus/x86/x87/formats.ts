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
import { INDEFINITE } from "./calculator.ts";
import { readExtended, writeExtended } from "./unit.ts";

export interface MemoryFormat {
  /** As the table of instructions writes the operand. */
  readonly operand: string;
  /** It is exact, and leaves a signaling NaN as it is. The only flag that it raises is for a denormal. */
  load(soft: SoftFloat, view: DataView): bigint;
  store(soft: SoftFloat, view: DataView, value: bigint): void;
}

const readBits = (view: DataView, bits: number): bigint => BigInt.asUintN(bits, view.getBigUint64(0, true));

function real(operand: string, format: Format): MemoryFormat {
  return {
    operand,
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

function integer(operand: string, bits: number): MemoryFormat {
  const format = integerFormat(bits, true);
  return {
    operand,
    load: (soft, view) => soft.fromInteger(EXTENDED, BigInt.asIntN(bits, readBits(view, bits))),
    store: (soft, view, value) => view.setBigUint64(0, soft.toInteger(EXTENDED, format, value), true),
  };
}

export const REAL32 = real("Md", SINGLE);
export const REAL64 = real("Mq", DOUBLE);
export const INTEGER16 = integer("Mw", 16);
export const INTEGER32 = integer("Md", 32);
export const INTEGER64 = integer("Mq", 64);

export const REAL80: MemoryFormat = {
  operand: "Mt",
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
