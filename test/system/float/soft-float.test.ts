import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import {
  DOUBLE,
  EXTENDED,
  Flag,
  INT32,
  Rounding,
  SINGLE,
  SoftFloat,
  SSE_RULES,
  X87_RULES,
} from "../../../src/cpus/float/index.ts";
import { Dice } from "../../support/dice.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";

const host = join(scratchFolder(), "host");
beforeAll(() => runTool(need("x86_64-linux-gnu-gcc", "gcc"), ["-O1", "-o", host, join(import.meta.dirname, "host.c")]));

const ROUNDINGS = [Rounding.NearestEven, Rounding.Down, Rounding.Up, Rounding.TowardZero];
const PRECISIONS = { 0: 24, 2: 53, 3: 64 };
const SPECIAL = {
  convert: (soft, format, a) => soft.convert(format, format === SINGLE ? DOUBLE : SINGLE, a),
  toInteger: (soft, format, a) => BigInt.asUintN(32, soft.toInteger(format, INT32, a)),
  fromInteger: (soft, format, a) => soft.fromInteger(format, BigInt.asIntN(64, a)),
  roundToIntegral: (soft, format, a) => soft.roundToIntegral(format, a),
};

function inSoftware({ name, format, rounding, precision, flush, a, b }) {
  const soft = new SoftFloat(format === EXTENDED ? X87_RULES : SSE_RULES);
  soft.rounding = ROUNDINGS[rounding];
  if (format === EXTENDED) Object.assign(soft, { precision: PRECISIONS[precision], wrapped: flush * Flag.Overflow });
  else Object.assign(soft, { flushInputs: (flush & 1) !== 0, flushOutputs: (flush & 2) !== 0 });
  const result = SPECIAL[name]?.(soft, format, a) ?? soft[name](format, a, b);
  const flags = soft.flags & (format === EXTENDED ? 0x3f | Flag.RoundedUp : 0x3f);
  return `${result.toString(16).padStart(17, "0")} ${flags.toString(16)}`;
}

test.each([SINGLE, DOUBLE, EXTENDED])("$bits-bit results and flags are those of the host's x86", (format) => {
  const dice = new Dice(format.bits);
  const extra = format === EXTENDED ? ["roundToIntegral"] : ["convert", "toInteger", "fromInteger"];
  const operand = () => dice.float(format) ^ (format === EXTENDED && dice.oneIn(40) ? format.integerBit : 0n);
  const cases = Array.from({ length: 100_000 }, () => ({
    name: dice.pick(["add", "sub", "mul", "div", "sqrt", ...extra]),
    format,
    rounding: dice.below(4),
    precision: dice.pick([0, 2, 3, 3]),
    flush: dice.oneIn(3) ? dice.below(4) : 0,
    a: operand(),
    b: operand(),
  }));
  const wide = (bits) => bits.toString(16).padStart(32, "0");
  const lines = cases.map((c) =>
    [c.name, format.bits, c.rounding, c.precision, c.flush, wide(c.a), wide(c.b)].join(" "),
  );
  const answers = runTool(host, [], { input: lines.join("\n") }).split("\n");
  const wrong = cases.flatMap((c, i) =>
    inSoftware(c) === answers[i] ? [] : `${lines[i]}: ${inSoftware(c)}, not ${answers[i]}`,
  );
  expect(wrong.slice(0, 10)).toEqual([]);
});
