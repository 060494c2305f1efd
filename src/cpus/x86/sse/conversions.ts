/** Conversions between singles, doubles and integers. */
import { type Builder, type I32, Type, type V128 } from "../../../dyntrans/index.ts";
import { type Float, INT32, INT64, LaneTests, Rounding } from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import type { Operand } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { ALL_IN_USE } from "../x87/unit.ts";
import { laneMask, permute, vectorOf, ZERO } from "./lanes.ts";
import { isMmxRegister, read, setMmxTags, simd, write } from "./operands.ts";
import { DOUBLES, orByLanes, PRECISIONS, type Precision, readScalar, SINGLES, writeScalar } from "./precision.ts";

type Conversion = (e: Emitter, x: V128) => V128;

const lowHalf = (x: V128): V128 => x.and(laneMask(8, 1));
const isSettled = (e: Emitter): I32 => e.cpu.sse.packed.isSettled(e.ir);

/** Moves the 32-bit results in two 64-bit lanes to the low half. */
function gather(ir: Builder, x: V128): V128 {
  return permute(ir, 4, x, (lane) => (lane < 2 ? 2 * lane : ZERO));
}

function scatter(ir: Builder, x: V128): V128 {
  return permute(ir, 4, x, (lane) => (lane & 1 ? ZERO : lane / 2));
}

const integersToSingles: Conversion = (e, x) => {
  const { ir } = e;
  const fast: V128 = ir.op("f32x4.convert_i32x4_s", x);
  return orByLanes(e, { fast, safe: isSettled(e) }, Type.I32, [x], (float, lane) =>
    float.fromInteger(ir, Type.F32, lane, INT32),
  );
};

const integersToDoubles: Conversion = ({ ir }, x) => ir.op("f64x2.convert_low_i32x4_s", x);

function toIntegers({ type, shape, size, format }: Precision, rounding: Rounding | undefined): Conversion {
  return (e, x) => {
    const { ir } = e;
    const whole = rounding === undefined ? ir.op<Type.V128>(`${shape}.nearest`, x) : x;
    const limit = vectorOf(size, () => format.pack(false, format.bias + INT32.bits - 1, 0n));
    const fits: I32 = ir.op("i32x4.all_true", ir.op(`${shape}.lt`, ir.op(`${shape}.abs`, whole), limit));
    const converted: V128 = ir.op(size === 4 ? "i32x4.trunc_sat_f32x4_s" : "i32x4.trunc_sat_f64x2_s_zero", whole);
    const attempt = { fast: size === 4 ? converted : scatter(ir, converted), safe: fits.and(isSettled(e)) };
    const result = orByLanes(e, attempt, type, [x], (float, lane) => {
      const integer = float.toInteger<Type.I32>(ir, lane, INT32, rounding);
      return size === 4 ? integer : integer.zeroExtend();
    });
    return size === 4 ? result : gather(ir, result);
  };
}

const singlesToDoubles: Conversion = (e, x) => {
  const { ir } = e;
  const lanes = new LaneTests(ir, Type.F32);
  const attempt = { fast: ir.op<Type.V128>("f64x2.promote_low_f32x4", x), safe: lanes.all(lanes.isPlain(lowHalf(x))) };
  return orByLanes(e, attempt, Type.I64, [scatter(ir, x)], (float, lane) =>
    float.convert(ir, ir.op<Type.F32>("f32.reinterpret_i32", lane.low())),
  );
};

const doublesToSingles: Conversion = (e, x) => {
  const { ir } = e;
  const narrowed: V128 = ir.op("f32x4.demote_f64x2_zero", x);
  const lanes = new LaneTests(ir, Type.F32);
  const inRange = permute(ir, 4, lanes.isInRange(narrowed), (lane) => lane >> 1);
  const safe = lanes.all(inRange.or(new LaneTests(ir, Type.F64).isZero(x))).and(isSettled(e));
  const result = orByLanes(e, { fast: scatter(ir, narrowed), safe }, Type.F64, [x], (float, lane: Float) =>
    ir.op<Type.I32>("i32.reinterpret_f32", float.convert(ir, lane)).zeroExtend(),
  );
  return gather(ir, result);
};

