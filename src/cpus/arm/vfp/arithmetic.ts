/** A7.5: VFP's data-processing instructions. */
import { bits } from "../../../core/bits.ts";
import type { I32, Value } from "../../../dyntrans/index.ts";
import { type Arithmetic, type Float, floatOp, INT32, integerFormat, Rounding, UINT32 } from "../../float/index.ts";
import type { Decoder } from "../decoder.ts";
import type { AnyFields, Instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { Psr } from "../psr.ts";
import { Fpscr } from "./fpu.ts";
import { D, expandImmediate, fromHalf, type Precision, type RegisterField, S, toHalf, vfp } from "./operands.ts";

/** By `Relation`. */
const COMPARISON_FLAGS = [Psr.N, Psr.Z | Psr.C, Psr.C, Psr.C | Psr.V];

type Operands = Readonly<Record<RegisterField, Float>>;
type Compute = (cpu: Decoder, operands: Operands, fields: AnyFields) => Float;

const neg = ({ ir }: Decoder, x: Float): Float => floatOp(ir, "neg", x);
const apply = ({ ir, core }: Decoder, name: Arithmetic, a: Float, b?: Float): Float =>
  core.fpu.float.arithmetic(ir, name, a, b);
const fused = ({ ir, core }: Decoder, a: Float, b: Float, c: Float): Float => core.fpu.float.mulAdd(ir, a, b, c);

/**
 * The registers of each step of an operation on short vectors (appendix K), or of the only step of a scalar one.
 * A vector wraps around within its bank of 32 bytes, and the first bank, with that of D16, holds scalars.
 */
function steps({ ir }: Decoder, { bytes }: Precision, [d, n, m]: number[]): number[][] {
  const bank = 32 / bytes;
  const isScalar = (number: number): boolean => number % (4 * bank) < bank;
  const stride = ir.mode & Fpscr.Stride ? 2 : 1;
  const advance = (number: number, step: number): number => (number & -bank) | ((number + step * stride) % bank);
  const length = isScalar(d) ? 1 : bits(ir.mode, 18, 16) + 1;
  return Array.from({ length }, (_, step) => [advance(d, step), advance(n, step), isScalar(m) ? m : advance(m, step)]);
}

/** One that FPSCR can make a vector operation. VFPv4 has no short vectors. */
function operation(p: Precision, syntax: string, pattern: string, compute: Compute, needs?: Feature): Instruction[] {
  const [name, operands] = syntax.split(/ (.*)/);
  const text = (fields: AnyFields): string =>
    `${name}{c}.f${p.bits} ${operands.replace(/\b[dnm]\b/g, (field) => p.name(fields, field as RegisterField))}`;
  const run = (cpu: Decoder, fields: AnyFields): void => {
    const numbers = (["d", "n", "m"] as const).map((field) => p.number(fields, field in fields ? field : "d"));
    const unsupported = cpu.ir.mode & Fpscr.ShortVector && cpu.has(Feature.Vfp4);
    if (unsupported || !numbers.every((number) => p.exists(cpu, number))) {
      cpu.undefined();
      return;
    }
    for (const step of steps(cpu, p, numbers)) {
      const [d, n, m] = step.map((number) => p.get(cpu, number));
      p.set(cpu, step[0], compute(cpu, { d, n, m }, fields));
    }
  };
  return vfp(text, pattern, run, needs);
}

/** One that is always scalar, from register m to register d. With no result, it only reads d. */
function scalar(
  mnemonic: string,
  [to, from]: [Precision, Precision],
  pattern: string,
  compute: (cpu: Decoder, m: number, d: number, fields: AnyFields) => Value | undefined,
  { needs = Feature.Vfp2, last = (fields: AnyFields): string => from.name(fields, "m") } = {},
): Instruction[] {
  const run = (cpu: Decoder, fields: AnyFields): void => {
    const d = to.number(fields, "d");
    const m = "m" in fields ? from.number(fields, "m") : d;
    if (to.exists(cpu, d) && from.exists(cpu, m)) {
      const result = compute(cpu, m, d, fields);
      if (result) to.set(cpu, d, result);
    } else {
      cpu.undefined();
    }
  };
  return vfp((fields) => `${mnemonic} ${to.name(fields, "d")}, ${last(fields)}`, pattern, run, needs);
}

function compare({ ir, core: { fpu } }: Decoder, a: Float, b: Float, signaling: boolean): undefined {
  const flags = fpu.float.compare(ir, a, b, signaling, COMPARISON_FLAGS);
  ir.set(fpu.fpscr, ir.get(fpu.fpscr).and(~Fpscr.NZCV).or(flags));
}

function comparisons(p: Precision, signaling: boolean): Instruction[][] {
  const mnemonic = `vcmp${signaling ? "e" : ""}{c}.f${p.bits}`;
  const middle = `dddd 101${p.sz} ${Number(signaling)}1`;
  return [
    scalar(mnemonic, [p, p], `1110 1D11 0100 ${middle}M0 mmmm`, (cpu, m, d) =>
      compare(cpu, p.get(cpu, d), p.get(cpu, m), signaling),
    ),
    scalar(
      mnemonic,
      [p, p],
      `1110 1D11 0101 ${middle}00 0000`,
      (cpu, _, d) => compare(cpu, p.get(cpu, d), cpu.ir.constant(p.type, 0), signaling),
      { last: () => "#0.0" },
    ),
  ];
}

function integerConversions(p: Precision, signed: boolean): Instruction[][] {
  const [range, type, bit] = signed ? [INT32, "s32", 1] : [UINT32, "u32", 0];
  const toInteger = (name: string, truncates: number): Instruction[] =>
    scalar(
      `${name}{c}.${type}.f${p.bits}`,
      [S, p],
      `1110 1D11 110${bit} dddd 101${p.sz} ${truncates}1M0 mmmm`,
      (cpu, m) =>
        cpu.core.fpu.float.toInteger(cpu.ir, p.get(cpu, m), range, truncates ? Rounding.TowardZero : undefined),
    );
  return [
    toInteger("vcvt", 1),
    toInteger("vcvtr", 0),
    scalar(`vcvt{c}.f${p.bits}.${type}`, [p, S], `1110 1D11 1000 dddd 101${p.sz} ${bit}1M0 mmmm`, (cpu, m) =>
      cpu.core.fpu.float.fromInteger(cpu.ir, p.type, S.getBits(cpu, m), range),
    ),
  ];
}

/** They convert in place, toward zero one way and to nearest the other, whatever FPSCR says. */
function fixedPointConversions(p: Precision, signed: boolean, size: number): Instruction[][] {
  const range = integerFormat(size, signed);
  const type = `${signed ? "s" : "u"}${size}`;
  const fractionBits = ({ i, j }: AnyFields): number => size - 2 * i - j;
  const convert = (types: string, toFixed: number, compute: (cpu: Decoder, d: number, scale: number) => Value) =>
    scalar(
      `vcvt{c}.${types}`,
      [p, p],
      `1110 1D11 1${toFixed}1${Number(!signed)} dddd 101${p.sz} ${Number(size === 32)}1j0 iiii`,
      (cpu, _, d, fields) => compute(cpu, d, fractionBits(fields)),
      { needs: Feature.Vfp3, last: (fields) => `${p.name(fields, "d")}, #${fractionBits(fields)}` },
    );
  return [
    convert(`${type}.f${p.bits}`, 1, (cpu, d, scale) => {
      const fixed: I32 = cpu.core.fpu.float.toInteger(cpu.ir, p.get(cpu, d), range, Rounding.TowardZero, scale);
      return p === S ? fixed : signed ? fixed.signExtend() : fixed.zeroExtend();
    }),
    convert(`f${p.bits}.${type}`, 0, (cpu, d, scale) => {
      const fixed = cpu.ir.peek(size === 32 ? "i32" : signed ? "s16" : "u16", p.address(cpu, d), 0);
      return cpu.core.fpu.standard.fromInteger(cpu.ir, p.type, fixed, range, scale);
    }),
  ];
}

function halfConversions(name: string, top: number): Instruction[][] {
  const options = { needs: Feature.Vfp4 };
  const half = (cpu: Decoder, number: number): number => S.address(cpu, number) + 2 * top;
  const widen = (cpu: Decoder, m: number): I32 =>
    fromHalf(cpu, cpu.core.fpu.float, cpu.ir.peek("u16", half(cpu, m), 0));
  const narrow = (cpu: Decoder, m: number, d: number): undefined => {
    cpu.ir.poke("u16", half(cpu, d), 0, toHalf(cpu, cpu.core.fpu.float, S.get(cpu, m)));
  };
  return [
    scalar(`${name}{c}.f32.f16`, [S, S], `1110 1D11 0010 dddd 1010 ${top}1M0 mmmm`, widen, options),
    scalar(`${name}{c}.f16.f32`, [S, S], `1110 1D11 0011 dddd 1010 ${top}1M0 mmmm`, narrow, options),
  ];
}

function instructionsOf(p: Precision, other: Precision): Instruction[][] {
  const three = (name: string, [high, low, op]: string[], compute: Compute, needs?: Feature): Instruction[] =>
    operation(p, `${name} d, n, m`, `1110 ${high}D${low} nnnn dddd 101${p.sz} N${op}M0 mmmm`, compute, needs);
  const two = (name: string, [code, op]: string[], compute: Compute): Instruction[] =>
    operation(p, `${name} d, m`, `1110 1D11 ${code} dddd 101${p.sz} ${op}1M0 mmmm`, compute);
  const product: (cpu: Decoder, operands: Operands) => Float = (cpu, { n, m }) => apply(cpu, "mul", n, m);
  const immediate: Compute = ({ ir }, _, { i }) => ir.constant(p.type, expandImmediate(i));
  return [
    three("vmla", ["0", "00", "0"], (cpu, x) => apply(cpu, "add", x.d, product(cpu, x))),
    three("vmls", ["0", "00", "1"], (cpu, x) => apply(cpu, "add", x.d, neg(cpu, product(cpu, x)))),
    three("vnmls", ["0", "01", "0"], (cpu, x) => apply(cpu, "add", neg(cpu, x.d), product(cpu, x))),
    three("vnmla", ["0", "01", "1"], (cpu, x) => apply(cpu, "add", neg(cpu, x.d), neg(cpu, product(cpu, x)))),
    three("vmul", ["0", "10", "0"], product),
    three("vnmul", ["0", "10", "1"], (cpu, x) => neg(cpu, product(cpu, x))),
    three("vadd", ["0", "11", "0"], (cpu, { n, m }) => apply(cpu, "add", n, m)),
    three("vsub", ["0", "11", "1"], (cpu, { n, m }) => apply(cpu, "sub", n, m)),
    three("vdiv", ["1", "00", "0"], (cpu, { n, m }) => apply(cpu, "div", n, m)),
    three("vfnms", ["1", "01", "0"], (cpu, { d, n, m }) => fused(cpu, n, m, neg(cpu, d)), Feature.Vfp4),
    three("vfnma", ["1", "01", "1"], (cpu, { d, n, m }) => fused(cpu, neg(cpu, n), m, neg(cpu, d)), Feature.Vfp4),
    three("vfma", ["1", "10", "0"], (cpu, { d, n, m }) => fused(cpu, n, m, d), Feature.Vfp4),
    three("vfms", ["1", "10", "1"], (cpu, { d, n, m }) => fused(cpu, neg(cpu, n), m, d), Feature.Vfp4),
    two("vmov", ["0000", "0"], (_, { m }) => m),
    two("vabs", ["0000", "1"], ({ ir }, { m }) => floatOp(ir, "abs", m)),
    two("vneg", ["0001", "0"], (cpu, { m }) => neg(cpu, m)),
    two("vsqrt", ["0001", "1"], (cpu, { m }) => apply(cpu, "sqrt", m)),
    operation(p, "vmov d, #{i:u}", `1110 1D11 iiii dddd 101${p.sz} 0000 iiii`, immediate, Feature.Vfp3),
    scalar(`vcvt{c}.f${other.bits}.f${p.bits}`, [other, p], `1110 1D11 0111 dddd 101${p.sz} 11M0 mmmm`, (cpu, m) =>
      cpu.core.fpu.float.convert(cpu.ir, p.get(cpu, m)),
    ),
    ...[false, true].flatMap((flag) => [
      ...comparisons(p, flag),
      ...integerConversions(p, flag),
      ...fixedPointConversions(p, flag, 16),
      ...fixedPointConversions(p, flag, 32),
    ]),
  ];
}

export const arithmetic = [
  ...instructionsOf(S, D),
  ...instructionsOf(D, S),
  ...halfConversions("vcvtb", 0),
  ...halfConversions("vcvtt", 1),
];
