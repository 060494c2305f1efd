/** Instructions that put bytes in place without computing: immediates (A7.4.6), tables, and single lanes. */
import { Type, type V128 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import type { AnyFields, Instruction, Semantics, Syntax } from "../instruction.ts";
import { PC } from "../psr.ts";
import { D, expandImmediate, type RegisterField } from "../vfp/operands.ts";
import {
  binary,
  dataProcessing,
  lanesOf,
  laneWidth,
  neon,
  readScalar,
  readVector,
  UP_TO_32,
  vector,
  vectorName,
  writeVector,
} from "./form.ts";
import { blend, byteVector, everyLane } from "./lanes.ts";

/** An instruction that sets one vector, whose register is in `field`. */
function filling(
  [mnemonic, source]: [string, (fields: AnyFields) => string],
  patterns: { arm: string; thumb: string },
  compute: (cpu: Decoder, fields: AnyFields, old: V128) => V128,
  field: RegisterField = "d",
): Instruction[] {
  const syntax = (fields: AnyFields): string =>
    `${mnemonic.replace(".", "{c}.")} ${vectorName(D.number(fields, field), fields.Q === 1)}, ${source(fields)}`;
  return neon(syntax, patterns, (cpu, fields) => {
    const number = D.number(fields, field);
    const quad = fields.Q === 1;
    if (quad && number % 2 === 1) cpu.undefined();
    else writeVector(cpu, number, quad, compute(cpu, fields, readVector(cpu, number, quad)));
  });
}

/** What `cmode` and `op` make of eight bits: the type, a lane's bits, and how they are written. */
interface Immediate {
  readonly type: string;
  bits(i: number): number | bigint;
  text?(i: number): string;
}

const BYTE_MASK: Immediate = {
  type: "i64",
  bits: (i) => byteVector((byte) => -((i >> byte) & 1)),
  text: (i) => `0x${BYTE_MASK.bits(i).toString(16).padStart(16, "0")}`,
};

const FLOAT: Immediate = {
  type: "f32",
  bits: (i) => new Int32Array(Float32Array.of(expandImmediate(i)).buffer)[0],
  text: (i) => String(expandImmediate(i)),
};

/** Table A7-15. */
function immediateOf(cmode: number, op: number): Immediate {
  if (cmode < 12) return { type: cmode < 8 ? "i32" : "i16", bits: (i) => i << (4 * (cmode & 6)) };
  if (cmode < 14) return { type: "i32", bits: (i) => ((i + 1) << (cmode === 12 ? 8 : 16)) - 1 };
  if (cmode === 15) return FLOAT;
  return op ? BYTE_MASK : { type: "i8", bits: (i) => i };
}

function modifiedImmediate(cmode: number, op: number): Instruction[] {
  const { type, bits, text = bits } = immediateOf(cmode, op);
  const combines = cmode < 12 && cmode % 2 === 1;
  const inverts = op === 1 && cmode < 14;
  const name = combines ? (inverts ? "vbic" : "vorr") : inverts ? "vmvn" : "vmov";
  const patterns = dataProcessing(`i 1 D 000 iii dddd ${binary(cmode, 4)} 0Q${op}1 iiii`);
  return filling([`${name}.${type}`, ({ i }) => `#${text(i)}`], patterns, ({ ir }, { i }, old) => {
    const value = everyLane(Number(type.slice(1)), inverts ? ~bits(i) : bits(i));
    return combines ? old[inverts ? "and" : "or"](value) : ir.constant(Type.V128, value);
  });
}

function tableLookup(name: string, keeps: number): Instruction[] {
  const syntax = (fields: AnyFields): string => {
    const last = fields.l === 0 ? "" : `-d${D.number(fields, "n") + fields.l}`;
    return `${name}{c}.8 ${D.name(fields, "d")}, {${D.name(fields, "n")}${last}}, ${D.name(fields, "m")}`;
  };
  return neon(syntax, dataProcessing(`1 1 D 11 nnnn dddd 10ll N${keeps}M 0 mmmm`), (cpu, fields) => {
    const { ir } = cpu;
    const [d, n, m] = (["d", "n", "m"] as const).map((field) => D.number(fields, field));
    const length = fields.l + 1;
    if (!D.exists(cpu, n + length - 1)) {
      cpu.undefined();
      return;
    }
    const indexes = readVector(cpu, m, false);
    const [first, second] = [0, 2].map((offset) => readVector(cpu, n + offset, length > offset + 1));
    const found: V128 =
      length > 2 ? ir.op("i8x16.shuffle", first, second, indexes) : ir.op("i8x16.swizzle", first, indexes);
    const inTable = lanesOf(cpu, 8).gt(everyLane(8, 8 * length), indexes);
    writeVector(cpu, d, false, blend(ir, inTable, found, keeps ? readVector(cpu, d, false) : 0n));
  });
}

/** These lie among VFP's instructions, and have a condition in the ARM set too. */
function conditional(bits: string): { arm: string; thumb: string } {
  return { arm: bits, thumb: `1110 ${bits}` };
}

function laneMove(
  syntax: Syntax<AnyFields>,
  pattern: string,
  bits: number,
  move: (address: number) => Semantics<AnyFields>,
) {
  return neon(syntax, conditional(pattern), (cpu, fields) => {
    if (fields.t === PC) cpu.undefined();
    else move(D.address(cpu, D.number(fields, "n")) + (fields.x * bits) / 8)(cpu, fields);
  });
}

/** `high` and `low` are the two pieces of the field that holds the size and the lane, x. */
function laneMoves(bits: number, high: string, low: string): Instruction[][] {
  const lane = (fields: AnyFields): string => `${D.name(fields, "n")}[${fields.x}]`;
  return [
    laneMove(
      (fields) => `vmov{c}.${bits} ${lane(fields)}, {t}`,
      `1110 0${high}0 nnnn tttt 1011 N${low}1 0000`,
      bits,
      (address) =>
        (cpu, { t }) =>
          cpu.ir.poke(laneWidth(bits), address, 0, cpu.get(t)),
    ),
    laneMove(
      (fields) => `vmov{c}.${fields.U ? "u" : "s"}${bits} {t}, ${lane(fields)}`,
      `1110 U${high}1 nnnn tttt 1011 N${low}1 0000`,
      bits,
      (address) =>
        (cpu, { t, U }) =>
          cpu.set(t, cpu.ir.peek(laneWidth(bits, U === 0), address, 0)),
    ),
  ];
}

function duplicates(bits: number, index: number): Instruction[][] {
  const lane = ["xxx1", "xx10", "x100"][index];
  const [b, e] = ["10", "01", "00"][index];
  return [
    filling(
      [`vdup.${bits}`, (fields) => `${D.name(fields, "m")}[${fields.x}]`],
      dataProcessing(`1 1 D 11 ${lane} dddd 1100 0QM 0 mmmm`),
      (cpu, fields) => readScalar(cpu, D.number(fields, "m"), bits, fields.x),
    ),
    filling(
      [`vdup.${bits}`, () => "{t}"],
      conditional(`1110 1${b}Q0 nnnn tttt 1011 N0${e}1 0000`),
      (cpu, { t }) => lanesOf(cpu, bits).splat(cpu.get(t)),
      "n",
    ),
  ];
}

export const moves = [
  ...Array.from({ length: 31 }, (_, code) => modifiedImmediate(code >> 1, code & 1)),
  vector("vext.8 Dd, Dn, Dm, #left", [8], "0 1 D 11 nnnn dddd 0iii N0M 0 mmmm", (v, { n, m, count }) =>
    v.permute(n, m, (byte) => 8 + (byte % 8) + count),
  ),
  vector("vext.8 Qd, Qn, Qm, #left", [8], "0 1 D 11 nnnn dddd iiii N1M 0 mmmm", (v, { n, m, count }) =>
    v.permute(n, m, (byte) => byte + count),
  ),
  tableLookup("vtbl", 0),
  tableLookup("vtbx", 1),
  ...laneMoves(8, "1x", "xx"),
  ...laneMoves(16, "0x", "x1"),
  ...UP_TO_32.flatMap(duplicates),
];
