/**
 * Values of 8 bytes are i64, and smaller ones are i32. The bits above a value of 1 or 2 bytes may hold anything,
 * which most operations do not mind. The others start with `unsigned` or `signed`.
 */
import { signExtend, sizeMask } from "../../../core/bits.ts";
import { type Builder, type I32, type I64, type IntegerType, Type, type Value } from "../../../dyntrans/index.ts";

export type Int = Value<IntegerType>;

export function constant(ir: Builder, size: number, value: number | bigint): Int {
  return ir.constant(size === 8 ? Type.I64 : Type.I32, value);
}

export function unsigned(ir: Builder, value: Int, size: number): Int {
  if (size >= 4) return value;
  if (value.constant !== undefined) return ir.constant(Type.I32, Number(value.constant) & sizeMask(size));
  return value.and(sizeMask(size));
}

export function signed(ir: Builder, value: Int, size: number): Int {
  if (size >= 4) return value;
  if (value.constant !== undefined) return ir.constant(Type.I32, signExtend(Number(value.constant), 8 * size));
  return size === 1 ? value.extend8() : value.extend16();
}

/** As an i64, with zeros above an i32. */
export function zeroExtended(value: Int): I64 {
  return value.type === Type.I64 ? (value as I64) : (value as I32).zeroExtend();
}

/** As an i64, with the sign above an i32. Where those bits do not matter, this is the cheaper of the two. */
export function signExtended(value: Int): I64 {
  return value.type === Type.I64 ? (value as I64) : (value as I32).signExtend();
}

/** An unsigned value, in the type that goes with `size`. */
export function resized(value: Int, size: number): Int {
  return size === 8 ? zeroExtended(value) : value.low();
}

/** One bit of a value, as 0 or 1. */
export function bitOf(value: Int, position: I32 | number): I32 {
  return value.shrU(position).low().and(1);
}
