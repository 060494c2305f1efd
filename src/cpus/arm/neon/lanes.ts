import type { Builder, I32, V128 } from "../../../dyntrans/index.ts";

/** A vector constant whose bytes are `byte(0)` to `byte(15)`. */
export function byteVector(byte: (index: number) => number): bigint {
  let vector = 0n;
  for (let index = 15; index >= 0; index--) vector = (vector << 8n) | BigInt(byte(index) & 0xff);
  return vector;
}

/** A vector constant with `value` in every lane of a size. */
export function everyLane(bits: number, value: number | bigint): bigint {
  return (BigInt.asUintN(bits, BigInt(value)) * (2n ** 128n - 1n)) / (2n ** BigInt(bits) - 1n);
}

export function blend(ir: Builder, mask: V128 | bigint, ifSet: V128 | bigint, ifClear: V128 | bigint): V128 {
  return ir.op("v128.bitselect", ifSet, ifClear, mask);
}

/**
 * Integer arithmetic on a vector, seen as lanes of one size and signedness. It fills the gaps in WebAssembly's
 * set of operations, so that instructions need not care about the size. A test gives all ones or all zeros a lane.
 */
export class Lanes {
  readonly shape: string;
  private readonly sign: string;

  /** @param noteSaturation Is told whether any lane saturated. */
  constructor(
    readonly ir: Builder,
    readonly bits: number,
    readonly signed: boolean,
    private readonly noteSaturation: (happened: I32) => void,
  ) {
    this.shape = `i${bits}x${128 / bits}`;
    this.sign = signed ? "s" : "u";
  }

  get wide(): Lanes {
    return this.as(this.signed, 2 * this.bits);
  }

  as(signed: boolean, bits = this.bits): Lanes {
    return new Lanes(this.ir, bits, signed, this.noteSaturation);
  }

  every(value: number | bigint): bigint {
    return everyLane(this.bits, value);
  }

  op(name: string, a: V128 | bigint, b?: V128 | bigint | number): V128 {
    return this.ir.op(`${this.shape}.${name}`, a, b);
  }

  splat(scalar: I32): V128 {
    return this.ir.op(`${this.shape}.splat`, scalar);
  }

  add(a: V128, b: V128 | bigint): V128 {
    return this.op("add", a, b);
  }

  sub(a: V128 | bigint, b: V128 | bigint): V128 {
    return this.op("sub", a, b);
  }

  mul(a: V128, b: V128): V128 {
    if (this.bits > 8) return this.op("mul", a, b);
    return this.lowHalves(this.mulLong(a, b), this.mulLong(a, b, "high"));
  }

  /** The whole products of the lanes in one half. */
  mulLong(a: V128, b: V128, half = "low"): V128 {
    return this.wide.op(`extmul_${half}_${this.shape}_${this.sign}`, a, b);
  }

  /** Multiplies without carries. Each lane of `b` has 8 bits. */
  mulPolynomial(a: V128, b: V128): V128 {
    const terms = Array.from({ length: 8 }, (_, bit) => this.shl(a, bit).and(this.hasBit(b, bit)));
    return terms.reduce((sum, term) => sum.xor(term));
  }

  eq(a: V128, b: V128 | bigint): V128 {
    return this.op("eq", a, b);
  }

  gt(a: V128 | bigint, b: V128 | bigint): V128 {
    if (this.bits < 64 || this.signed) return this.op(`gt_${this.sign}`, a, b);
    const flip = (x: V128 | bigint): V128 => this.ir.op("v128.xor", x, this.every(2n ** 63n));
    return this.op("gt_s", flip(a), flip(b));
  }

  ge(a: V128 | bigint, b: V128 | bigint): V128 {
    return this.op(`ge_${this.sign}`, a, b);
  }

  isNegative(a: V128): V128 {
    return this.op("lt_s", a, 0n);
  }

  hasBit(a: V128, bit: number): V128 {
    return this.isNegative(this.shl(a, this.bits - 1 - bit));
  }

  min(a: V128, b: V128): V128 {
    return this.op(`min_${this.sign}`, a, b);
  }

  max(a: V128, b: V128): V128 {
    return this.op(`max_${this.sign}`, a, b);
  }

  distance(a: V128, b: V128): V128 {
    return this.sub(this.max(a, b), this.min(a, b));
  }

  /** The count is from 0 to `bits`, here and in `shr`. */
  shl(a: V128, count: number): V128 {
    return count === this.bits ? a.and(0n) : this.op("shl", a, count);
  }

  shr(a: V128, count: number): V128 {
    if (count < this.bits) return this.op(`shr_${this.sign}`, a, count);
    return this.signed ? this.isNegative(a) : a.and(0n);
  }

  shrRounding(a: V128, count: number): V128 {
    return this.halveUp(this.shr(a, count - 1));
  }

  /** Shifts each lane left by the signed low byte of its lane in `counts`, or right if that is negative. */
  shiftBy(a: V128, counts: V128, { rounding = false, saturating = false }): V128 {
    const rightward = this.hasBit(counts, 7);
    const almost = this.barrel("shr", a, counts.not());
    const right = rounding ? this.halveUp(almost) : this.shr(almost, 1);
    const left = this.barrel("shl", a, counts);
    const result = blend(this.ir, rightward, right, left);
    if (!saturating) return result;
    return this.saturate(this.eq(this.barrel("shr", left, counts), a).or(rightward), result, this.limit(a));
  }

