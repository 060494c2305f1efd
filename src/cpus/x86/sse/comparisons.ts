/** Comparisons of singles and doubles, and their minimum and maximum. */
import type { Builder, I32, Type, V128, Value } from "../../../dyntrans/index.ts";
import {
  areOrdered,
  Class,
  type FastFloat,
  type Float,
  floatOp,
  formatOf,
  LaneTests,
  Relation,
  type SoftOperation,
} from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { Flag } from "../interface.ts";
import { immediateOf, read, simd, write } from "./operands.ts";
import { orByLanes, PRECISIONS, type Precision, readScalar, writeScalar } from "./precision.ts";

/** RFLAGS after a comparison, by `Relation`. */
export const COMPARISON_FLAGS = [Flag.CF, Flag.ZF, 0, Flag.ZF | Flag.PF | Flag.CF];

/** An operation on one lane, and on whole vectors that hold neither a NaN nor a denormal. */
interface Comparison {
  lane(e: Emitter, float: FastFloat, a: Float, b: Float): Value;
  vector(e: Emitter, shape: string, a: V128, b: V128): V128;
}

/** By the low two bits of CMPPS's immediate. The next bit negates. */
const PREDICATES = [
  { host: "eq", signals: false, holds: [Relation.Equal] },
  { host: "lt", signals: true, holds: [Relation.Less] },
  { host: "le", signals: true, holds: [Relation.Less, Relation.Equal] },
  { host: undefined, signals: false, holds: [Relation.Unordered] },
];
const RELATIONS = [Relation.Less, Relation.Equal, Relation.Greater, Relation.Unordered];

const predicateOf = (e: Emitter) => ({ ...PREDICATES[immediateOf(e) & 3], negated: (immediateOf(e) & 4) !== 0 });

const toMask: Comparison = {
  lane(e, float, a, b) {
    const { signals, holds, negated } = predicateOf(e);
    const outcomes = RELATIONS.map((relation) => (holds.includes(relation) === negated ? 0 : -1));
    const mask = float.compare(e.ir, a, b, signals, outcomes);
    return formatOf(a.type).bits === 32 ? mask : mask.signExtend();
  },
  vector(e, shape, a, b) {
    const { host, negated } = predicateOf(e);
    const mask: V128 = host ? e.ir.op(`${shape}.${host}`, a, b) : a.xor(a);
    return negated ? e.ir.op("v128.not", mask) : mask;
  },
};

/** The first operand if it has the `wanted` relation to the second. Else the second, even if that is a NaN. */
function extreme(wanted: Relation): Comparison {
  const isMinimum = wanted === Relation.Less;
  return {
    lane({ ir }, float, a, b) {
      const format = formatOf(a.type);
      const operation: SoftOperation = (soft, x, y) => {
        const chosen = soft.compare(format, x, y, true) === wanted ? x : y;
        return soft.unpack(format, chosen).class === Class.Zero ? chosen & format.signBit : chosen;
      };
      const fast = floatOp<Type.I32>(ir, isMinimum ? "lt" : "gt", a, b).select(a, b);
      const safe = areOrdered(ir, a, b).and(float.arePlain(ir, [a, b]));
      const slow = () => float.slow(ir, a.type, `extreme ${a.type} ${wanted}`, operation, a, b);
      return float.choose(ir, safe, fast, undefined, slow);
    },
    vector: ({ ir }, shape, a, b) => ir.op(`${shape}.${isMinimum ? "pmin" : "pmax"}`, b, a),
  };
}

function arePlain(ir: Builder, { type }: Precision, a: V128, b: V128): I32 {
  const lanes = new LaneTests(ir, type);
  return lanes.all(lanes.isPlain(a).and(lanes.isPlain(b)));
}

function forms(name: string, opcode: string, comparison: Comparison, immediate = ""): Instruction[] {
  return PRECISIONS.flatMap((p) => [
    simd(`${name}p${p.suffix} Vx,Wx${immediate}`, `${p.packedPrefix} 0f ${opcode}`, (e, to, from) => {
      const a = read(e, to);
      const b = read(e, from);
      const attempt = { fast: comparison.vector(e, p.shape, a, b), safe: arePlain(e.ir, p, a, b) };
      const result = orByLanes(e, attempt, p.type, [a, b], (float, x, y) => comparison.lane(e, float, x, y));
      write(e, to, result);
    }),
    simd(`${name}s${p.suffix} Vx,W${p.letter}${immediate}`, `${p.scalarPrefix} 0f ${opcode}`, (e, to, from) => {
      writeScalar(e, p, to, comparison.lane(e, e.cpu.sse.scalar, readScalar(e, p, to), readScalar(e, p, from)));
    }),
  ]);
}

function toFlags(p: Precision, signals: boolean): Semantics {
  return (e, a, b) => {
    e.flags.setAll(e.cpu.sse.scalar.compare(e.ir, readScalar(e, p, a), readScalar(e, p, b), signals, COMPARISON_FLAGS));
  };
}

export const floatComparisons: readonly Instruction[] = [
  ...forms("cmp", "c2", toMask, ",Ib"),
  ...forms("min", "5d", extreme(Relation.Less)),
  ...forms("max", "5f", extreme(Relation.Greater)),
  ...PRECISIONS.flatMap((p) => [
    simd(`ucomis${p.suffix} Vx,W${p.letter}`, `${p.packedPrefix} 0f 2e`, toFlags(p, false)),
    simd(`comis${p.suffix} Vx,W${p.letter}`, `${p.packedPrefix} 0f 2f`, toFlags(p, true)),
  ]),
];
