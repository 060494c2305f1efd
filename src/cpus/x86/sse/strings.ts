/** SSE4.2's string comparisons (Intel SDM 2, 4.1). Sets of elements are masks, with a bit for each. */
import { type Builder, type I32, Type, type V128 } from "../../../dyntrans/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { Flag, Gpr } from "../interface.ts";
import { permute, replace, SHAPES, VECTOR_BYTES, vectorOf } from "./lanes.ts";
import { immediateOf, read, simd } from "./operands.ts";

/** The bits of the immediate. */
enum Option {
  Words = 1 << 0,
  Signed = 1 << 1,
  Aggregation = 3 << 2,
  Negate = 1 << 4,
  OnlyValid = 1 << 5,
  /** For an index, that of the last match. For a mask, whole elements in place of bits. */
  Most = 1 << 6,
}

interface Text {
  readonly vector: V128;
  /** The elements before its end. */
  readonly valid: I32;
}

class Elements {
  readonly size: number;
  readonly count: number;
  readonly all: number;
  readonly sign: string;

  constructor(
    private readonly ir: Builder,
    options: number,
  ) {
    this.size = options & Option.Words ? 2 : 1;
    this.count = VECTOR_BYTES / this.size;
    this.all = (1 << this.count) - 1;
    this.sign = options & Option.Signed ? "s" : "u";
  }

  where(a: V128, relation: string, b: V128 | bigint): I32 {
    const shape = SHAPES[this.size];
    return this.ir.op(`${shape}.bitmask`, this.ir.op(`${shape}.${relation}`, a, b));
  }

  /** Those of `text` that have a relation to one element of `pattern`. */
  matching(text: Text, relation: string, pattern: Text, index: number): I32 {
    const repeated = permute(this.ir, this.size, pattern.vector, () => index);
    return this.where(text.vector, relation, repeated).and(text.valid);
  }

  /** The union of what `each` gives for the valid elements of `pattern`, or for every `step`th of them. */
  union(pattern: Text, step: number, each: (index: number) => I32): I32 {
    let union = this.ir.constant(Type.I32, 0);
    for (let index = step - 1; index < this.count; index += step) {
      union = union.or(pattern.valid.and(1 << index).select(each(index), 0));
    }
    return union;
  }

  /** All ones in the elements of a set. */
  expand(set: I32): V128 {
    const { ir, size } = this;
    const bits = vectorOf(size, (index) => 1 << (index & 7));
    const spread = permute(ir, size, ir.op("i32x4.splat", set), (index) => index >> 3);
    return ir.op(`${SHAPES[size]}.eq`, spread.and(bits), bits);
  }
}

type Aggregation = (elements: Elements, pattern: Text, text: Text) => I32;

const equalAny: Aggregation = (elements, pattern, text) =>
  elements.union(pattern, 1, (i) => elements.matching(text, "eq", pattern, i));

const ranges: Aggregation = (elements, pattern, text) =>
  elements.union(pattern, 2, (i) => {
    const aboveLow = elements.matching(text, `ge_${elements.sign}`, pattern, i - 1);
    return aboveLow.and(elements.matching(text, `le_${elements.sign}`, pattern, i));
  });

const equalEach: Aggregation = (elements, a, b) =>
  elements.where(a.vector, "eq", b.vector).and(a.valid).and(b.valid).or(a.valid.or(b.valid).xor(elements.all));

/** A match may run off the end of the vector, but not off the end of the text. */
const equalOrdered: Aggregation = (elements, pattern, text) =>
  elements
    .union(pattern, 1, (i) => elements.matching(text, "eq", pattern, i).xor(elements.all).shrU(i))
    .xor(elements.all);

const AGGREGATIONS = [equalAny, ranges, equalEach, equalOrdered];

/** How the valid elements are found. Explicit lengths are in `register`. */
type Extent = (e: Emitter, elements: Elements, vector: V128, register: Gpr) => I32;

const implicit: Extent = (_, elements, vector) => {
  const zeros = elements.where(vector, "eq", 0n);
  return zeros.sub(1).and(zeros.not()).and(elements.all);
};

const explicit: Extent = (e, { count, all }, _, register) => {
  const signed = e.gpr(register, e.size === 8 ? 8 : 4);
  const length = signed.ltS(0).select(signed.neg(), signed);
  return length.ltU(count).select(e.ir.constant(Type.I32, 1).shl(length.low()).sub(1), all);
};

type Output = (e: Emitter, elements: Elements, matches: I32, most: boolean) => void;

const asIndex: Output = (e, { count }, matches, last) => {
  e.setGpr(Gpr.CX, 4, last ? matches.select(matches.clz().xor(31), count) : matches.or(1 << count).ctz());
};

const asMask: Output = ({ ir, cpu }, elements, matches, expanded) => {
  ir.set(cpu.sse.xmm[0], expanded ? elements.expand(matches) : ir.op<Type.V128>(replace(4, 0), 0n, matches));
};

function compare(extent: Extent, output: Output): Semantics {
  return (e, first, second) => {
    const options = immediateOf(e);
    const elements = new Elements(e.ir, options);
    const { all } = elements;
    const measure = (vector: V128, register: Gpr): Text => ({ vector, valid: extent(e, elements, vector, register) });
    const pattern = measure(read(e, first), Gpr.AX);
    const text = measure(read(e, second, 0), Gpr.DX);
    let matches = AGGREGATIONS[(options & Option.Aggregation) >> 2](elements, pattern, text);
    if (options & Option.Negate) matches = matches.xor(options & Option.OnlyValid ? text.valid : all);
    output(e, elements, matches, (options & Option.Most) !== 0);
    const ends = text.valid.ne(all).mul(Flag.ZF).or(pattern.valid.ne(all).mul(Flag.SF));
    e.flags.setAll(ends.or(matches.ne(0).mul(Flag.CF)).or(matches.and(1).mul(Flag.OF)));
  };
}

export const stringInstructions: readonly Instruction[] = [
  simd("pcmpestrm/pcmpestrm/pcmpestrmq Vx,Wx,Ib", "66 0f 3a 60", compare(explicit, asMask)),
  simd("pcmpestri/pcmpestri/pcmpestriq Vx,Wx,Ib", "66 0f 3a 61", compare(explicit, asIndex)),
  simd("pcmpistrm Vx,Wx,Ib", "66 0f 3a 62", compare(implicit, asMask)),
  simd("pcmpistri Vx,Wx,Ib", "66 0f 3a 63", compare(implicit, asIndex)),
];
