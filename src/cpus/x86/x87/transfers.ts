/** The x87's loads, stores and moves (Intel SDM 1, 8.3.3 and 8.3.4). */

import { Type } from "../../../dyntrans/index.ts";
import { EXTENDED, Flag, Rounding } from "../../float/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import { Condition } from "../emit/flags.ts";
import { helper } from "../helper.ts";
import { INDEFINITE, UNITY } from "./calculator.ts";
import * as fast from "./fast-paths.ts";
import {
  type CommonFormat,
  DECIMAL,
  INTEGER16,
  INTEGER32,
  INTEGER64,
  type MemoryFormat,
  REAL32,
  REAL64,
  REAL80,
} from "./formats.ts";
import { depositOperand, inSoftware, numeric, type Operation } from "./operation.ts";
import { FRACTION_BITS, LN2, LN10, ONE, PI } from "./series.ts";
import { Status } from "./words.ts";

function load(format: MemoryFormat): Semantics {
  return inSoftware((c) => {
    let value = c.hasRoom() ? format.load(c.soft, c.unit.operand) : INDEFINITE;
    if (format !== REAL80) value = c.soft.convert(EXTENDED, EXTENDED, value);
    if (c.report(Flag.Invalid)) c.push(value);
  });
}

/** What leaves memory as it was, when it is unmasked. */
const CANCELS_STORE = Flag.Invalid | Flag.Overflow | Flag.Underflow;

const finishStore = helper([Type.I32], ({ x87: { calculator } }, pops) => {
  if (calculator.report(CANCELS_STORE)) calculator.pop(pops);
});

/** The unit changes only after the store, which may fault. */
function store(format: MemoryFormat, pops: number, rounding?: Rounding): Semantics {
  const convert = helper(
    [],
    ({ x87 }) => {
      const c = x87.calculator.begin();
      c.soft.rounding = rounding ?? c.soft.rounding;
      format.store(c.soft, x87.operand, c.has(0) ? c.st(0) : INDEFINITE);
      if (c.soft.flags & Flag.Tiny) c.soft.flags |= c.unmasked & Flag.Underflow;
      return c.traps(CANCELS_STORE) ? 0 : 1;
    },
    { result: Type.I32 },
  );
  return (e, to) => {
    // A segment's fault comes first, and the address has to be worked out before the `if`.
    e.memory.linear(e.memory.operand, e.sizeOf(to), true);
    e.ir.if(e.observe(convert), () => depositOperand(e, e.sizeOf(to)));
    e.observe(finishStore, pops);
  };
}

const duplicate: Operation = (c, i) => {
  const value = c.has(i) && c.hasRoom() ? c.st(i) : INDEFINITE;
  if (c.report()) c.push(value);
};

function copy(pops: number): Semantics {
  const slow = inSoftware((c, i) => c.finish(i, c.has(0) ? c.st(0) : INDEFINITE, pops));
  return fast.orElse(fast.copy(pops), slow);
}

const exchange: Operation = (c, i) => {
  const [top, other] = [0, i].map((index) => (c.has(index) ? c.st(index) : INDEFINITE));
  if (!c.report()) return;
  c.set(0, other);
  c.set(i, top);
};

const underflow = inSoftware((c, i) => {
  if (!c.has(0, i)) c.finish(0, INDEFINITE);
});

function conditionalMove(condition: Condition): Semantics {
  return fast.orElse(fast.moveIf(condition), underflow);
}

/** A constant is rounded as the control word says, but raises nothing. */
function constant(fixedPoint: bigint): Semantics {
  return inSoftware((c) => {
    const value = c.soft.fromInteger(EXTENDED, fixedPoint, FRACTION_BITS);
    c.soft.flags = 0;
    const pushed = c.hasRoom() ? value : INDEFINITE;
    if (c.report()) c.push(pushed);
  });
}

function free(pops: number): Semantics {
  return inSoftware((c, i) => {
    c.unit.setInUse(i, false);
    c.setConditions(0, Status.C1);
    c.pop(pops);
  });
}

