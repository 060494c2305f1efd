/** A7.4.5: two registers, miscellaneous. */
import { Type, type V128 } from "../../../dyntrans/index.ts";
import { eachLane, INT32, UINT32 } from "../../float/index.ts";
import type { Instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { fromHalf, toHalf } from "../vfp/operands.ts";
import { type Compute, UP_TO_32, vector } from "./form.ts";

/** @param code The fields A and B of the manual's table. */
function two(syntax: string, sizes: number[], code: string, compute: Compute, needs = 0): Instruction[] {
  const [a, b] = code.split(" ");
  const full = syntax.includes(" ") ? syntax : `${syntax} Vd, Vm`;
  return vector(full, sizes, `1 1 D 11 zz ${a} dddd 0 ${b} M 0 mmmm`, compute, needs);
}

function reverse(group: number, code: string): Instruction[] {
  const sizes = UP_TO_32.filter((bits) => bits < group);
  return two(`vrev${group}.<z>`, sizes, code, (v, { m }) =>
    v.permute(m, undefined, (lane) => lane ^ (group / v.bits - 1)),
  );
}

/** `name` is the comparison's, and `test` the one to make, with the operands the other way round if `swapped`. */
function compareWithZero(name: string, code: string, test: "gt" | "ge" | "eq", swapped = false): Instruction[] {
  const ordered = (m: V128, zero: V128): [V128, V128] => (swapped ? [zero, m] : [m, zero]);
  return [
    ...two(`${name}.${test === "eq" ? "i" : "s"}<z> Vd, Vm, #0`, UP_TO_32, `01 0${code}Q`, (v, { m, n }) =>
      v[test](...ordered(m, n)),
    ),
    ...two(`${name}.f32 Vd, Vm, #0`, [32], `01 1${code}Q`, (_, { float, m, n }) =>
      float.compare(test, ...ordered(m, n)),
    ),
  ];
}

/** Rearranges the lanes of d and m, taken as one row. `source` also gets the number of lanes in each. */
function rearrange(name: string, code: string, source: (lane: number, count: number) => number): Instruction[] {
  return two(`${name}.<z>`, UP_TO_32, code, (v, { d, m, fields }) => {
    const count = (fields.Q ? 128 : 64) / v.bits;
    if (count === 2 && name !== "vtrn") return undefined;
    const place = (lane: number): number => (lane < count ? lane : lane - count + 128 / v.bits);
    return [0, count].map((first) => v.permute(d, m, (lane) => place(source(first + (lane % count), count))));
  });
}

const narrowToHalf: Compute = (v, { cpu, float, m }) =>
  v.lowHalves(eachLane(v.ir, Type.F32, [m], (single) => toHalf(cpu, float.unit, single)));
const widenFromHalf: Compute = (v, { cpu, float, m }) =>
  eachLane(v.ir, Type.I32, [v.widen(m)], (half) => fromHalf(cpu, float.unit, half));

export const miscellaneous = [
  reverse(64, "00 0000Q"),
  reverse(32, "00 0001Q"),
  reverse(16, "00 0010Q"),
  two("vpaddl.<su><z>", UP_TO_32, "00 010UQ", (v, { m }) => v.addPairsLong(m)),
  two("vcls.s<z>", UP_TO_32, "00 1000Q", (v, { m }) => v.sub(v.countLeadingZeros(m.xor(v.isNegative(m))), v.every(1))),
  two("vclz.i<z>", UP_TO_32, "00 1001Q", (v, { m }) => v.countLeadingZeros(m)),
  two("vcnt.8", [8], "00 1010Q", (v, { m }) => v.op("popcnt", m)),
  two("vmvn", [8], "00 1011Q", (_, { m }) => m.not()),
  two("vpadal.<su><z>", UP_TO_32, "00 110UQ", (v, { d, m }) => v.wide.add(d, v.addPairsLong(m))),
  two("vqabs.s<z>", UP_TO_32, "00 1110Q", (v, { m }) => v.saturateLeast(v.op("abs", m))),
  two("vqneg.s<z>", UP_TO_32, "00 1111Q", (v, { m }) => v.saturateLeast(v.op("neg", m))),

  compareWithZero("vcgt", "000", "gt"),
  compareWithZero("vcge", "001", "ge"),
  compareWithZero("vceq", "010", "eq"),
  compareWithZero("vcle", "011", "ge", true),
  compareWithZero("vclt", "100", "gt", true),
  two("vabs.s<z>", UP_TO_32, "01 0110Q", (v, { m }) => v.op("abs", m)),
  two("vneg.s<z>", UP_TO_32, "01 0111Q", (v, { m }) => v.op("neg", m)),
  two("vabs.f32", [32], "01 1110Q", (_, { float, m }) => float.op("abs", m)),
  two("vneg.f32", [32], "01 1111Q", (_, { float, m }) => float.op("neg", m)),

  two("vswp", [8], "10 0000Q", (_, { d, m }) => [m, d]),
  rearrange("vtrn", "10 0001Q", (lane, count) => (lane % 2) * count + (lane & (count - 2)) + Math.floor(lane / count)),
  rearrange("vuzp", "10 0010Q", (lane, count) => 2 * (lane % count) + Math.floor(lane / count)),
  rearrange("vzip", "10 0011Q", (lane, count) => (lane % 2) * count + (lane >> 1)),
  two("vmovn.i<2z> Dd, Qm", UP_TO_32, "10 01000", (v, { m }) => v.lowHalves(m)),
  two("vqmovun.s<2z> Dd, Qm", UP_TO_32, "10 01001", (v, { m }) => v.as(false).narrowSaturating(v, m)),
  two("vqmovn.<su><2z> Dd, Qm", UP_TO_32, "10 0101U", (v, { m }) => v.narrowSaturating(v, m)),
  two("vshll.i<z> Qd, Dm, #size", UP_TO_32, "10 01100", (v, { m, count }) => v.wide.shl(v.widen(m), count)),
  two("vcvt.f16.f32 Dd, Qm", [16], "10 11000", narrowToHalf, Feature.Vfp4),
  two("vcvt.f32.f16 Qd, Dm", [16], "10 11100", widenFromHalf, Feature.Vfp4),

  two("vrecpe.u32", [32], "11 1000Q", (_, { float, m }) => float.unsignedEstimate(m, false)),
  two("vrsqrte.u32", [32], "11 1001Q", (_, { float, m }) => float.unsignedEstimate(m, true)),
  two("vrecpe.f32", [32], "11 1010Q", (_, { float, m }) => float.reciprocalEstimate(m)),
  two("vrsqrte.f32", [32], "11 1011Q", (_, { float, m }) => float.reciprocalRootEstimate(m)),
  two("vcvt.f32.<su>32", [32], "11 110UQ", (v, { float, m }) => float.fromInteger(m, v.signed ? INT32 : UINT32, 0)),
  two("vcvt.<su>32.f32", [32], "11 111UQ", (v, { float, m }) => float.toInteger(m, v.signed ? INT32 : UINT32, 0)),
];
