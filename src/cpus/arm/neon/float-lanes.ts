import { type Builder, type I32, Type, type V128 } from "../../../dyntrans/index.ts";
import {
  type Arithmetic,
  eachLane,
  type FastFloat,
  type Float,
  type IntegerFormat,
  LaneTests,
  packedArithmetic,
  Relation,
  Rounding,
  SINGLE,
  type SoftOperation,
  unlessUnsafe,
} from "../../float/index.ts";
import { Fpscr } from "../vfp/fpu.ts";
import { blend, everyLane } from "./lanes.ts";

const { F32 } = Type;
const FRACTION_BITS = SINGLE.precision - 1;

const words = (bits: number | bigint): bigint => everyLane(32, bits);
const singles = (value: number): bigint => words(new Uint32Array(Float32Array.of(value).buffer)[0]);

const INFINITY = words(SINGLE.infinity(false));
const DEFAULT_NAN = words(SINGLE.nan(false, SINGLE.quietBit));
const SIGN = words(SINGLE.signBit);
const LEAST_NORMAL = words(SINGLE.integerBit);

/** By `Relation`. */
const OUTCOMES = { eq: [0, -1, 0, 0], ge: [0, -1, -1, 0], gt: [0, 0, -1, 0] };

/** NEON's arithmetic on four singles, which ignores FPSCR's modes and sets its flags. */
export class FloatLanes {
  private readonly tests: LaneTests;

  constructor(
    private readonly ir: Builder,
    readonly unit: FastFloat,
  ) {
    this.tests = new LaneTests(ir, F32);
  }

  op(name: string, a: V128 | bigint, b?: V128 | bigint): V128 {
    return this.ir.op(`f32x4.${name}`, a, b);
  }

  constant(value: number): V128 {
    return this.ir.constant(Type.V128, singles(value));
  }

  apply(name: Arithmetic, a: V128, b: V128): V128 {
    return packedArithmetic(this.ir, this.unit, F32, name, a, b);
  }

  mulAdd(a: V128, b: V128, c: V128): V128 {
    return this.each([a, b, c], (x, y, z) => this.unit.mulAdd(this.ir, x, y, z));
  }

  compare(name: keyof typeof OUTCOMES, a: V128, b: V128): V128 {
    return this.unlessSpecial(name, a, b, (x, y) => this.unit.compare(this.ir, x, y, name !== "eq", OUTCOMES[name]));
  }

  extreme(name: "min" | "max", a: V128, b: V128): V128 {
    const choose: SoftOperation = (soft, x, y) =>
      soft.extreme(SINGLE, x, y, name === "min" ? Relation.Less : Relation.Greater);
    return this.unlessSpecial(name, a, b, (x, y) => this.unit.slow(this.ir, F32, name, choose, x, y));
  }

  /** `from - a * b`, where infinity times zero is zero: a step of Newton's method. */
  step(from: number, a: V128, b: V128): V128 {
    const tamed = (x: V128, other: V128): V128 =>
      x.and(this.op("eq", this.op("abs", x), INFINITY).and(this.isFlushed(other)).not());
    return this.apply("sub", this.constant(from), this.apply("mul", tamed(a, b), tamed(b, a)));
  }

  toInteger(a: V128, to: IntegerFormat, fractionBits: number): V128 {
    const { ir, unit, tests } = this;
    const scaled = fractionBits === 0 ? a : this.op("mul", a, singles(2 ** fractionBits));
    const fits = this.op("ge", scaled, singles(Number(to.min))).and(
      this.op("lt", scaled, singles(Number(to.max + 1n))),
    );
    const safe = tests.all(fits.and(tests.isPlain(a))).and(unit.isSettled(ir));
    const result = this.integers(`trunc_sat_f32x4_${to.signed ? "s" : "u"}`, scaled);
    return unlessUnsafe(ir, safe, result, () =>
      this.each([a], (x) => unit.toInteger(ir, x, to, Rounding.TowardZero, fractionBits)),
    );
  }

  fromInteger(a: V128, from: IntegerFormat, fractionBits: number): V128 {
    const { ir, unit } = this;
    const whole = this.op(`convert_i32x4_${from.signed ? "s" : "u"}`, a);
    const result = fractionBits === 0 ? whole : this.op("mul", whole, singles(2 ** -fractionBits));
    return unlessUnsafe(ir, unit.isSettled(ir), result, () =>
      eachLane(ir, Type.I32, [a], (x) => unit.fromInteger(ir, F32, x, from, fractionBits)),
    );
  }

  // The estimates of A2.7.8. They are quotients of small integers, for which single precision is exact enough.

