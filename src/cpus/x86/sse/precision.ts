/** What the floating-point instructions share: their two precisions, and how lanes are reached and reported. */
import { type I32, Type, type V128, type Value } from "../../../dyntrans/index.ts";
import {
  DOUBLE,
  eachLane,
  type FastFloat,
  type Float,
  type FloatType,
  type Format,
  fromBits,
  SINGLE,
  unlessUnsafe,
} from "../../float/index.ts";
import type { Operand } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { helper } from "../helper.ts";
import { read, write } from "./operands.ts";

export interface Precision {
  readonly type: FloatType;
  readonly format: Format;
  /** Of a lane, in bytes. */
  readonly size: number;
  readonly shape: string;
  /** The last letter of a mnemonic, and the letter for the size of a scalar operand. */
  readonly suffix: string;
  readonly letter: string;
  readonly packedPrefix: string;
  readonly scalarPrefix: string;
}

export const SINGLES: Precision = {
  type: Type.F32,
  format: SINGLE,
  size: 4,
  shape: "f32x4",
  suffix: "s",
  letter: "d",
  packedPrefix: "np",
  scalarPrefix: "f3",
};

export const DOUBLES: Precision = {
  type: Type.F64,
  format: DOUBLE,
  size: 8,
  shape: "f64x2",
  suffix: "d",
  letter: "q",
  packedPrefix: "66",
  scalarPrefix: "f2",
};

export const PRECISIONS = [SINGLES, DOUBLES];

export function readScalar(e: Emitter, { shape, size }: Precision, operand: Operand): Float {
  if (e.fields.isMemory(operand)) return e.memory.load(size === 4 ? "f32" : "f64", e.memory.operand);
  return e.ir.op(`${shape}.extract_lane 0`, read(e, operand));
}

/** Takes a number or its bits, and keeps the other lanes. */
export function writeScalar(e: Emitter, { shape, type }: Precision, operand: Operand, value: Value): void {
  const number = value.type === type ? value : fromBits(e.ir, value);
  write(e, operand, e.ir.op(`${shape}.replace_lane 0`, read(e, operand), number));
}

const conclude = helper([Type.I32], (cpu, before) => cpu.sse.concludeLanes(before));

/** Lets all the lanes that `compute` works on raise their exceptions, and then reports those together. */
export function together(e: Emitter, compute: (float: FastFloat) => V128): V128 {
  const { ir } = e;
  const { mxcsr, raised, packed } = e.cpu.sse;
  const before = ir.get(mxcsr);
  const result = compute(packed);
  ir.rarely(ir.get(raised), () => e.observe(conclude, before));
  return result;
}

/** One host instruction has given `fast`. Unless that is `safe`, the work is done again one lane at a time. */
export function orByLanes<T extends Type>(
  e: Emitter,
  { fast, safe }: { fast: V128; safe: I32 },
  type: T,
  operands: readonly V128[],
  scalar: (float: FastFloat, ...lanes: Value<T>[]) => Value,
): V128 {
  return unlessUnsafe(e.ir, safe, fast, () =>
    together(e, (float) => eachLane(e.ir, type, operands, (...lanes) => scalar(float, ...lanes))),
  );
}
