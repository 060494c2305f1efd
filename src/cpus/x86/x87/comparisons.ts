/** The x87's comparisons (Intel SDM 1, 8.3.6). */

import { Type } from "../../../dyntrans/index.ts";
import { Class, EXTENDED, Relation } from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import { helper } from "../helper.ts";
import { COMPARISON_FLAGS } from "../sse/comparisons.ts";
import { SECOND_OPERANDS, withMemory } from "./arithmetic.ts";
import type { Calculator } from "./calculator.ts";
import * as fast from "./fast-paths.ts";
import type { CommonFormat } from "./formats.ts";
import { inSoftware, numeric, registerOf } from "./operation.ts";
import { Status } from "./words.ts";

const { C0, C1, C2, C3 } = Status;

/** By `Relation`. */
const CONDITIONS = [C0, C3, 0, C0 | C2 | C3];

/** FXAM's answers. */
const CLASSES: Readonly<Record<Class, number>> = {
  [Class.Unsupported]: 0,
  [Class.Nan]: C0,
  [Class.Normal]: C2,
  [Class.Infinite]: C2 | C0,
  [Class.Zero]: C3,
  [Class.Denormal]: C3 | C2,
};
const EMPTY = C3 | C0;

/** Whether a quiet NaN is invalid too. */
const ORDERED = true;
const UNORDERED = false;

function conclude(c: Calculator, relation: Relation, pops: number): void {
  c.setConditions(CONDITIONS[relation], C0 | C2 | C3);
  if (c.report()) c.pop(pops);
}

function relate(c: Calculator, i: number, ordered: boolean): Relation {
  return c.has(0, i) ? c.soft.compare(EXTENDED, c.st(0), c.st(i), ordered) : Relation.Unordered;
}

function onStack(ordered: boolean, pops: number): Semantics {
  const slow = inSoftware((c, i) => conclude(c, relate(c, i, ordered), pops));
  return fast.orElse(fast.relate(fast.named, CONDITIONS, pops), slow);
}

function fromMemory(format: CommonFormat, pops: number): Semantics {
  const slow = inSoftware((c) => {
    const compare = (a: bigint, b: bigint): Relation => c.soft.compare(EXTENDED, a, b, ORDERED);
    conclude(c, c.has(0) ? withMemory(c, format, compare) : Relation.Unordered, pops);
  });
  return fast.orElse(fast.relate(fast.always(format.emitLoad), CONDITIONS, pops), slow);
}

/** Real CPUs clear C1 only if the stack underflows. */
function toFlags(ordered: boolean, pops: number): Semantics {
  const compare = helper(
    [Type.I32],
    (cpu, i) => {
      const c = cpu.x87.calculator.begin();
      const kept = c.has(0, i) ? cpu.x87.status.low & C1 : 0;
      const relation = relate(c, i, ordered);
      if (c.report()) c.pop(pops);
      c.setConditions(kept, C1);
      return COMPARISON_FLAGS[relation];
    },
    { result: Type.I32 },
  );
  return (e, ...operands) => {
    const { ir } = e;
    const flags = ir.variable(ir.constant(Type.I32, 0));
    const path = fast.relate(fast.named, COMPARISON_FLAGS, pops, (_, outcome) => ir.set(flags, outcome));
    fast.orElse(path, () => ir.set(flags, e.observe(compare, registerOf(e))))(e, ...operands);
    e.flags.setAll(ir.get(flags));
  };
}

const test = inSoftware((c) => {
  conclude(c, c.has(0) ? c.soft.compare(EXTENDED, c.st(0), 0n, ORDERED) : Relation.Unordered, 0);
});

const examine = inSoftware((c) => {
  const x = EXTENDED.unpack(c.st(0));
  c.setConditions((c.unit.isEmpty(0) ? EMPTY : CLASSES[x.class]) | (x.negative ? C1 : 0), Status.Conditions);
});

export const comparisons: readonly Instruction[] = [
  ...SECOND_OPERANDS.flatMap(({ prefix, opcode, format }) => [
    numeric(`${prefix}com ${format.operand}`, `${opcode} /2`, fromMemory(format, 0)),
    numeric(`${prefix}comp ${format.operand}`, `${opcode} /3`, fromMemory(format, 1)),
  ]),
  // All but the first encoding of each are aliases that the manual leaves out.
  ...["d8 /2", "dc /2"].map((encoding) => numeric("fcom STi", encoding, onStack(ORDERED, 0))),
  ...["d8 /3", "dc /3", "de /2"].map((encoding) => numeric("fcomp STi", encoding, onStack(ORDERED, 1))),
  numeric("fcompp", "de d9", onStack(ORDERED, 2)),
  numeric("fucom STi", "dd /4", onStack(UNORDERED, 0)),
  numeric("fucomp STi", "dd /5", onStack(UNORDERED, 1)),
  numeric("fucompp", "da e9", onStack(UNORDERED, 2)),
  numeric("fcomi ST,STi", "db /6", toFlags(ORDERED, 0)),
  numeric("fcomip ST,STi", "df /6", toFlags(ORDERED, 1)),
  numeric("fucomi ST,STi", "db /5", toFlags(UNORDERED, 0)),
  numeric("fucomip ST,STi", "df /5", toFlags(UNORDERED, 1)),
  numeric("ftst", "d9 e4", fast.orElse(fast.relate(fast.constant(0n), CONDITIONS, 0), test)),
  numeric("fxam", "d9 e5", examine),
];
