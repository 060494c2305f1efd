/** IR that tells, from the result of the host's operation, whether it can stand and whether it is exact. */
import { type Builder, type F32, type F64, type I32, type I64, Type, type Value } from "../../dyntrans/index.ts";
import { DOUBLE, type Format, SINGLE } from "./format.ts";

export type FloatType = Type.F32 | Type.F64;
export type Float = Value<FloatType>;

/** The host's result, rounded to nearest. The rest is computed only where it is needed. */
export interface Attempt {
  readonly result: Float;
  /** Whether the result is a zero that did not come from underflow. */
  isTrueZero(): I32;
  /** It means something only for a result in range and, unless it `takesDenormals`, operands that are not denormal. */
  isInexact(): I32;
  readonly takesDenormals?: boolean;
  /** A further condition for the result to stand. */
  readonly valid?: I32;
}

export function formatOf(type: Type): Format {
  return type === Type.F32 ? SINGLE : DOUBLE;
}

export function nameOf(type: Type): string {
  return type === Type.F32 ? "f32" : "f64";
}

/** An operation by the last part of its name, such as `abs` or `lt`. */
export function floatOp<T extends Type = FloatType>(ir: Builder, name: string, a: Float, b?: Float | number): Value<T> {
  return ir.op(`${nameOf(a.type)}.${name}`, a, b);
}

export function bitsOf(ir: Builder, x: Value): Value<Type.I32 | Type.I64> {
  if (x.type === Type.F32) return ir.op("i32.reinterpret_f32", x);
  return x.type === Type.F64 ? ir.op("i64.reinterpret_f64", x) : (x as I32);
}

export function fromBits(ir: Builder, bits: Value): Float {
  return ir.op(bits.type === Type.I32 ? "f32.reinterpret_i32" : "f64.reinterpret_i64", bits);
}

/**
 * Whether `enabled` is 1 and `x` is finite, and so far from zero that no architecture calls it tiny.
 * Both are one comparison, with a limit that V8 works out once for a run of operations.
 */
export function isInRange(ir: Builder, x: Float, enabled: I32): I32 {
  const { exponentBits, bias } = formatOf(x.type);
  const bits = bitsOf(ir, x);
  const magnitude = (x.type === Type.F32 ? bits.shl(1) : bits.shrU(31)).low();
  const binade = 2 ** (32 - exponentBits);
  return magnitude.sub(2 * binade).ltU(enabled.mul((2 * bias - 1) * binade));
}

export function isNotDenormal(ir: Builder, x: Float): I32 {
  const doubled = bitsOf(ir, x).shl(1);
  return doubled.sub(1).geU(2n * formatOf(x.type).integerBit - 1n);
}

/** Whether neither is a NaN. Unlike a test for equality, it takes V8 no branch. */
export function areOrdered(ir: Builder, a: Float, b: Float): I32 {
  return floatOp<Type.I32>(ir, "lt", a, b).or(floatOp<Type.I32>(ir, "ge", a, b));
}

/** Gives `fast` if `safe`, and otherwise what `careful` emits. */
export function unlessUnsafe<T extends Type>(
  ir: Builder,
  safe: I32,
  fast: Value<T>,
  careful: () => Value<T>,
): Value<T> {
  const result = ir.variable(fast);
  ir.rarely(safe.eq(0), () => ir.set(result, careful()));
  return ir.get(result);
}

export function widen(ir: Builder, x: Float): F64 {
  return ir.op("f64.promote_f32", x);
}

/** Exactly what the rounded `sum` of `a` and `b` lacks, by Knuth's TwoSum. */
function errorOfSum(a: Float, b: Float, sum: Float): Float {
  const fromB = sum.sub(a);
  return a.sub(sum.sub(fromB)).add(b.sub(fromB));
}

/** V8 compares floating-point numbers for equality with a branch, so this looks at the bits. */
function isNotZero(ir: Builder, x: Float): I32 {
  return bitsOf(ir, x).shl(1).ne(0);
}

/** Whether rounding `a * b` to `product` lost bits. They are the low bits of the significands' integer product. */
function productIsInexact(ir: Builder, a: Float, b: Float, product: Float): I32 {
  if (a.type === Type.F32) return isNotZero(ir, widen(ir, a).mul(widen(ir, b)).sub(widen(ir, product)));
  const [x, y, z] = [a, b, product].map((value) => bitsOf(ir, value) as I64);
  const fraction = DOUBLE.precision - 1;
  // 64 less the number of bits lost. Shift counts are modulo 64, which disposes of the signs.
  const kept = x.shrU(fraction).add(y.shrU(fraction)).sub(z.shrU(fraction)).low();
  const low = x.or(DOUBLE.integerBit).mul(y.or(DOUBLE.integerBit));
  return low.shl(kept.sub(DOUBLE.bias + fraction)).ne(0);
}

