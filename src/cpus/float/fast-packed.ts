/** Bit-exact floating point on vectors of four singles or two doubles. */
import { type Builder, type I32, Type, type V128, type Value } from "../../dyntrans/index.ts";
import { type Arithmetic, type Float, type FloatType, formatOf, unlessUnsafe } from "./fast-checks.ts";
import type { FastFloat } from "./fast-float.ts";

const SHAPES = ["i32x4", "i64x2", "f32x4", "f64x2"];

/** A vector constant with `bits` in every lane of a type. */
function splat(type: FloatType, bits: bigint): bigint {
  return (bits * (2n ** 128n - 1n)) / (2n ** BigInt(formatOf(type).bits) - 1n);
}

/** Applies scalar IR to each lane, or to the first `count`. The others are the first operand's. */
export function eachLane<T extends Type>(
  ir: Builder,
  type: T,
  operands: readonly V128[],
  scalar: (...lanes: Value<T>[]) => Value,
  count = type === Type.F32 || type === Type.I32 ? 4 : 2,
): V128 {
  let result = operands[0];
  for (let lane = 0; lane < count; lane++) {
    const value = scalar(...operands.map((vector) => ir.op<T>(`${SHAPES[type]}.extract_lane ${lane}`, vector)));
    result = ir.op(`${SHAPES[value.type]}.replace_lane ${lane}`, result, value);
  }
  return result;
}

/** Tests that give a mask for each lane. */
export class LaneTests {
  private readonly shape: string;

  constructor(
    private readonly ir: Builder,
    private readonly type: FloatType,
  ) {
    this.shape = SHAPES[type];
  }

  isZero(x: V128): V128 {
    return this.ir.op(`${this.shape}.eq`, x, 0n);
  }

  /** Zero, normal or infinite. */
  isPlain(x: V128): V128 {
    const { ir, shape, type } = this;
    const large: V128 = ir.op(`${shape}.ge`, ir.op(`${shape}.abs`, x), splat(type, formatOf(type).integerBit));
    return large.or(this.isZero(x));
  }

  /** Finite, and greater than the least normal number, which a tiny one can round to. */
  isInRange(x: V128): V128 {
    const { ir, shape, type } = this;
    const magnitude = ir.op(`${shape}.abs`, x);
    const large: V128 = ir.op(`${shape}.gt`, magnitude, splat(type, formatOf(type).integerBit));
    return large.and(ir.op(`${shape}.lt`, magnitude, splat(type, formatOf(type).infinity(false))));
  }

  all(mask: V128): I32 {
    return this.ir.op("i32x4.all_true", mask);
  }
}

/** One host instruction if every lane is ordinary and inexact is set already. Otherwise it goes lane by lane. */
export function packedArithmetic(ir: Builder, float: FastFloat, type: FloatType, name: Arithmetic, a: V128, b = a) {
  const lanes = new LaneTests(ir, type);
  const result: V128 = ir.op(`${SHAPES[type]}.${name}`, a, b);
  let trueZero = lanes.isZero(result);
  if (name === "mul") trueZero = trueZero.and(lanes.isZero(a).or(lanes.isZero(b)));
  if (name === "div") trueZero = trueZero.and(lanes.isZero(a));
  const ordinary = lanes.isInRange(result).or(trueZero).and(lanes.isPlain(a)).and(lanes.isPlain(b));
  const scalar = (x: Float, y: Float): Float => float.arithmetic(ir, name, x, y);
  return unlessUnsafe(ir, lanes.all(ordinary).and(float.isSettled(ir)), result, () =>
    eachLane(ir, type, [a, b], scalar),
  );
}
