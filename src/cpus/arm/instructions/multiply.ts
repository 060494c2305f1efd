/** A4.4.3 and A4.4.8. A long result goes to registers t (low) and u (high). */
import { type I32, type I64, Type } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { PC } from "../psr.ts";
import { lane, wrapNoting } from "./lanes.ts";

const V5 = { needs: Feature.V5 };
const V6 = { needs: Feature.V6 };

function setShort(cpu: Decoder, d: number, result: I32, setFlags: number | boolean): void {
  if (setFlags) cpu.flags.setResult(result);
  cpu.set(d, result);
}

function getLong(cpu: Decoder, t: number, u: number): I64 {
  return cpu.get(u).zeroExtend().shl(32).or(cpu.get(t).zeroExtend());
}

function setLong(cpu: Decoder, t: number, u: number, result: I64): void {
  const high = result.high();
  cpu.set(t, result.low());
  cpu.set(u, high);
}

function product(cpu: Decoder, n: number, m: number, signed: boolean): I64 {
  const extend = (register: number): I64 => (signed ? cpu.get(register).signExtend() : cpu.get(register).zeroExtend());
  return extend(n).mul(extend(m));
}

function long(name: string, arm: string, thumb: string, signed: boolean, accumulate: boolean): Instruction[] {
  return instruction<string, string>(
    `${name}{S}{c} {t}, {u}, {n}, {m}`,
    { arm: `0000 ${arm} S uuuu tttt mmmm 1001 nnnn`, thumb: `111110111 ${thumb} nnnn tttt uuuu 0000 mmmm` },
    (cpu, { t, u, n, m, S }: AnyFields) => {
      const result = accumulate ? product(cpu, n, m, signed).add(getLong(cpu, t, u)) : product(cpu, n, m, signed);
      if (S) cpu.flags.setResult(result.high().or(result.low().ne(0)));
      setLong(cpu, t, u, result);
    },
  );
}

function halves(cpu: Decoder, n: number, x: number, m: number, y: number): I32 {
  return lane(cpu.get(n), 16, x, true).mul(lane(cpu.get(m), 16, y, true));
}

function wordByHalf(cpu: Decoder, n: number, m: number, y: number): I64 {
  const half = lane(cpu.get(m), 16, y, true).signExtend();
  return cpu.get(n).signExtend().mul(half).shrS(16);
}

/** The sum or the difference of the products of two pairs of halfwords. */
function dual(cpu: Decoder, { n, m, X }: AnyFields, subtract: boolean): I64 {
  const low = halves(cpu, n, 0, m, X).signExtend();
  const high = halves(cpu, n, 1, m, 1 - X).signExtend();
  return subtract ? low.sub(high) : low.add(high);
}

function duals(suffix: string, arm: string, thumb: string, thumbLong: string): Instruction[] {
  const subtract = suffix === "sd";
  return [
    ...instruction<string, string>(
      ({ a }: AnyFields) =>
        `${a === PC ? "smu" : "sml"}${suffix}{X:exchange}{c} {d}, {n}, {m}${a === PC ? "" : ", {a}"}`,
      { arm: `01110000 dddd aaaa mmmm ${arm} X 1 nnnn`, thumb: `111110110 ${thumb} nnnn aaaa dddd 000 X mmmm` },
      (cpu, fields: AnyFields) => {
        const sum = dual(cpu, fields, subtract);
        cpu.set(fields.d, wrapNoting(cpu, fields.a === PC ? sum : sum.add(cpu.get(fields.a).signExtend())));
      },
      V6,
    ),
    ...instruction<string, string>(
      `sml${suffix[0]}ld{X:exchange}{c} {t}, {u}, {n}, {m}`,
      { arm: `01110100 uuuu tttt mmmm ${arm} X 1 nnnn`, thumb: `111110111 ${thumbLong} nnnn tttt uuuu 110 X mmmm` },
      (cpu, fields: AnyFields) =>
        setLong(cpu, fields.t, fields.u, dual(cpu, fields, subtract).add(getLong(cpu, fields.t, fields.u))),
      V6,
    ),
  ];
}

function mostSignificant(cpu: Decoder, { d, n, m, a, R }: AnyFields, subtract: boolean): void {
  const upper = a === PC ? cpu.ir.constant(Type.I64, 0) : cpu.get(a).zeroExtend().shl(32);
  const sum = subtract ? upper.sub(product(cpu, n, m, true)) : upper.add(product(cpu, n, m, true));
  cpu.set(d, sum.add(R ? 2 ** 31 : 0).high());
}