  countLeadingZeros(a: V128): V128 {
    let smeared = a;
    for (let count = 1; count < this.bits; count *= 2) smeared = smeared.or(this.as(false).shr(smeared, count));
    let total: V128 = this.ir.op("i8x16.popcnt", smeared.not());
    for (let bits = 8; bits < this.bits; bits *= 2) total = this.as(false, bits).addPairsLong(total);
    return total;
  }

  /** Adds each two neighbours into a lane of twice the size. */
  addPairsLong(a: V128): V128 {
    const { wide, bits } = this;
    if (bits < 32) return wide.op(`extadd_pairwise_${this.shape}_${this.sign}`, a);
    return wide.add(wide.shr(wide.shl(a, bits), bits), wide.shr(a, bits));
  }

  /** Extends the lanes of the lower half. */
  widen(a: V128): V128 {
    return this.wide.op(`extend_low_${this.shape}_${this.sign}`, a);
  }

  /** Picks lanes from `a` and then `b`: lane n of the result is their lane `source(n)`. */
  permute(a: V128, b: V128 | undefined, source: (lane: number) => number): V128 {
    const size = this.bits / 8;
    const indexes = byteVector((byte) => source(Math.floor(byte / size)) * size + (byte % size));
    return b ? this.ir.op("i8x16.shuffle", a, b, indexes) : this.ir.op("i8x16.swizzle", a, indexes);
  }

  /** The even lanes of two vectors, which are the low halves of their wide lanes. Of one vector, they come twice. */
  lowHalves(a: V128, b?: V128, odd = 0): V128 {
    return this.permute(a, b, (lane) => (2 * lane + odd) % ((b ? 256 : 128) / this.bits));
  }

  highHalves(a: V128, b?: V128): V128 {
    return this.lowHalves(a, b, 1);
  }

  // Saturating arithmetic

  addSaturating(a: V128, b: V128): V128 {
    const sum = this.add(a, b);
    if (this.bits <= 16) return this.saturatedFrom(sum, this.op(`add_sat_${this.sign}`, a, b));
    const overflow = this.signed ? this.isNegative(sum.xor(a).and(sum.xor(b))) : this.gt(a, sum);
    return this.saturate(overflow.not(), sum, this.limit(a));
  }

  subSaturating(a: V128, b: V128): V128 {
    const difference = this.sub(a, b);
    if (this.bits <= 16) return this.saturatedFrom(difference, this.op(`sub_sat_${this.sign}`, a, b));
    const overflow = this.signed ? this.isNegative(a.xor(b).and(a.xor(difference))) : this.gt(b, a);
    return this.saturate(overflow.not(), difference, this.signed ? this.limit(a) : 0n);
  }

  /** The high half of twice the product. */
  mulDoublingHigh(a: V128, b: V128, rounding: boolean): V128 {
    const { wide, bits } = this;
    const doubled = (half: string): V128 => {
      const twice = wide.shl(this.mulLong(a, b, half), 1);
      return rounding ? wide.add(twice, wide.every(2 ** (bits - 1))) : twice;
    };
    return this.saturateLeast(this.highHalves(doubled("low"), doubled("high")));
  }

  /** For a result that can be the least number only by overflowing the greatest. */
  saturateLeast(a: V128): V128 {
    return this.saturatedFrom(a, a.xor(this.eq(a, this.every(2n ** BigInt(this.bits - 1)))));
  }

  /** Shifts lanes of type `from` left, into this type's range. */
  shlSaturating(from: Lanes, a: V128, count: number): V128 {
    const shifted = this.shl(a, count);
    const fits = this.eq(this.shr(shifted, count), a);
    if (from.signed === this.signed) return this.saturate(fits, shifted, this.limit(a));
    const positive = this.isNegative(a).not();
    return this.saturate(fits.and(positive), shifted, positive);
  }

  /** Narrows lanes of type `from`, which are twice the size, into this type's range. */
  narrowSaturating(from: Lanes, a: V128): V128 {
    const { wide, bits } = this;
    const fits = wide.eq(wide.shr(wide.shl(a, bits), bits), a);
    const greatest = wide.every(2 ** (this.signed ? bits - 1 : bits) - 1);
    return this.lowHalves(this.saturate(fits, a, from.signed ? wide.isNegative(a).xor(greatest) : greatest));
  }

  /** The end of the range that is on the same side of zero as `a`. */
  private limit(a: V128): V128 | bigint {
    return this.signed ? this.isNegative(a).xor(this.every(2n ** BigInt(this.bits - 1) - 1n)) : this.every(-1);
  }

  private saturate(fits: V128, value: V128, limit: V128 | bigint): V128 {
    this.noteSaturation(this.ir.op("v128.any_true", fits.not()));
    return blend(this.ir, fits, value, limit);
  }

  private saturatedFrom(wrapped: V128, saturated: V128): V128 {
    this.noteSaturation(this.ir.op("v128.any_true", wrapped.xor(saturated)));
    return saturated;
  }

  private halveUp(a: V128): V128 {
    return this.sub(a, this.shr(a, 1));
  }

  /** WebAssembly shifts all lanes alike, so this takes a step for each bit of the counts, which are 0 to 127. */
  private barrel(direction: "shl" | "shr", a: V128, counts: V128): V128 {
    let result = a;
    for (let bit = 0; 1 << bit < this.bits; bit++) {
      result = blend(this.ir, this.hasBit(counts, bit), this[direction](result, 1 << bit), result);
    }
    const inRange = this.eq(counts.and(this.every(0x7f & -this.bits)), 0n);
    return blend(this.ir, inRange, result, this[direction](a, this.bits));
  }
}
