/** Arithmetic on singles and doubles. */
import type { Builder, I32, Type, V128 } from "../../../dyntrans/index.ts";
import {
  type Arithmetic,
  type FastFloat,
  Flag,
  type Float,
  floatOp,
  formatOf,
  LaneTests,
  packedArithmetic,
  SINGLE,
  type SoftOperation,
  SSE_RULES,
} from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { ROUNDINGS } from "../x87/words.ts";
import { deinterleave, laneMask, permute, VECTOR_BYTES, vectorOf } from "./lanes.ts";
import { binary, immediateOf, read, simd, write } from "./operands.ts";
import {
  DOUBLES,
  orByLanes,
  PRECISIONS,
  type Precision,
  readScalar,
  SINGLES,
  together,
  writeScalar,
} from "./precision.ts";
import { Mxcsr } from "./unit.ts";

function packed(e: Emitter, { type }: Precision, name: Arithmetic, a: V128, b: V128): V128 {
  return together(e, (float) => packedArithmetic(e.ir, float, type, name, a, b));
}

function basic(name: Arithmetic, opcode: string): Instruction[] {
  return PRECISIONS.flatMap((p) => [
    simd(`${name}p${p.suffix} Vx,Wx`, `${p.packedPrefix} 0f ${opcode}`, (e, to, from) => {
      const b = read(e, from);
      write(e, to, packed(e, p, name, name === "sqrt" ? b : read(e, to), b));
    }),
    simd(`${name}s${p.suffix} Vx,W${p.letter}`, `${p.scalarPrefix} 0f ${opcode}`, (e, to, from) => {
      const b = readScalar(e, p, from);
      writeScalar(e, p, to, e.cpu.sse.scalar.arithmetic(e.ir, name, name === "sqrt" ? b : readScalar(e, p, to), b));
    }),
  ]);
}

function horizontal(p: Precision, name: Arithmetic): Semantics {
  return (e, to, from) => {
    const a = read(e, to);
    const b = read(e, from);
    write(e, to, packed(e, p, name, deinterleave(e.ir, p.size, a, b, 0), deinterleave(e.ir, p.size, a, b, 1)));
  };
}

/** The even lanes are negated and added. A NaN keeps its sign. */
function addAndSubtract(p: Precision): Semantics {
  return (e, to, from) => {
    const b = read(e, from);
    const evenSigns = vectorOf(p.size, (lane) => (lane & 1 ? 0 : p.format.signBit));
    const flipped = e.ir.op<Type.V128>(`${p.shape}.eq`, b, b).and(evenSigns);
    write(e, to, packed(e, p, "add", read(e, to), b.xor(flipped)));
  };
}

/** Every lane works out the same sum, in the manual's order. */
function dotProduct(p: Precision): Semantics {
  return (e, to, from) => {
    const { ir } = e;
    const used = laneMask(p.size, immediateOf(e) >> 4);
    let sum = packed(e, p, "mul", read(e, to).and(used), read(e, from).and(used));
    for (let step = 1; step < VECTOR_BYTES / p.size; step *= 2) {
      const left = permute(ir, p.size, sum, (lane) => lane & ~step);
      const right = permute(ir, p.size, sum, (lane) => lane | step);
      sum = packed(e, p, "add", left, right);
    }
    write(e, to, sum.and(laneMask(p.size, immediateOf(e))));
  };
}

/** The bits of ROUNDPS's immediate. */
enum RoundOption {
  Mode = 3,
  ModeOfMxcsr = 4,
  NeverInexact = 8,
}

function roundingOf(options: number) {
  const mode = options & RoundOption.ModeOfMxcsr ? undefined : options & RoundOption.Mode;
  return {
    rounding: mode === undefined ? undefined : ROUNDINGS[mode],
    name: ["nearest", "floor", "ceil", "trunc"][mode ?? 0],
    quiet: (options & RoundOption.NeverInexact) !== 0,
  };
}

function round(e: Emitter, float: FastFloat, x: Float): Float {
  const { ir } = e;
  const { rounding, name, quiet } = roundingOf(immediateOf(e));
  const whole = floatOp(ir, name, x);
  const expected = quiet ? 0 : Mxcsr.InexactMask;
  const relevant = ir.get(e.cpu.sse.mxcsr).and(expected | (rounding === undefined ? Mxcsr.Rounding : 0));
  const safe = relevant
    .eq(expected)
    .and(x.eq(x))
    .and(float.arePlain(ir, [x]));
  const operation: SoftOperation = (soft, bits) => {
    const result = soft.roundToIntegral(formatOf(x.type), bits, rounding);
    soft.flags &= Flag.Invalid | (quiet ? 0 : Flag.Inexact);
    return result;
  };
  const slow = () => float.slow(ir, x.type, `round ${x.type} ${rounding} ${quiet}`, operation, x);
  return float.choose(ir, safe, whole, quiet ? undefined : whole.ne(x), slow);
}

