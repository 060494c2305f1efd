import { describe, expect, test } from "vitest";
import {
  ARM_RULES,
  bitsOf,
  DOUBLE,
  FastFloat,
  Flag,
  fromBits,
  INT32,
  INT64,
  packedArithmetic,
  Rounding,
  SINGLE,
  SoftFloat,
  UINT32,
} from "../../../src/cpus/float/index.ts";
import { Engine, Readiness, Type } from "../../../src/dyntrans/index.ts";
import { Dice } from "../../support/dice.ts";
import { cpuContext, TIERS } from "../../support/hardware.ts";

const ROUNDING_SHIFT = 16;
const FLUSH = 1 << 18;
const REPORTED = Flag.Invalid | Flag.DivideByZero | Flag.Overflow | Flag.Underflow | Flag.Inexact | Flag.FlushedInput;
const OUTCOMES = [8, 6, 2, 3];

function prepare(soft, status) {
  soft.rounding = (status >> ROUNDING_SHIFT) & 3;
  soft.flushInputs = soft.flushOutputs = (status & FLUSH) !== 0;
}

/** Each operation as IR and in software. */
function operationsOf(type, format) {
  const other = format === SINGLE ? DOUBLE : SINGLE;
  const floats = (name, fast, soft) => ({
    name: `${name} of ${format.bits} bits`,
    format,
    fast: (ir, float, operands) =>
      fast(ir, float, ...operands.map((x) => fromBits(ir, type === Type.F32 ? x.low() : x))),
    soft,
  });
  const arithmetic = ["add", "sub", "mul", "div", "sqrt"];
  return [
    ...arithmetic.map((name) =>
      floats(
        name,
        (ir, float, a, b) => float.arithmetic(ir, name, a, b),
        (soft, a, b) => soft[name](format, a, b),
      ),
    ),
    ...arithmetic.map((name) =>
      floats(
        `packed ${name}`,
        (ir, float, a, b) => {
          const shape = type === Type.F32 ? "f32x4" : "f64x2";
          const [x, y] = [a, name === "sqrt" ? a : b].map((lane) => ir.op(`${shape}.splat`, lane));
          return ir.op(`${shape}.extract_lane 1`, packedArithmetic(ir, float, type, name, x, y));
        },
        (soft, a, b) => soft[name](format, a, b),
      ),
    ),
    floats(
      "mulAdd",
      (ir, float, a, b, c) => float.mulAdd(ir, a, b, c),
      (soft, a, b, c) => soft.mulAdd(format, a, b, c),
    ),
    floats(
      "convert",
      (ir, float, a) => float.convert(ir, a),
      (soft, a) => soft.convert(format, other, a),
    ),
    floats(
      "compare",
      (ir, float, a, b) => float.compare(ir, a, b, false, OUTCOMES),
      (soft, a, b) => BigInt(OUTCOMES[soft.compare(format, a, b, false)]),
    ),
    ...[[INT32], [UINT32, Rounding.TowardZero], [INT64, Rounding.Down], [INT32, Rounding.Up, 5]].flatMap(
      ([integer, rounding, scale]) => [
        floats(
          `toInteger ${integer.max} ${rounding}`,
          (ir, float, a) => float.toInteger(ir, a, integer, rounding, scale),
          (soft, a) => BigInt.asUintN(integer.bits, soft.toInteger(format, integer, a, rounding, scale)),
        ),
        {
          name: `fromInteger ${integer.max} ${scale} to ${format.bits} bits`,
          fast: (ir, float, [a]) => float.fromInteger(ir, type, integer.bits === 32 ? a.low() : a, integer, scale),
          soft: (soft, a) =>
            soft.fromInteger(format, BigInt[integer.signed ? "asIntN" : "asUintN"](integer.bits, a), scale),
        },
      ],
    ),
  ];
}

const OPERATIONS = [...operationsOf(Type.F32, SINGLE), ...operationsOf(Type.F64, DOUBLE)];

/** A CPU whose instruction at address 4n is a loop around the nth operation. */
function calculator(tier, style) {
  const engine = new Engine(cpuContext(TIERS[tier]), Type.I32, {
    beginBlock() {},
    decode(ir, code) {
      const { fast } = OPERATIONS[code.u8()];
      const bits = bitsOf(
        ir,
        fast(
          ir,
          float,
          inputs.map((input) => ir.get(input)),
        ),
      );
      ir.set(output, bits.type === Type.I32 ? bits.zeroExtend() : bits);
      ir.jump(0);
    },
    translate(translation) {
      translation.physical = translation.low;
      return true;
    },
    poll: () => Readiness.Run,
  });
  const [output, ...inputs] = engine.registers("r", Type.I64, 4);
  const register = engine.register("status", Type.I32);
  const float = new FastFloat(engine, new SoftFloat(ARM_RULES), {
    register,
    inexact: Flag.Inexact,
    rounding: 3 << ROUNDING_SHIFT,
    denormalsMatter: FLUSH,
    prepare: (soft) => prepare(soft, register.low),
    finish: (flags) => (register.low |= flags & REPORTED),
    ...style,
  });
  for (const index of OPERATIONS.keys()) engine.context.ram.bytes[4 * index] = index;
  const run = (index, status, operands) => {
    engine.pc.low = 4 * index;
    register.low = status;
    for (const [i, operand] of operands.entries()) inputs[i].big = operand;
    engine.run(1);
    return [output.big, register.low];
  };
  return { run, engine };
}

const STYLES = {
  "sticky flags": {},
  "denormals that always matter": { denormalsMatter: true },
  "cause bits": { cause: 1 << 30 },
};
const ROUNDS = Number(process.env.RANDOM_ROUNDS ?? 1);

describe.each(Object.keys(STYLES))("with %s", (style) => {
  test.each(Object.keys(TIERS))("the %s tier gives the results and flags of software", (tier) => {
    const { run, engine } = calculator(tier, STYLES[style]);
    const dice = new Dice(style.length + tier.length);
    const soft = new SoftFloat(ARM_RULES);
    for (const [index, { name, format, soft: expected }] of OPERATIONS.entries()) {
      for (let i = 0; i < 200 * ROUNDS; i++) {
        const operands = [0, 1, 2].map(() => (format ? dice.float(format) : dice.integer(64)));
        if (format && dice.oneIn(4)) operands[2] = soft.mul(format, operands[0], operands[1]) ^ format.signBit;
        const status = dice.pick([0, Flag.Inexact]) | (dice.oneIn(4) ? dice.below(8) << ROUNDING_SHIFT : 0);
        soft.flags = 0;
        prepare(soft, status);
        const wanted = [expected(soft, ...operands), status | (soft.flags & REPORTED)];
        const actual = run(index, status, operands);
        if (`${actual}` !== `${wanted}`) expect(actual, `${name} ${status} ${operands}`).toEqual(wanted);
      }
    }
    expect(engine.statistics.regionsCompiled > 0).toBe(tier === "compiled");
  });

  test("zeros and ordinary numbers never call software, whether or not a result has been inexact", () => {
    const { run, engine } = calculator("interpreter", STYLES[style]);
    const soft = new SoftFloat(ARM_RULES);
    for (const [index, { format }] of OPERATIONS.entries()) {
      for (const numbers of [
        [0n, 3n, 0n],
        [4n, 4n, -16n],
        [7n, 3n, 1n],
      ]) {
        const operands = numbers.map((number) => (format ? soft.fromInteger(format, number) : number));
        for (const status of [0, Flag.Inexact]) run(index, status, operands);
      }
    }
    expect(engine.statistics.helperCalls).toBe(0);
  });
});
