import { Class, type Format, HALF, type IntegerFormat, type Unpacked } from "./format.ts";
import { bitLength, Rounder } from "./rounder.ts";
import { Flag, Relation, Rounding } from "./rules.ts";

const isNan = (x: Unpacked): boolean => x.class >= Class.Nan;
const isZero = (x: Unpacked): boolean => x.class === Class.Zero;
const isInfinite = (x: Unpacked): boolean => x.class === Class.Infinite;
const isZeroTimesInfinity = (x: Unpacked, y: Unpacked): boolean =>
  (isZero(x) && isInfinite(y)) || (isInfinite(x) && isZero(y));

/** The number as a signed multiple of `2 ** exponent`. */
function scaled(x: Unpacked, exponent: number): bigint {
  const magnitude = x.significand << BigInt(x.exponent - exponent);
  return x.negative ? -magnitude : magnitude;
}

/** The exact product. Its class says only whether it is infinite. */
function product(x: Unpacked, y: Unpacked): Unpacked {
  return {
    class: isInfinite(x) || isInfinite(y) ? Class.Infinite : Class.Normal,
    negative: x.negative !== y.negative,
    exponent: x.exponent + y.exponent,
    significand: x.significand * y.significand,
  };
}

/** The square root, rounded down, by Newton's method. */
export function integerRoot(square: bigint): bigint {
  const step = (root: bigint): bigint => (root + square / root) >> 1n;
  let root = step(BigInt(Math.ceil(Math.sqrt(Number(square)))));
  while (root * root > square) root = step(root);
  return root;
}

/** IEEE 754 arithmetic in software. Each operation finds the exact result, and rounds it once. */
export class SoftFloat extends Rounder {
  /** Whether denormal operands count as zero. Half precision is never flushed. */
  flushInputs = false;
  /** Whether every NaN result is the default NaN. */
  defaultNans = false;

  add(format: Format, a: bigint, b: bigint): bigint {
    const x = this.unpack(format, a);
    const y = this.unpack(format, b);
    if (isNan(x) || isNan(y)) return this.propagate(format, [x, y]);
    this.noteDenormals(x, y);
    return this.sum(format, x, y);
  }

  sub(format: Format, a: bigint, b: bigint): bigint {
    return this.add(format, a, isNan(format.unpack(b)) ? b : b ^ format.signBit);
  }

  mul(format: Format, a: bigint, b: bigint): bigint {
    const x = this.unpack(format, a);
    const y = this.unpack(format, b);
    if (isNan(x) || isNan(y)) return this.propagate(format, [x, y]);
    if (isZeroTimesInfinity(x, y)) return this.invalid(format);
    this.noteDenormals(x, y);
    const p = product(x, y);
    return isInfinite(p) ? format.infinity(p.negative) : this.round(format, p.negative, p.significand, p.exponent);
  }

  div(format: Format, a: bigint, b: bigint): bigint {
    const x = this.unpack(format, a);
    const y = this.unpack(format, b);
    if (isNan(x) || isNan(y)) return this.propagate(format, [x, y]);
    if (x.class === y.class && (isZero(x) || isInfinite(x))) return this.invalid(format);
    const negative = x.negative !== y.negative;
    if (isZero(y) && !isInfinite(x)) this.flags |= Flag.DivideByZero;
    else this.noteDenormals(x, y);
    if (isInfinite(x) || isZero(y)) return format.infinity(negative);
    if (isInfinite(y)) return format.zero(negative);
    const extra = 2 * format.precision + 2;
    const dividend = x.significand << BigInt(extra);
    const quotient = dividend / y.significand;
    const sticky = quotient * y.significand === dividend ? 0n : 1n;
    return this.round(format, negative, quotient | sticky, x.exponent - y.exponent - extra);
  }

  sqrt(format: Format, a: bigint): bigint {
    const x = this.unpack(format, a);
    if (isNan(x)) return this.propagate(format, [x]);
    if (isZero(x)) return format.zero(x.negative);
    if (x.negative) return this.invalid(format);
    if (isInfinite(x)) return a;
    this.noteDenormals(x);
    const extra = 2 * format.precision + 4 + (x.exponent & 1);
    const square = x.significand << BigInt(extra);
    const root = integerRoot(square);
    return this.round(format, false, root * root === square ? root : root | 1n, (x.exponent - extra) / 2);
  }

  /** `a * b + c`, rounded once. NaNs are treated as on ARM, where the addend comes first. */
  mulAdd(format: Format, a: bigint, b: bigint, c: bigint): bigint {
    const x = this.unpack(format, a);
    const y = this.unpack(format, b);
    const z = this.unpack(format, c);
    if (isZeroTimesInfinity(x, y) && !this.signals(format, z)) return this.invalid(format);
    if (isNan(x) || isNan(y) || isNan(z)) return this.propagate(format, [z, x, y]);
    this.noteDenormals(x, y);
    this.noteDenormals(z);
    return this.sum(format, product(x, y), z);
  }

