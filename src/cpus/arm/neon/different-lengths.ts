/** A7.4.2 and A7.4.3: three registers of different lengths, and two registers and a scalar. */
import type { V128 } from "../../../dyntrans/index.ts";
import type { Instruction } from "../instruction.ts";
import { type Compute, type Operands, UP_TO_32, vector } from "./form.ts";
import type { Lanes } from "./lanes.ts";

const LONG = "Qd, Dn, Dm";
const WIDE = "Qd, Qn, Dm";
const NARROW = "Dd, Qn, Qm";
const MIDDLE_SIZES = [16, 32];

/** @param code The fields U and opc of the manual's table. */
function different(name: string, operands: string, sizes: number[], code: string, compute: Compute): Instruction[] {
  const [u, opc] = code.split(" ");
  const byScalar = Number(operands.endsWith("[x]"));
  return vector(`${name} ${operands}`, sizes, `${u} 1 D zz nnnn dddd ${opc} N${byScalar}M 0 mmmm`, compute);
}

function highHalf(name: string, code: string, combine: "add" | "sub", rounding: boolean): Instruction[] {
  return different(`${name}.i<2z>`, NARROW, UP_TO_32, code, (v, { n, m }) => {
    const { wide, bits } = v;
    const result = wide[combine](n, m);
    return v.highHalves(rounding ? wide.add(result, wide.every(2 ** (bits - 1))) : result);
  });
}

/** A long multiplication, which has one code for a vector and another for a scalar. */
function multiplyLong(name: string, sizes: number[], [ofVector, ofScalar]: string[], compute: Compute): Instruction[] {
  return [
    ...different(name, LONG, sizes, ofVector, compute),
    ...different(name, `${LONG}[x]`, MIDDLE_SIZES, ofScalar, compute),
  ];
}

function byScalar(name: string, opc: string, compute: Compute): Instruction[] {
  return different(name, "Vd, Vn, Dm[x]", name.endsWith("f32") ? [32] : MIDDLE_SIZES, `Q ${opc}`, compute);
}

const doubled = (v: Lanes, { n, m }: Operands): V128 => v.wide.saturateLeast(v.wide.shl(v.mulLong(n, m), 1));
const distance = (v: Lanes, { n, m }: Operands): V128 => v.as(false).widen(v.distance(n, m));

export const differentLengths = [
  different("vaddl.<su><z>", LONG, UP_TO_32, "U 0000", (v, { n, m }) => v.wide.add(v.widen(n), v.widen(m))),
  different("vaddw.<su><z>", WIDE, UP_TO_32, "U 0001", (v, { n, m }) => v.wide.add(n, v.widen(m))),
  different("vsubl.<su><z>", LONG, UP_TO_32, "U 0010", (v, { n, m }) => v.wide.sub(v.widen(n), v.widen(m))),
  different("vsubw.<su><z>", WIDE, UP_TO_32, "U 0011", (v, { n, m }) => v.wide.sub(n, v.widen(m))),
  highHalf("vaddhn", "0 0100", "add", false),
  highHalf("vraddhn", "1 0100", "add", true),
  highHalf("vsubhn", "0 0110", "sub", false),
  highHalf("vrsubhn", "1 0110", "sub", true),
  different("vabal.<su><z>", LONG, UP_TO_32, "U 0101", (v, x) => v.wide.add(x.d, distance(v, x))),
  different("vabdl.<su><z>", LONG, UP_TO_32, "U 0111", distance),
  different("vmull.p8", LONG, [8], "0 1110", (v, { n, m }) => v.wide.mulPolynomial(v.widen(n), v.widen(m))),

  multiplyLong("vmlal.<su><z>", UP_TO_32, ["U 1000", "U 0010"], (v, { d, n, m }) => v.wide.add(d, v.mulLong(n, m))),
  multiplyLong("vmlsl.<su><z>", UP_TO_32, ["U 1010", "U 0110"], (v, { d, n, m }) => v.wide.sub(d, v.mulLong(n, m))),
  multiplyLong("vmull.<su><z>", UP_TO_32, ["U 1100", "U 1010"], (v, { n, m }) => v.mulLong(n, m)),
  multiplyLong("vqdmlal.s<z>", MIDDLE_SIZES, ["0 1001", "0 0011"], (v, x) => v.wide.addSaturating(x.d, doubled(v, x))),
  multiplyLong("vqdmlsl.s<z>", MIDDLE_SIZES, ["0 1011", "0 0111"], (v, x) => v.wide.subSaturating(x.d, doubled(v, x))),
  multiplyLong("vqdmull.s<z>", MIDDLE_SIZES, ["0 1101", "0 1011"], doubled),

  byScalar("vmla.i<z>", "0000", (v, { d, n, m }) => v.add(d, v.mul(n, m))),
  byScalar("vmls.i<z>", "0100", (v, { d, n, m }) => v.sub(d, v.mul(n, m))),
  byScalar("vmul.i<z>", "1000", (v, { n, m }) => v.mul(n, m)),
  byScalar("vmla.f32", "0001", (_, { float, d, n, m }) => float.apply("add", d, float.apply("mul", n, m))),
  byScalar("vmls.f32", "0101", (_, { float, d, n, m }) => float.apply("sub", d, float.apply("mul", n, m))),
  byScalar("vmul.f32", "1001", (_, { float, n, m }) => float.apply("mul", n, m)),
  byScalar("vqdmulh.s<z>", "1100", (v, { n, m }) => v.mulDoublingHigh(n, m, false)),
  byScalar("vqrdmulh.s<z>", "1101", (v, { n, m }) => v.mulDoublingHigh(n, m, true)),
];
