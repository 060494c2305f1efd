/** The IEEE 754 arithmetic that the CPU families share. */
export {
  type Arithmetic,
  areOrdered,
  bitsOf,
  type Float,
  type FloatType,
  floatOp,
  formatOf,
  fromBits,
  unlessUnsafe,
} from "./fast-checks.ts";
export { FastFloat, type FloatStatus, type SoftOperation } from "./fast-float.ts";
export { eachLane, LaneTests, packedArithmetic } from "./fast-packed.ts";
export * from "./format.ts";
export { bitLength } from "./rounder.ts";
export * from "./rules.ts";
export { integerRoot, SoftFloat } from "./soft-float.ts";