function turnStack(step: number): Semantics {
  return inSoftware((c) => {
    c.unit.top.low = c.unit.physical(step);
    c.setConditions(0, Status.C1);
  });
}

function loading(name: string, format: typeof REAL80, encoding: string): Instruction {
  return numeric(
    `${name} ${format.operand}`,
    encoding,
    fast.orElse(fast.push(fast.always(format.emitLoad)), load(format)),
  );
}

function storing(name: string, format: CommonFormat, encoding: string, rounding?: Rounding): Instruction {
  const pops = name.endsWith("p") ? 1 : 0;
  const path = fast.store(format.emitConversion, format.size, pops, rounding);
  return numeric(`${name} ${format.operand}`, encoding, fast.orElse(path, store(format, pops, rounding)));
}

export const transfers: readonly Instruction[] = [
  loading("fld", REAL32, "d9 /0"),
  loading("fld", REAL64, "dd /0"),
  loading("fld", REAL80, "db /5"),
  loading("fild", INTEGER16, "df /0"),
  loading("fild", INTEGER32, "db /0"),
  loading("fild", INTEGER64, "df /5"),
  numeric("fbld Mt", "df /4", load(DECIMAL)),
  storing("fst", REAL32, "d9 /2"),
  storing("fst", REAL64, "dd /2"),
  storing("fstp", REAL32, "d9 /3"),
  storing("fstp", REAL64, "dd /3"),
  numeric("fstp Mt", "db /7", fast.orElse(fast.storeExtended, store(REAL80, 1))),
  storing("fist", INTEGER16, "df /2"),
  storing("fist", INTEGER32, "db /2"),
  storing("fistp", INTEGER16, "df /3"),
  storing("fistp", INTEGER32, "db /3"),
  storing("fistp", INTEGER64, "df /7"),
  storing("fisttp", INTEGER16, "df /1", Rounding.TowardZero),
  storing("fisttp", INTEGER32, "db /1", Rounding.TowardZero),
  storing("fisttp", INTEGER64, "dd /1", Rounding.TowardZero),
  numeric("fbstp Mt", "df /6", store(DECIMAL, 1)),

  numeric("fld STi", "d9 /0", fast.orElse(fast.push(fast.named), inSoftware(duplicate))),
  numeric("fst STi", "dd /2", copy(0)),
  // All but the first encoding of each are aliases that the manual leaves out, and that every CPU has.
  ...["dd /3", "df /2", "df /3"].map((encoding) => numeric("fstp STi", encoding, copy(1))),
  ...["d9 /1", "dd /1", "df /1"].map((encoding) =>
    numeric("fxch STi", encoding, fast.orElse(fast.exchange, inSoftware(exchange))),
  ),
  numeric("ffree STi", "dd /0", free(0)),
  numeric("ffreep STi", "df /0", free(1)),
  numeric("fdecstp", "d9 f6", turnStack(-1)),
  numeric("fincstp", "d9 f7", turnStack(1)),
  numeric("fnop", "d9 d0", () => {}),

  ...Object.entries({ b: Condition.B, e: Condition.E, be: Condition.BE, u: Condition.P }).flatMap(
    ([name, condition], digit) => [
      numeric(`fcmov${name} ST,STi`, `da /${digit}`, conditionalMove(condition)),
      numeric(`fcmovn${name} ST,STi`, `db /${digit}`, conditionalMove(condition + 1)),
    ],
  ),

  numeric("fld1", "d9 e8", fast.orElse(fast.push(fast.constant(UNITY)), constant(ONE))),
  numeric("fldl2t", "d9 e9", constant((ONE * LN10) / LN2)),
  numeric("fldl2e", "d9 ea", constant((ONE * ONE) / LN2)),
  numeric("fldpi", "d9 eb", constant(PI)),
  numeric("fldlg2", "d9 ec", constant((ONE * LN2) / LN10)),
  numeric("fldln2", "d9 ed", constant(LN2)),
  numeric("fldz", "d9 ee", fast.orElse(fast.push(fast.constant(0n)), constant(0n))),
];
