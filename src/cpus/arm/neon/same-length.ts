/** A7.4.1: three registers of the same length. */
import type { V128 } from "../../../dyntrans/index.ts";
import type { Instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { type Compute, type Operands, UP_TO_32, UP_TO_64, vector } from "./form.ts";
import { blend, type Lanes } from "./lanes.ts";

/** @param code The fields U, size, opc and o1 of the manual's table. */
function same(name: string, sizes: number[], code: string, compute: Compute, operands = "Vd, Vn, Vm", needs = 0) {
  const [u, size, opc, o1] = code.split(" ");
  const q = operands[0] === "V" ? "Q" : "0";
  return vector(`${name} ${operands}`, sizes, `${u} 0 D ${size} nnnn dddd ${opc} N${q}M ${o1} mmmm`, compute, needs);
}

function bitwise(name: string, code: string, compute: Compute): Instruction[] {
  return same(name, [8], `${code} 0001 1`, compute);
}

function shift(name: string, code: string, options: Parameters<Lanes["shiftBy"]>[2]): Instruction[] {
  return same(`${name}.<su><z>`, UP_TO_64, `U zz ${code}`, (v, { n, m }) => v.shiftBy(m, n, options), "Vd, Vm, Vn");
}

/** Combines each two neighbours among the lanes of n and then m. */
function pairwise(
  name: string,
  sizes: number[],
  code: string,
  combine: (v: Lanes, a: V128, b: V128, x: Operands) => V128,
) {
  const compute: Compute = (v, x) => {
    const joined = v.as(false, 64).lowHalves(x.n, x.m);
    return combine(v, v.lowHalves(joined), v.highHalves(joined), x);
  };
  return same(name, sizes, code, compute, "Dd, Dn, Dm");
}

function floating(name: string, code: string, compute: (x: Operands) => V128, needs = 0): Instruction[] {
  return same(`${name}.f32`, [32], code, (_, x) => compute(x), undefined, needs);
}

export const sameLength = [
  same("vhadd.<su><z>", UP_TO_32, "U zz 0000 0", (v, { n, m }) => v.add(n.and(m), v.shr(n.xor(m), 1))),
  same("vqadd.<su><z>", UP_TO_64, "U zz 0000 1", (v, { n, m }) => v.addSaturating(n, m)),
  same("vrhadd.<su><z>", UP_TO_32, "U zz 0001 0", (v, { n, m }) => v.sub(n.or(m), v.shr(n.xor(m), 1))),
  bitwise("vand", "0 00", (_, { n, m }) => n.and(m)),
  bitwise("vbic", "0 01", (_, { n, m }) => n.and(m.not())),
  bitwise("vorr", "0 10", (_, { n, m }) => n.or(m)),
  bitwise("vorn", "0 11", (_, { n, m }) => n.or(m.not())),
  bitwise("veor", "1 00", (_, { n, m }) => n.xor(m)),
  bitwise("vbsl", "1 01", ({ ir }, { d, n, m }) => blend(ir, d, n, m)),
  bitwise("vbit", "1 10", ({ ir }, { d, n, m }) => blend(ir, m, n, d)),
  bitwise("vbif", "1 11", ({ ir }, { d, n, m }) => blend(ir, m, d, n)),
  same("vhsub.<su><z>", UP_TO_32, "U zz 0010 0", (v, { n, m }) => v.sub(v.shr(n.xor(m), 1), m.and(n.not()))),
  same("vqsub.<su><z>", UP_TO_64, "U zz 0010 1", (v, { n, m }) => v.subSaturating(n, m)),
  same("vcgt.<su><z>", UP_TO_32, "U zz 0011 0", (v, { n, m }) => v.gt(n, m)),
  same("vcge.<su><z>", UP_TO_32, "U zz 0011 1", (v, { n, m }) => v.ge(n, m)),
  shift("vshl", "0100 0", {}),
  shift("vqshl", "0100 1", { saturating: true }),
  shift("vrshl", "0101 0", { rounding: true }),
  shift("vqrshl", "0101 1", { rounding: true, saturating: true }),
  same("vmax.<su><z>", UP_TO_32, "U zz 0110 0", (v, { n, m }) => v.max(n, m)),
  same("vmin.<su><z>", UP_TO_32, "U zz 0110 1", (v, { n, m }) => v.min(n, m)),
  same("vabd.<su><z>", UP_TO_32, "U zz 0111 0", (v, { n, m }) => v.distance(n, m)),
  same("vaba.<su><z>", UP_TO_32, "U zz 0111 1", (v, { d, n, m }) => v.add(d, v.distance(n, m))),
  same("vadd.i<z>", UP_TO_64, "0 zz 1000 0", (v, { n, m }) => v.add(n, m)),
  same("vsub.i<z>", UP_TO_64, "1 zz 1000 0", (v, { n, m }) => v.sub(n, m)),
  same("vtst.<z>", UP_TO_32, "0 zz 1000 1", (v, { n, m }) => v.op("ne", n.and(m), 0n)),
  same("vceq.i<z>", UP_TO_32, "1 zz 1000 1", (v, { n, m }) => v.eq(n, m)),
  same("vmla.i<z>", UP_TO_32, "0 zz 1001 0", (v, { d, n, m }) => v.add(d, v.mul(n, m))),
  same("vmls.i<z>", UP_TO_32, "1 zz 1001 0", (v, { d, n, m }) => v.sub(d, v.mul(n, m))),
  same("vmul.i<z>", UP_TO_32, "0 zz 1001 1", (v, { n, m }) => v.mul(n, m)),
  same("vmul.p8", [8], "1 zz 1001 1", (v, { n, m }) => v.mulPolynomial(n, m)),
  pairwise("vpmax.<su><z>", UP_TO_32, "U zz 1010 0", (v, a, b) => v.max(a, b)),
  pairwise("vpmin.<su><z>", UP_TO_32, "U zz 1010 1", (v, a, b) => v.min(a, b)),
  same("vqdmulh.s<z>", [16, 32], "0 zz 1011 0", (v, { n, m }) => v.mulDoublingHigh(n, m, false)),
  same("vqrdmulh.s<z>", [16, 32], "1 zz 1011 0", (v, { n, m }) => v.mulDoublingHigh(n, m, true)),
  pairwise("vpadd.i<z>", UP_TO_32, "0 zz 1011 1", (v, a, b) => v.add(a, b)),

  floating("vfma", "0 00 1100 1", ({ float, d, n, m }) => float.mulAdd(n, m, d), Feature.Vfp4),
  floating("vfms", "0 10 1100 1", ({ float, d, n, m }) => float.mulAdd(float.op("neg", n), m, d), Feature.Vfp4),
  floating("vadd", "0 00 1101 0", ({ float, n, m }) => float.apply("add", n, m)),
  floating("vsub", "0 10 1101 0", ({ float, n, m }) => float.apply("sub", n, m)),
  pairwise("vpadd.f32", [32], "1 00 1101 0", (_, a, b, { float }) => float.apply("add", a, b)),
  floating("vabd", "1 10 1101 0", ({ float, n, m }) => float.op("abs", float.apply("sub", n, m))),
  floating("vmla", "0 00 1101 1", ({ float, d, n, m }) => float.apply("add", d, float.apply("mul", n, m))),
  floating("vmls", "0 10 1101 1", ({ float, d, n, m }) => float.apply("sub", d, float.apply("mul", n, m))),
  floating("vmul", "1 00 1101 1", ({ float, n, m }) => float.apply("mul", n, m)),
  floating("vceq", "0 00 1110 0", ({ float, n, m }) => float.compare("eq", n, m)),
  floating("vcge", "1 00 1110 0", ({ float, n, m }) => float.compare("ge", n, m)),
  floating("vcgt", "1 10 1110 0", ({ float, n, m }) => float.compare("gt", n, m)),
  floating("vacge", "1 00 1110 1", ({ float, n, m }) => float.compare("ge", float.op("abs", n), float.op("abs", m))),
  floating("vacgt", "1 10 1110 1", ({ float, n, m }) => float.compare("gt", float.op("abs", n), float.op("abs", m))),
  floating("vmax", "0 00 1111 0", ({ float, n, m }) => float.extreme("max", n, m)),
  floating("vmin", "0 10 1111 0", ({ float, n, m }) => float.extreme("min", n, m)),
  pairwise("vpmax.f32", [32], "1 00 1111 0", (_, a, b, { float }) => float.extreme("max", a, b)),
  pairwise("vpmin.f32", [32], "1 10 1111 0", (_, a, b, { float }) => float.extreme("min", a, b)),
  floating("vrecps", "0 00 1111 1", ({ float, n, m }) => float.step(2, n, m)),
  floating("vrsqrts", "0 10 1111 1", ({ float, n, m }) => float.apply("mul", float.step(3, n, m), float.constant(0.5))),
];
