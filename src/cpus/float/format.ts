/** The binary interchange formats of IEEE 754, and their relatives. A number is its bits, in a `bigint`. */

export enum Class {
  Zero,
  Denormal,
  Normal,
  Infinite,
  Nan,
  /** An x87 encoding whose integer bit contradicts its exponent. */
  Unsupported,
}

/** A finite number is `significand * 2 ** exponent`. A NaN's `significand` is its fraction. */
export interface Unpacked {
  readonly class: Class;
  readonly negative: boolean;
  readonly exponent: number;
  readonly significand: bigint;
}

export class Format {
  readonly bits: number;
  /** The exponents of the leading bits of the least and the greatest normal numbers. */
  readonly minExponent: number;
  readonly maxExponent: number;
  readonly bias: number;
  readonly signBit: bigint;
  readonly integerBit: bigint;
  /** The top bit of the fraction, which tells the two kinds of NaN apart. */
  readonly quietBit: bigint;
  readonly hasInfinity: boolean;
  private readonly storedBits: bigint;
  private readonly storedMask: bigint;
  private readonly allOnes: number;

  /** @param precision The bits of the significand, with the integer bit. */
  constructor(
    readonly exponentBits: number,
    readonly precision: number,
    { explicitInteger = false, hasInfinity = true } = {},
  ) {
    const stored = explicitInteger ? precision : precision - 1;
    this.bits = 1 + exponentBits + stored;
    this.bias = 2 ** (exponentBits - 1) - 1;
    this.minExponent = 1 - this.bias;
    this.maxExponent = hasInfinity ? this.bias : this.bias + 1;
    this.signBit = 1n << BigInt(this.bits - 1);
    this.integerBit = 1n << BigInt(precision - 1);
    this.quietBit = this.integerBit >> 1n;
    this.hasInfinity = hasInfinity;
    this.storedBits = BigInt(stored);
    this.storedMask = (1n << this.storedBits) - 1n;
    this.allOnes = 2 ** exponentBits - 1;
  }

  unpack(bits: bigint): Unpacked {
    const negative = (bits & this.signBit) !== 0n;
    const field = Number(bits >> this.storedBits) & this.allOnes;
    const exponent = Math.max(field, 1) - this.bias - (this.precision - 1);
    const stored = bits & this.storedMask;
    if (field === 0) {
      return { class: stored === 0n ? Class.Zero : Class.Denormal, negative, exponent, significand: stored };
    }
    const significand = stored | this.integerBit;
    if ((significand & this.storedMask) !== stored) {
      return { class: Class.Unsupported, negative, exponent, significand: stored };
    }
    if (field < this.allOnes || !this.hasInfinity) return { class: Class.Normal, negative, exponent, significand };
    const fraction = significand - this.integerBit;
    return { class: fraction === 0n ? Class.Infinite : Class.Nan, negative, exponent, significand: fraction };
  }

  /** `field` is the biased exponent, and `significand` includes the integer bit. */
  pack(negative: boolean, field: number, significand: bigint): bigint {
    return (negative ? this.signBit : 0n) | (BigInt(field) << this.storedBits) | (significand & this.storedMask);
  }

  zero(negative: boolean): bigint {
    return negative ? this.signBit : 0n;
  }

  infinity(negative: boolean): bigint {
    return this.nan(negative, 0n);
  }

  nan(negative: boolean, fraction: bigint): bigint {
    return this.pack(negative, this.allOnes, this.integerBit | fraction);
  }

  /** The finite number of greatest magnitude that has `precision` significant bits. */
  largest(negative: boolean, precision = this.precision): bigint {
    const significand = 2n * this.integerBit - (1n << BigInt(this.precision - precision));
    return this.pack(negative, this.maxExponent + this.bias, significand);
  }
}

export const HALF = new Format(5, 11);
export const SINGLE = new Format(8, 24);
export const DOUBLE = new Format(11, 53);
/** The x87's 80 bits. */
export const EXTENDED = new Format(15, 64, { explicitInteger: true });
/** ARM's alternative half precision, which spends the top exponent on numbers. */
export const ALTERNATIVE_HALF = new Format(5, 11, { hasInfinity: false });

export interface IntegerFormat {
  readonly bits: number;
  readonly signed: boolean;
  readonly min: bigint;
  readonly max: bigint;
}

export function integerFormat(bits: number, signed: boolean): IntegerFormat {
  const min = signed ? -(1n << BigInt(bits - 1)) : 0n;
  return { bits, signed, min, max: min + (1n << BigInt(bits)) - 1n };
}

export const INT32 = integerFormat(32, true);
export const UINT32 = integerFormat(32, false);
export const INT64 = integerFormat(64, true);