function differsFromProduct(ir: Builder, a: Float, b: Float, product: Float): I32 {
  const inexact = productIsInexact(ir, a, b, product);
  return a.type === Type.F32 ? inexact : inexact.or(a.mul(b).ne(product));
}

export type Arithmetic = "add" | "sub" | "mul" | "div" | "sqrt";

export const ATTEMPTS: Readonly<Record<Arithmetic, (ir: Builder, a: Float, b: Float) => Attempt>> = {
  add(ir, a, b) {
    const result = a.add(b);
    const isInexact = (): I32 => isNotZero(ir, errorOfSum(a, b, result));
    return { result, isTrueZero: () => result.eq(0), isInexact, takesDenormals: true };
  },
  sub(ir, a, b) {
    const result = a.sub(b);
    const isInexact = (): I32 => isNotZero(ir, errorOfSum(a, floatOp(ir, "neg", b), result));
    return { result, isTrueZero: () => result.eq(0), isInexact, takesDenormals: true };
  },
  mul(ir, a, b) {
    const result = a.mul(b);
    const isTrueZero = (): I32 => result.eq(0).and(a.eq(0).or(b.eq(0)));
    return {
      result,
      isTrueZero,
      isInexact: () => productIsInexact(ir, a, b, result),
      takesDenormals: a.type === Type.F32,
    };
  },
  div(ir, a, b) {
    const result = floatOp(ir, "div", a, b);
    const isTrueZero = (): I32 => result.eq(0).and(a.eq(0));
    return { result, isTrueZero, isInexact: () => differsFromProduct(ir, result, b, a) };
  },
  sqrt(ir, a) {
    const result = floatOp(ir, "sqrt", a);
    return { result, isTrueZero: () => a.eq(0), isInexact: () => differsFromProduct(ir, result, result, a) };
  },
};

export function attemptNarrowing(ir: Builder, a: Float): Attempt {
  const result: F32 = ir.op("f32.demote_f64", a);
  return { result, isTrueZero: () => a.eq(0), isInexact: () => widen(ir, result).ne(a as F64) };
}

/** A sum of doubles rounded to odd, so that rounding it again to fewer bits is as good as rounding once. */
function oddSum(ir: Builder, a: Float, b: Float): Float {
  const sum = a.add(b);
  const error = errorOfSum(a, b, sum);
  const bits = bitsOf(ir, sum);
  const truncated = bits.sub(bits.xor(bitsOf(ir, error)).shrU(63));
  // An overflow leaves a NaN for the error, and must not be turned into a finite sum.
  return floatOp<Type.I32>(ir, "gt", floatOp(ir, "abs", error), 0).select(fromBits(ir, truncated.or(1)), sum);
}

/** Veltkamp's split of a double into two halves whose products are exact. */
function split(x: Float): [Float, Float] {
  const spread = x.mul(2 ** 27 + 1);
  const high = spread.sub(spread.sub(x));
  return [high, x.sub(high)];
}

/** WebAssembly has no fused multiply-add. Doubles follow Boldo and Melquiond's emulation by rounding to odd. */
export function attemptMulAdd(ir: Builder, a: Float, b: Float, c: Float): Attempt {
  if (a.type === Type.F32) return attemptNarrowing(ir, oddSum(ir, widen(ir, a).mul(widen(ir, b)), widen(ir, c)));
  const product = a.mul(b);
  const [aHigh, aLow] = split(a);
  const [bHigh, bLow] = split(b);
  const error = aHigh.mul(bHigh).sub(product).add(aHigh.mul(bLow)).add(aLow.mul(bHigh)).add(aLow.mul(bLow));
  const head = c.add(product);
  const tail = oddSum(ir, errorOfSum(c, product, head), error);
  const result = tail.eq(0).select(head, head.add(tail));
  const errorIsExact = floatOp<Type.I32>(ir, "gt", floatOp(ir, "abs", product), 2 ** -900);
  return {
    result,
    valid: errorIsExact.or(a.eq(0)).or(b.eq(0)),
    isTrueZero: () => result.eq(0),
    isInexact: () => isNotZero(ir, errorOfSum(head, tail, result)),
  };
}