  reciprocalEstimate(a: V128): V128 {
    const magnitude = this.op("abs", a);
    const exponent = this.integers("sub", words(2 * SINGLE.bias - 1), this.integers("shr_u", magnitude, FRACTION_BITS));
    const huge = this.op("ge", magnitude, singles(2 ** 126));
    this.raise(Fpscr.UFC, huge.and(this.op("lt", magnitude, INFINITY)));
    const estimate = this.assemble(exponent, this.reciprocalOf(this.leadingBits(a)));
    return this.withSpecialCases(a, estimate.and(huge.not()).or(a.and(SIGN)));
  }

  reciprocalRootEstimate(a: V128): V128 {
    const field = this.integers("shr_u", a, FRACTION_BITS);
    const exponent = this.integers("shr_u", this.integers("sub", words(3 * SINGLE.bias - 1), field), 1);
    const leading = this.leadingBits(a);
    const odd = this.integers("ne", a.and(LEAST_NORMAL), 0n);
    const root = this.reciprocalRootOf(blend(this.ir, odd, this.integers("shr_u", leading, 1), leading));
    const estimate = this.assemble(exponent, root).and(this.op("ne", a, INFINITY));
    const negative = this.op("le", a, LEAST_NORMAL | SIGN);
    this.raise(Fpscr.IOC, negative);
    return this.withSpecialCases(a, blend(this.ir, negative, DEFAULT_NAN, estimate));
  }

  /** For unsigned fractions. One that is too small for its estimate to fit gives all ones. */
  unsignedEstimate(a: V128, root: boolean): V128 {
    const leading = this.integers("shr_u", a, FRACTION_BITS);
    const estimate = root ? this.reciprocalRootOf(leading) : this.reciprocalOf(leading);
    return this.integers("shl", estimate, FRACTION_BITS).or(this.integers("lt_s", leading, words(root ? 128 : 256)));
  }

  /** The nine top bits of the significand. */
  private leadingBits(a: V128): V128 {
    return this.integers("shr_u", a, FRACTION_BITS - 8)
      .and(words(0xff))
      .or(words(0x100));
  }

  private assemble(exponent: V128, leadingBits: V128): V128 {
    return this.integers("shl", this.integers("shl", exponent, 8).or(leadingBits.and(words(0xff))), FRACTION_BITS - 8);
  }

  /** In 256ths, for a number of 512ths from a half to one, taken at the middle of its interval. */
  private reciprocalOf(leading: V128): V128 {
    const middle = this.op("add", this.op("convert_i32x4_s", leading), singles(0.5));
    return this.nearest(this.op("div", singles(256 * 512), middle));
  }

  /** The same from a quarter to one. From a half upwards, the intervals are twice as wide. */
  private reciprocalRootOf(leading: V128): V128 {
    const coarse = this.integers("ge_s", leading, words(256));
    const odd = this.op("convert_i32x4_s", leading.or(coarse.and(words(1))));
    const middle = this.op("add", odd, coarse.not().and(singles(0.5)));
    return this.nearest(this.op("sqrt", this.op("div", singles(256 * 256 * 512), middle)));
  }

  private nearest(a: V128): V128 {
    return this.integers("trunc_sat_f32x4_s", this.op("nearest", a));
  }

  /** What both estimates make of a zero, a denormal and a NaN. */
  private withSpecialCases(a: V128, estimate: V128): V128 {
    const { ir, tests } = this;
    return unlessUnsafe(ir, tests.all(this.op("ge", this.op("abs", a), LEAST_NORMAL)), estimate, () => {
      const zero = this.isFlushed(a);
      const nan = this.op("ne", a, a);
      this.raise(Fpscr.DZC, zero);
      this.raise(Fpscr.IDC, zero.and(tests.isZero(a).not()));
      this.raise(Fpscr.IOC, nan.and(a.not()).and(words(SINGLE.quietBit)));
      return blend(ir, nan, DEFAULT_NAN, blend(ir, zero, a.and(SIGN).or(INFINITY), estimate));
    });
  }

  private isFlushed(a: V128): V128 {
    return this.op("lt", this.op("abs", a), LEAST_NORMAL);
  }

  private raise(flag: Fpscr, mask: V128): void {
    const { ir } = this;
    const { register } = this.unit.status;
    ir.set(register, ir.get(register).or(ir.op<Type.I32>("v128.any_true", mask).mul(flag)));
  }

  private integers(name: string, a: V128 | bigint, b?: V128 | bigint | number): V128 {
    return this.ir.op(`i32x4.${name}`, a, b);
  }

  private each(operands: V128[], scalar: (...lanes: Float[]) => Float | I32): V128 {
    return eachLane(this.ir, F32, operands, scalar);
  }

  /** The host's operation of that name, unless a lane is a NaN or a denormal. */
  private unlessSpecial(name: string, a: V128, b: V128, scalar: (x: Float, y: Float) => Float | I32): V128 {
    const { ir, tests } = this;
    const plain = tests.all(tests.isPlain(a).and(tests.isPlain(b)));
    return unlessUnsafe(ir, plain, this.op(name, a, b), () => this.each([a, b], scalar));
  }
}