/** The x87's stack passes to MMX even if the conversion then traps. */
function readSource(e: Emitter, to: Operand, from: Operand): V128 {
  const source = read(e, from);
  if (isMmxRegister(e, to) || isMmxRegister(e, from)) setMmxTags(e, ALL_IN_USE);
  return source;
}

function packed(conversion: Conversion): Semantics {
  return (e, to, from) => write(e, to, conversion(e, readSource(e, to, from)));
}

function packedLow(conversion: Conversion): Semantics {
  return packed((e, x) => conversion(e, lowHalf(x)));
}

const cvtpi2ps: Semantics = (e, to, from) => {
  const converted = integersToSingles(e, lowHalf(readSource(e, to, from)));
  write(e, to, e.ir.op("v128.bitselect", converted, read(e, to), laneMask(8, 1)));
};

function changePrecision(source: Precision, result: Precision): Semantics {
  return (e, to, from) => writeScalar(e, result, to, e.cpu.sse.scalar.convert(e.ir, readScalar(e, source, from)));
}

function fromInteger(p: Precision): Semantics {
  return (e, to, from) => {
    const format = e.sizeOf(from) === 8 ? INT64 : INT32;
    writeScalar(e, p, to, e.cpu.sse.scalar.fromInteger(e.ir, p.type, e.read(from), format));
  };
}

function toInteger(p: Precision, rounding: Rounding | undefined): Semantics {
  return (e, to, from) => {
    const format = e.sizeOf(to) === 8 ? INT64 : INT32;
    e.write(to, e.cpu.sse.scalar.toInteger(e.ir, readScalar(e, p, from), format, rounding));
  };
}

const TRUNCATE = Rounding.TowardZero;
const BY_MXCSR = undefined;

export const conversions: readonly Instruction[] = [
  ...PRECISIONS.flatMap((p) => [
    simd(`cvtsi2s${p.suffix} Vx,Ey`, `${p.scalarPrefix} 0f 2a`, fromInteger(p)),
    simd(`cvtts${p.suffix}2si Gy,W${p.letter}`, `${p.scalarPrefix} 0f 2c`, toInteger(p, TRUNCATE)),
    simd(`cvts${p.suffix}2si Gy,W${p.letter}`, `${p.scalarPrefix} 0f 2d`, toInteger(p, BY_MXCSR)),
  ]),
  simd("cvtss2sd Vx,Wd", "f3 0f 5a", changePrecision(SINGLES, DOUBLES)),
  simd("cvtsd2ss Vx,Wq", "f2 0f 5a", changePrecision(DOUBLES, SINGLES)),
  simd("cvtps2pd Vx,Wq", "np 0f 5a", packed(singlesToDoubles)),
  simd("cvtpd2ps Vx,Wx", "66 0f 5a", packed(doublesToSingles)),
  simd("cvtdq2ps Vx,Wx", "np 0f 5b", packed(integersToSingles)),
  simd("cvtps2dq Vx,Wx", "66 0f 5b", packed(toIntegers(SINGLES, BY_MXCSR))),
  simd("cvttps2dq Vx,Wx", "f3 0f 5b", packed(toIntegers(SINGLES, TRUNCATE))),
  simd("cvtdq2pd Vx,Wq", "f3 0f e6", packed(integersToDoubles)),
  simd("cvtpd2dq Vx,Wx", "f2 0f e6", packed(toIntegers(DOUBLES, BY_MXCSR))),
  simd("cvttpd2dq Vx,Wx", "66 0f e6", packed(toIntegers(DOUBLES, TRUNCATE))),
  simd("cvtpi2ps Vx,Qq", "np 0f 2a", cvtpi2ps),
  simd("cvtps2pi Pq,Wq", "np 0f 2d", packedLow(toIntegers(SINGLES, BY_MXCSR))),
  simd("cvttps2pi Pq,Wq", "np 0f 2c", packedLow(toIntegers(SINGLES, TRUNCATE))),
  simd("cvtpi2pd Vx,Qq", "66 0f 2a", packed(integersToDoubles)),
  simd("cvtpd2pi Pq,Wx", "66 0f 2d", packed(toIntegers(DOUBLES, BY_MXCSR))),
  simd("cvttpd2pi Pq,Wx", "66 0f 2c", packed(toIntegers(DOUBLES, TRUNCATE))),
];
