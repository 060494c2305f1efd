import { type Format, HALF } from "./format.ts";
import { Flag, Rounding, type Rules } from "./rules.ts";

export function bitLength(value: bigint): number {
  const digits = value.toString(16);
  return 4 * digits.length + 28 - Math.clz32(Number.parseInt(digits[0], 16));
}

/** Turns exact results into a format. Its fields are the CPU's control bits, and the flags gathered so far. */
export class Rounder {
  rounding = Rounding.NearestEven;
  /** Operations only add to these. */
  flags = 0;
  /** Whether tiny results become zero. Half precision is never flushed. */
  flushOutputs = false;
  /** The x87's precision control: results keep at most this many bits. */
  precision = 64;
  /**
   * Of `Overflow` and `Underflow`, those that wrap the exponent around for a trap handler, as the x87 does. What is
   * out of range even then becomes infinite or zero, with the flags that an unbounded exponent would give.
   */
  wrapped = 0;

  constructor(readonly rules: Rules) {}

  /**
   * Rounds `significand * 2 ** exponent`. A caller that has cut a result short passes at least two bits more than
   * the format holds, with the lowest set if anything was cut.
   */
  round(format: Format, negative: boolean, significand: bigint, exponent: number, limit = this.precision): bigint {
    if (significand === 0n) return format.zero(negative);
    const precision = Math.min(format.precision, limit);
    const before = this.flags;
    const length = bitLength(significand);
    const leading = exponent + length - 1;
    const rounded = this.dropBits(negative, significand, length - precision);
    const carry = Number(rounded >> BigInt(precision));
    const padding = BigInt(format.precision - precision);
    const wrap = 3 << (format.exponentBits - 2);
    let field = leading + carry + format.bias;

    if (leading + carry > format.maxExponent) {
      if (!format.hasInfinity) {
        this.flags = before | Flag.Invalid;
        return format.largest(negative);
      }
      this.flags |= Flag.Overflow;
      if (!(this.wrapped & Flag.Overflow)) return this.overflow(format, negative, precision);
      field -= wrap;
      if (field > 2 * format.bias) return format.infinity(negative);
    } else if (leading < format.minExponent) {
      const tiny = this.rules.tinyBeforeRounding || field < 1;
      if (tiny && this.wrapped & Flag.Underflow) {
        this.flags |= Flag.Tiny | Flag.Underflow;
        field += wrap;
        if (field < 1) return format.zero(negative);
      } else if (tiny && this.flushOutputs && format.bits > HALF.bits) {
        this.flags = before | Flag.Tiny | this.rules.flushFlags;
        return format.zero(negative);
      } else {
        this.flags = 0;
        const dropped = Math.min(format.minExponent - precision + 1 - exponent, length + 1);
        const denormal = this.dropBits(negative, significand, dropped) << padding;
        if (tiny) this.flags |= this.flags & Flag.Inexact ? Flag.Tiny | Flag.Underflow : Flag.Tiny;
        this.flags |= before;
        return format.pack(negative, denormal >= format.integerBit ? 1 : 0, denormal);
      }
    }
    return format.pack(negative, field, (carry ? rounded >> 1n : rounded) << padding);
  }

  /** Divides a magnitude by `2 ** count`, and rounds it to an integer. */
  protected dropBits(negative: boolean, magnitude: bigint, count: number, rounding = this.rounding): bigint {
    const shift = BigInt(count);
    const kept = magnitude >> shift;
    const rest = count > 0 ? magnitude - (kept << shift) : 0n;
    if (rest === 0n) return kept;
    const half = 1n << (shift - 1n);
    let up = rounding === (negative ? Rounding.Down : Rounding.Up);
    if (rounding === Rounding.NearestEven) up = rest > half || (rest === half && (kept & 1n) === 1n);
    else if (rounding === Rounding.NearestAway) up = rest >= half;
    this.flags |= up ? Flag.Inexact | Flag.RoundedUp : Flag.Inexact;
    return up ? kept + 1n : kept;
  }

  private overflow(format: Format, negative: boolean, precision: number): bigint {
    const inward = this.rounding === Rounding.TowardZero || this.rounding === (negative ? Rounding.Up : Rounding.Down);
    this.flags = (this.flags & ~Flag.RoundedUp) | Flag.Inexact | (inward ? 0 : Flag.RoundedUp);
    return inward ? format.largest(negative, precision) : format.infinity(negative);
  }
}
