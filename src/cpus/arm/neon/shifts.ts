/** A7.4.4: two registers and a shift amount. */
import type { V128 } from "../../../dyntrans/index.ts";
import { INT32, UINT32 } from "../../float/index.ts";
import type { Instruction } from "../instruction.ts";
import { type Compute, UP_TO_32, UP_TO_64, vector } from "./form.ts";
import { blend, type Lanes } from "./lanes.ts";

/** @param code The fields U and A of the manual's table. */
function shift(name: string, direction: "left" | "right", code: string, compute: Compute): Instruction[] {
  const [u, a] = code.split(" ");
  return vector(`${name} Vd, Vm, #${direction}`, UP_TO_64, `${u} 1 D zzzzzz dddd ${a} LQM 1 mmmm`, compute);
}

/** With and without rounding, which puts an r in the name. */
function narrowing(name: string, code: string, narrow: (v: Lanes, shifted: V128) => V128): Instruction[] {
  const [u, a] = code.split(" ");
  return [0, 1].flatMap((rounding) =>
    vector(
      `${rounding ? name.replace("shr", "rshr") : name} Dd, Qm, #right`,
      UP_TO_32,
      `${u} 1 D zzzzzz dddd ${a} 0${rounding}M 1 mmmm`,
      (v, { m, count }) => narrow(v, rounding ? v.wide.shrRounding(m, count) : v.wide.shr(m, count)),
    ),
  );
}

function fixedPoint(types: string, toFixed: number): Instruction[] {
  return vector(`vcvt.${types} Vd, Vm, #right`, [32], `U 1 D zzzzzz dddd 111${toFixed} 0QM 1 mmmm`, (v, x) =>
    x.float[toFixed ? "toInteger" : "fromInteger"](x.m, v.signed ? INT32 : UINT32, x.count),
  );
}

const ones = (bits: number): bigint => (1n << BigInt(bits)) - 1n;

export const shifts = [
  shift("vshr.<su><z>", "right", "U 0000", (v, { m, count }) => v.shr(m, count)),
  shift("vsra.<su><z>", "right", "U 0001", (v, { d, m, count }) => v.add(d, v.shr(m, count))),
  shift("vrshr.<su><z>", "right", "U 0010", (v, { m, count }) => v.shrRounding(m, count)),
  shift("vrsra.<su><z>", "right", "U 0011", (v, { d, m, count }) => v.add(d, v.shrRounding(m, count))),
  shift("vsri.<z>", "right", "1 0100", (v, { d, m, count }) =>
    blend(v.ir, v.every(ones(v.bits - count)), v.shr(m, count), d),
  ),
  shift("vshl.s<z>", "left", "0 0101", (v, { m, count }) => v.shl(m, count)),
  shift("vsli.<z>", "left", "1 0101", (v, { d, m, count }) => blend(v.ir, v.every(ones(count)), d, v.shl(m, count))),
  shift("vqshlu.s<z>", "left", "1 0110", (v, { m, count }) => v.as(false).shlSaturating(v, m, count)),
  shift("vqshl.<su><z>", "left", "U 0111", (v, { m, count }) => v.shlSaturating(v, m, count)),
  narrowing("vshrn.i<2z>", "0 1000", (v, shifted) => v.lowHalves(shifted)),
  narrowing("vqshrun.s<2z>", "1 1000", (v, shifted) => v.as(false).narrowSaturating(v, shifted)),
  narrowing("vqshrn.<su><2z>", "U 1001", (v, shifted) => v.narrowSaturating(v, shifted)),
  vector("vshll.<su><z> Qd, Dm, #left", UP_TO_32, "U 1 D zzzzzz dddd 1010 00M 1 mmmm", (v, { m, count }) =>
    v.wide.shl(v.widen(m), count),
  ),
  ...["001", "010", "100"].map((size, index) =>
    vector("vmovl.<su><z> Qd, Dm", [8 << index], `U 1 D ${size}000 dddd 1010 00M 1 mmmm`, (v, { m }) => v.widen(m)),
  ),
  fixedPoint("f32.<su>32", 0),
  fixedPoint("<su>32.f32", 1),
];