function roundScalar(p: Precision): Semantics {
  return (e, to, from) => writeScalar(e, p, to, round(e, e.cpu.sse.scalar, readScalar(e, p, from)));
}

function roundPacked(p: Precision): Semantics {
  return (e, to, from) => {
    const { ir } = e;
    const x = read(e, from);
    const lanes = new LaneTests(ir, p.type);
    const fast: V128 = ir.op(`${p.shape}.${roundingOf(immediateOf(e)).name}`, x);
    const safe: I32 = lanes.all(lanes.isPlain(x)).and(e.cpu.sse.packed.isSettled(ir));
    const result = orByLanes(e, { fast, safe }, p.type, [x], (float, lane) => round(e, float, lane));
    write(e, to, result);
  };
}

const singles = (bits: bigint | number): bigint => vectorOf(4, () => bits);
const ONES = SINGLE.pack(false, SINGLE.bias, 0n);

/** Denormals become zeros, with their signs. */
function flush(ir: Builder, x: V128): V128 {
  const tiny: V128 = ir.op("f32x4.lt", ir.op("f32x4.abs", x), singles(SINGLE.integerBit));
  return ir.op("v128.andnot", x, tiny.and(singles(SINGLE.signBit - 1n)));
}

/** The manual allows an error of 1.5 * 2^-12, and real CPUs differ. These raise nothing, and ignore MXCSR. */
function estimate(ir: Builder, x: V128, ofRoot: boolean): V128 {
  const divisor = ofRoot ? ir.op<Type.V128>("f32x4.sqrt", flush(ir, x)) : flush(ir, x);
  const quotient = flush(ir, ir.op("f32x4.div", singles(ONES), divisor));
  const invalid = singles(SSE_RULES.defaultNan(SINGLE));
  const nan = ir.op("v128.bitselect", invalid, x.or(singles(SINGLE.quietBit)), ir.op("f32x4.eq", x, x));
  return ir.op("v128.bitselect", quotient, nan, ir.op("f32x4.eq", quotient, quotient));
}

function estimates(name: string, opcode: string, ofRoot: boolean): Instruction[] {
  const all = binary(({ ir }, _, b) => estimate(ir, b, ofRoot));
  const first = binary(({ ir }, a, b) => ir.op("v128.bitselect", estimate(ir, b, ofRoot), a, laneMask(4, 1)));
  return [simd(`${name}ps Vx,Wx`, `np 0f ${opcode}`, all), simd(`${name}ss Vx,Wd`, `f3 0f ${opcode}`, first)];
}

export const floatArithmetic: readonly Instruction[] = [
  ...basic("add", "58"),
  ...basic("sub", "5c"),
  ...basic("mul", "59"),
  ...basic("div", "5e"),
  ...basic("sqrt", "51"),
  ...estimates("rcp", "53", false),
  ...estimates("rsqrt", "52", true),
  simd("haddps Vx,Wx", "f2 0f 7c", horizontal(SINGLES, "add")),
  simd("haddpd Vx,Wx", "66 0f 7c", horizontal(DOUBLES, "add")),
  simd("hsubps Vx,Wx", "f2 0f 7d", horizontal(SINGLES, "sub")),
  simd("hsubpd Vx,Wx", "66 0f 7d", horizontal(DOUBLES, "sub")),
  simd("addsubps Vx,Wx", "f2 0f d0", addAndSubtract(SINGLES)),
  simd("addsubpd Vx,Wx", "66 0f d0", addAndSubtract(DOUBLES)),
  simd("dpps Vx,Wx,Ib", "66 0f 3a 40", dotProduct(SINGLES)),
  simd("dppd Vx,Wx,Ib", "66 0f 3a 41", dotProduct(DOUBLES)),
  simd("roundps Vx,Wx,Ib", "66 0f 3a 08", roundPacked(SINGLES)),
  simd("roundpd Vx,Wx,Ib", "66 0f 3a 09", roundPacked(DOUBLES)),
  simd("roundss Vx,Wd,Ib", "66 0f 3a 0a", roundScalar(SINGLES)),
  simd("roundsd Vx,Wq,Ib", "66 0f 3a 0b", roundScalar(DOUBLES)),
];