export const multiplies = [
  instruction(
    "mul{S}{c}{w} {d}, {n}, {m}",
    { arm: "0000000 S dddd ---- mmmm 1001 nnnn", thumb: "111110110000 nnnn 1111 dddd 0000 mmmm" },
    (cpu, { d, n, m, S }) => setShort(cpu, d, cpu.get(n).mul(cpu.get(m)), S),
  ),
  instruction("mul{C} {d}, {n}", { thumb: "010000 1101 nnn ddd" }, (cpu, { d, n }) =>
    setShort(cpu, d, cpu.get(n).mul(cpu.get(d)), !cpu.inItBlock),
  ),
  instruction(
    "mla{S}{c} {d}, {n}, {m}, {a}",
    { arm: "0000001 S dddd aaaa mmmm 1001 nnnn", thumb: "111110110000 nnnn aaaa dddd 0000 mmmm" },
    (cpu, { d, n, m, a, S }) => setShort(cpu, d, cpu.get(n).mul(cpu.get(m)).add(cpu.get(a)), S),
  ),
  instruction(
    "mls{c} {d}, {n}, {m}, {a}",
    { arm: "00000110 dddd aaaa mmmm 1001 nnnn", thumb: "111110110000 nnnn aaaa dddd 0001 mmmm" },
    (cpu, { d, n, m, a }) => cpu.set(d, cpu.get(a).sub(cpu.get(n).mul(cpu.get(m)))),
    { needs: Feature.V7 },
  ),

  long("umull", "100", "010", false, false),
  long("umlal", "101", "110", false, true),
  long("smull", "110", "000", true, false),
  long("smlal", "111", "100", true, true),
  instruction(
    "umaal{c} {t}, {u}, {n}, {m}",
    { arm: "00000100 uuuu tttt mmmm 1001 nnnn", thumb: "111110111110 nnnn tttt uuuu 0110 mmmm" },
    (cpu, { t, u, n, m }) =>
      setLong(cpu, t, u, product(cpu, n, m, false).add(cpu.get(t).zeroExtend()).add(cpu.get(u).zeroExtend())),
    V6,
  ),

  instruction(
    "smul{x:half}{y:half}{c} {d}, {n}, {m}",
    { arm: "00010110 dddd ---- mmmm 1 y x 0 nnnn", thumb: "111110110001 nnnn 1111 dddd 00 x y mmmm" },
    (cpu, { d, n, m, x, y }) => cpu.set(d, halves(cpu, n, x, m, y)),
    V5,
  ),
  instruction(
    "smla{x:half}{y:half}{c} {d}, {n}, {m}, {a}",
    { arm: "00010000 dddd aaaa mmmm 1 y x 0 nnnn", thumb: "111110110001 nnnn aaaa dddd 00 x y mmmm" },
    (cpu, { d, n, m, a, x, y }) =>
      cpu.set(d, wrapNoting(cpu, halves(cpu, n, x, m, y).signExtend().add(cpu.get(a).signExtend()))),
    V5,
  ),
  instruction(
    "smlal{x:half}{y:half}{c} {t}, {u}, {n}, {m}",
    { arm: "00010100 uuuu tttt mmmm 1 y x 0 nnnn", thumb: "111110111100 nnnn tttt uuuu 10 x y mmmm" },
    (cpu, { t, u, n, m, x, y }) => setLong(cpu, t, u, getLong(cpu, t, u).add(halves(cpu, n, x, m, y).signExtend())),
    V5,
  ),
  instruction(
    "smulw{y:half}{c} {d}, {n}, {m}",
    { arm: "00010010 dddd ---- mmmm 1 y 10 nnnn", thumb: "111110110011 nnnn 1111 dddd 000 y mmmm" },
    (cpu, { d, n, m, y }) => cpu.set(d, wordByHalf(cpu, n, m, y).low()),
    V5,
  ),
  instruction(
    "smlaw{y:half}{c} {d}, {n}, {m}, {a}",
    { arm: "00010010 dddd aaaa mmmm 1 y 00 nnnn", thumb: "111110110011 nnnn aaaa dddd 000 y mmmm" },
    (cpu, { d, n, m, a, y }) => cpu.set(d, wrapNoting(cpu, wordByHalf(cpu, n, m, y).add(cpu.get(a).signExtend()))),
    V5,
  ),

  duals("ad", "00", "010", "100"),
  duals("sd", "01", "100", "101"),
  instruction(
    ({ a }) => (a === PC ? "smmul{R:round}{c} {d}, {n}, {m}" : "smmla{R:round}{c} {d}, {n}, {m}, {a}"),
    { arm: "01110101 dddd aaaa mmmm 00 R 1 nnnn", thumb: "111110110101 nnnn aaaa dddd 000 R mmmm" },
    (cpu, fields) => mostSignificant(cpu, fields, false),
    V6,
  ),
  instruction(
    "smmls{R:round}{c} {d}, {n}, {m}, {a}",
    { arm: "01110101 dddd aaaa mmmm 11 R 1 nnnn", thumb: "111110110110 nnnn aaaa dddd 000 R mmmm" },
    (cpu, fields) => mostSignificant(cpu, fields, true),
    V6,
  ),

  instruction(
    "sdiv{c} {d}, {n}, {m}",
    { arm: "01110001 dddd 1111 mmmm 0001 nnnn", thumb: "111110111001 nnnn 1111 dddd 1111 mmmm" },
    (cpu, { d, n, m }) => cpu.set(d, cpu.get(m).select(cpu.get(n).divS(cpu.get(m)), 0)),
    { needs: Feature.Divide },
  ),
  instruction(
    "udiv{c} {d}, {n}, {m}",
    { arm: "01110011 dddd 1111 mmmm 0001 nnnn", thumb: "111110111011 nnnn 1111 dddd 1111 mmmm" },
    (cpu, { d, n, m }) => cpu.set(d, cpu.get(m).select(cpu.get(n).divU(cpu.get(m)), 0)),
    { needs: Feature.Divide },
  ),
];