  /** @param signaling Whether a quiet NaN is invalid too. */
  compare(format: Format, a: bigint, b: bigint, signaling: boolean): Relation {
    const x = this.unpack(format, a);
    const y = this.unpack(format, b);
    if (isNan(x) || isNan(y)) {
      if (signaling || this.signals(format, x) || this.signals(format, y)) this.flags |= Flag.Invalid;
      return Relation.Unordered;
    }
    this.noteDenormals(x, y);
    const rank = ({ class: kind, negative, exponent, significand }: Unpacked): bigint => {
      if (kind === Class.Zero) return 0n;
      const magnitude = (BigInt(exponent + 2 * format.bias) << BigInt(format.precision)) | significand;
      return negative ? -magnitude : magnitude;
    };
    const difference = rank(x) - rank(y);
    return difference < 0n ? Relation.Less : difference > 0n ? Relation.Greater : Relation.Equal;
  }

  /** The greater operand, or with `Relation.Less` the lesser. A NaN is passed on, and -0 is less than +0. */
  extreme(format: Format, a: bigint, b: bigint, wanted: Relation): bigint {
    const x = this.unpack(format, a);
    const y = this.unpack(format, b);
    if (isNan(x) || isNan(y)) return this.propagate(format, [x, y]);
    const relation = this.compare(format, a, b, false);
    const first = relation === Relation.Equal ? x.negative === (wanted === Relation.Less) : relation === wanted;
    const [chosen, bits] = first ? [x, a] : [y, b];
    return isZero(chosen) ? format.zero(chosen.negative) : bits;
  }

  /** Rounds to a whole number in the same format. Precision control does not apply. */
  roundToIntegral(format: Format, a: bigint, rounding = this.rounding): bigint {
    const x = this.unpack(format, a);
    if (isNan(x)) return this.propagate(format, [x]);
    if (x.exponent >= 0) return a;
    this.noteDenormals(x);
    const whole = this.dropBits(x.negative, x.significand, -x.exponent, rounding);
    return this.round(format, x.negative, whole, 0, format.precision);
  }

  /** Precision control does not apply. */
  convert(from: Format, to: Format, a: bigint): bigint {
    const x = this.unpack(from, a);
    if (x.class >= Class.Infinite && !to.hasInfinity) {
      this.flags |= Flag.Invalid;
      return isNan(x) ? to.zero(x.negative) : to.largest(x.negative);
    }
    if (isNan(x)) return this.propagate(from, [x], to);
    if (isInfinite(x)) return to.infinity(x.negative);
    this.noteDenormals(x);
    return this.round(to, x.negative, x.significand, x.exponent, to.precision);
  }

  /** Converts `value / 2 ** fractionBits`. Precision control does not apply. */
  fromInteger(to: Format, value: bigint, fractionBits = 0): bigint {
    return this.round(to, value < 0n, value < 0n ? -value : value, -fractionBits, to.precision);
  }

  /** Converts `a * 2 ** fractionBits`. The result is negative where the integer is. */
  toInteger(from: Format, to: IntegerFormat, a: bigint, rounding = this.rounding, fractionBits = 0): bigint {
    const x = this.unpack(from, a);
    const before = this.flags;
    const exponent = x.exponent + fractionBits;
    if (x.class < Class.Infinite && exponent + bitLength(x.significand) <= to.bits) {
      const magnitude = this.dropBits(x.negative, x.significand, -exponent, rounding);
      const value = x.negative ? -magnitude : magnitude;
      if (value >= to.min && value <= to.max) return value;
    }
    this.flags = before | Flag.Invalid;
    return this.rules.invalidInteger(to, isNan(x), x.negative);
  }

  /** Reads an operand, and flushes it if it has to be. */
  unpack(format: Format, bits: bigint): Unpacked {
    const x = format.unpack(bits);
    if (x.class !== Class.Denormal || !this.flushInputs || format.bits === HALF.bits) return x;
    this.flags |= Flag.FlushedInput;
    return { ...x, class: Class.Zero, significand: 0n };
  }

  invalid(format: Format): bigint {
    this.flags |= Flag.Invalid;
    return this.rules.defaultNan(format);
  }

  /** The result of an operation that has a NaN, or an unsupported encoding, among its operands. */
  propagate(format: Format, operands: readonly Unpacked[], to = format): bigint {
    if (operands.some((x) => x.class === Class.Unsupported)) return this.invalid(to);
    const nans = operands.filter(isNan);
    const signaling = nans.filter((x) => this.signals(format, x));
    if (signaling.length > 0) this.flags |= Flag.Invalid;
    const chosen = this.defaultNans ? undefined : this.rules.chooseNan(nans, signaling);
    if (!chosen) return this.rules.defaultNan(to);
    return to.nan(chosen.negative, (chosen.significand << BigInt(to.precision - format.precision)) | to.quietBit);
  }

  signals(format: Format, x: Unpacked): boolean {
    return x.class === Class.Unsupported || (x.class === Class.Nan && this.rules.isSignaling(format, x));
  }

  private noteDenormals(x: Unpacked, y = x): void {
    if (x.class === Class.Denormal || y.class === Class.Denormal) this.flags |= Flag.DenormalInput;
  }

  private sum(format: Format, x: Unpacked, y: Unpacked): bigint {
    const opposite = x.negative !== y.negative;
    if (isInfinite(x) && isInfinite(y) && opposite) return this.invalid(format);
    if (isInfinite(x) || isInfinite(y)) return format.infinity(isInfinite(x) ? x.negative : y.negative);
    const exponent = Math.min(x.exponent, y.exponent);
    const total = scaled(x, exponent) + scaled(y, exponent);
    if (total === 0n) return format.zero(opposite ? this.rounding === Rounding.Down : x.negative);
    return this.round(format, total < 0n, total < 0n ? -total : total, exponent);
  }
}
