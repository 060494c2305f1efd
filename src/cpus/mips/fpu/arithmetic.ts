/** Arithmetic, conversions and comparisons, each for single and double precision. */
import { type I32, type IntegerType, Type, type Value } from "../../../dyntrans/index.ts";
import {
  type Float,
  type FloatType,
  floatOp,
  formatOf,
  INT32,
  INT64,
  type IntegerFormat,
  Rounding,
  type SoftOperation,
} from "../../float/index.ts";
import { Exception } from "../bits.ts";
import type { Decoder } from "../decoder.ts";
import { type Instruction, since } from "../instruction.ts";
import { has, Isa } from "../models.ts";
import { conditionBit, Fcsr } from "./fcsr.ts";
import { conditionIs, cop1, D, type Fmt, L, S, W } from "./operands.ts";

/** By the `cond` field. Its bits, from the lowest, accept unordered, equal and less, and make any NaN invalid. */
const PREDICATES = "f un eq ueq olt ult ole ule sf ngle seq ngl lt nge le ngt".split(" ");

const binaryDigits = (value: number, digits: number): string => value.toString(2).padStart(digits, "0");

function unary<From extends Type, To extends Type>(
  name: string,
  code: string,
  [to, from]: [Fmt<To>, Fmt<From>],
  compute: (cpu: Decoder, value: Value<From>) => Value<To>,
): Instruction {
  const pattern = `010001 10${from.bits} 00000 sssss ddddd ${code}` as const;
  return cop1(`${name}.${from.name} {d:fpr},{s:fpr}`, pattern, (cpu, { s, d }) => {
    // The long format came with MIPS III, and reached 32-bit CPUs in release 2.
    if (
      [to.type, from.type].includes(L.type as To) &&
      !has(cpu.unit.spec, Isa.III) &&
      !has(cpu.unit.spec, Isa.Release2)
    ) {
      cpu.reserved();
      return;
    }
    from.check(cpu, s);
    to.check(cpu, d);
    to.set(cpu, d, compute(cpu, from.get(cpu, s)));
  });
}

/** Before an instruction that rounds twice: a trap has to show the causes of both steps, and the flags of neither. */
function trapOnWhole({ ir, unit }: Decoder, key: string, whole: SoftOperation, ...operands: Float[]): void {
  const { fcsr, float } = unit.fpu;
  ir.rarely(ir.get(fcsr).and(Fcsr.Enables), () => float.slow(ir, Type.I64, key, whole, ...operands));
}

function reciprocalRoot(cpu: Decoder, x: Float): Float {
  const { ir, unit } = cpu;
  const format = formatOf(x.type);
  const whole: SoftOperation = (soft, a) => soft.div(format, soft.fromInteger(format, 1n), soft.sqrt(format, a));
  trapOnWhole(cpu, `rsqrt ${x.type}`, whole, x);
  return unit.fpu.secondStep.arithmetic(ir, "div", ir.constant(x.type, 1), unit.fpu.float.arithmetic(ir, "sqrt", x));
}

function multiplyAdd(fmt: Fmt<FloatType>, name: string, code: string, step: "add" | "sub"): Instruction {
  const format = formatOf(fmt.type);
  const whole: SoftOperation = (soft, a, b, c) => soft[step](format, soft.mul(format, a, b), c);
  const pattern = `010011 rrrrr ttttt sssss ddddd ${code} ${fmt.bits}` as const;
  return cop1(`${name}.${fmt.name} {d:fpr},{r:fpr},{s:fpr},{t:fpr}`, pattern, (cpu, { r, t, s, d }) => {
    const { ir, unit } = cpu;
    fmt.check(cpu, r, t, s, d);
    const [a, b, c] = [s, t, r].map((number) => fmt.get(cpu, number));
    trapOnWhole(cpu, `m${step} ${fmt.type}`, whole, a, b, c);
    const result = unit.fpu.secondStep.arithmetic(ir, step, unit.fpu.float.arithmetic(ir, "mul", a, b), c);
    fmt.set(cpu, d, name.startsWith("n") ? floatOp(ir, "neg", result) : result);
  });
}

function comparison(fmt: Fmt<FloatType>, name: string, cond: number): Instruction {
  const pattern = `010001 10${fmt.bits} ttttt sssss ccc 00 11${binaryDigits(cond, 4)}` as const;
  return cop1(`c.${name}.${fmt.name} {c:fcc}{s:fpr},{t:fpr}`, pattern, (cpu, { t, s, c }) => {
    const { ir, unit } = cpu;
    const { fcsr, float } = unit.fpu;
    fmt.check(cpu, s, t);
    const bit = conditionBit(c) & unit.fpu.fcsrWritable;
    const outcomes = [cond & 4, cond & 2, 0, cond & 1].map((accepted) => (accepted ? bit : 0));
    const [a, b] = [s, t].map((number) => fmt.get(cpu, number));
    if (cond >= 8 && unit.departures.unorderedTraps) cpu.raiseIf(a.ne(a).or(b.ne(b)), Exception.FloatingPoint);
    const outcome = float.compare(ir, a, b, cond >= 8, outcomes);
    ir.set(fcsr, ir.get(fcsr).and(~bit).or(outcome));
  });
}

function moveIf(cpu: Decoder, fmt: Fmt<FloatType>, condition: I32, d: number, s: number): void {
  fmt.check(cpu, s, d);
  fmt.set(cpu, d, condition.select(fmt.get(cpu, s), fmt.get(cpu, d)));
}

/** With no `rounding`, it is the FCSR's. */
function integerOf({ ir, unit }: Decoder, x: Float, range: IntegerFormat, rounding?: Rounding): Value<IntegerType> {
  const { float } = unit.fpu;
  const { cvtTruncates, roundAddsHalf } = unit.departures;
  if (rounding === Rounding.NearestEven && roundAddsHalf) {
    const wide: Float = x.type === Type.F64 ? x : float.convert(ir, x);
    return float.toInteger(ir, wide.add(0.5), range, Rounding.TowardZero);
  }
  if (rounding !== undefined || !cvtTruncates) return float.toInteger(ir, x, range, rounding);
  const whole = float.toInteger(ir, x, range, Rounding.TowardZero);
  if (cvtTruncates === "plainly") return whole;
  const isTooLow = floatOp<Type.I32>(ir, "lt", x, Number(range.min));
  return x.eq(x).select(isTooLow.select(ir.constant(whole.type, range.min), whole), 0);
}

function conversions(fmt: Fmt<FloatType>, integer: Fmt<IntegerType>): Instruction[] {
  const range = integer.isWide ? INT64 : INT32;
  const toInteger = (name: string, code: string, rounding?: Rounding): Instruction =>
    unary(`${name}.${integer.name}`, code, [integer, fmt], (cpu, x) => integerOf(cpu, x, range, rounding));
  const group = integer.isWide ? "0010" : "0011";
  return [
    unary(`cvt.${fmt.name}`, `100${fmt.bits}`, [fmt, integer], ({ ir, unit }, x) =>
      unit.fpu.float.fromInteger(ir, fmt.type, x, range),
    ),
    toInteger("cvt", `100${integer.bits}`),
    ...since(Isa.II, [
      toInteger("round", `${group}00`, Rounding.NearestEven),
      toInteger("trunc", `${group}01`, Rounding.TowardZero),
      toInteger("ceil", `${group}10`, Rounding.Up),
      toInteger("floor", `${group}11`, Rounding.Down),
    ]),
  ];
}

function instructionsOf(fmt: Fmt<FloatType>, other: Fmt<FloatType>): Instruction[] {
  const { name, bits } = fmt;
  const same: [Fmt<FloatType>, Fmt<FloatType>] = [fmt, fmt];
  return [
    ...(["add", "sub", "mul", "div"] as const).map((operation, code) => {
      const pattern = `010001 10${bits} ttttt sssss ddddd ${binaryDigits(code, 6)}` as const;
      return cop1(`${operation}.${name} {d:fpr},{s:fpr},{t:fpr}`, pattern, (cpu, { t, s, d }) => {
        fmt.check(cpu, t, s, d);
        fmt.set(cpu, d, cpu.unit.fpu.float.arithmetic(cpu.ir, operation, fmt.get(cpu, s), fmt.get(cpu, t)));
      });
    }),
    // As in QEMU and in IEEE 754-2008, these three only copy bits, even those of a NaN.
    unary("abs", "000101", same, ({ ir }, x) => floatOp(ir, "abs", x)),
    unary("mov", "000110", same, (_, x) => x),
    unary("neg", "000111", same, ({ ir }, x) => floatOp(ir, "neg", x)),
    unary(`cvt.${other.name}`, `100${other.bits}`, [other, fmt], ({ ir, unit }, x) => unit.fpu.float.convert(ir, x)),
    ...conversions(fmt, W),
    ...conversions(fmt, L),
    ...PREDICATES.map((predicate, cond) => comparison(fmt, predicate, cond)),

    ...since(Isa.II, [unary("sqrt", "000100", same, ({ ir, unit }, x) => unit.fpu.float.arithmetic(ir, "sqrt", x))]),

    ...since(Isa.IV, [
      cop1(
        `mov{v:truth}.${name} {d:fpr},{s:fpr},$fcc{c:decimal}`,
        `010001 10${bits} ccc 0 v sssss ddddd 010001`,
        (cpu, { c, v, s, d }) => moveIf(cpu, fmt, conditionIs(cpu, c, v), d, s),
      ),
      cop1(`movz.${name} {d:fpr},{s:fpr},{t}`, `010001 10${bits} ttttt sssss ddddd 010010`, (cpu, { t, s, d }) => {
        moveIf(cpu, fmt, cpu.reg(t).eq(0), d, s);
      }),
      cop1(`movn.${name} {d:fpr},{s:fpr},{t}`, `010001 10${bits} ttttt sssss ddddd 010011`, (cpu, { t, s, d }) => {
        moveIf(cpu, fmt, cpu.reg(t).ne(0), d, s);
      }),
      unary("recip", "010101", same, ({ ir, unit }, x) =>
        unit.fpu.float.arithmetic(ir, "div", ir.constant(x.type, 1), x),
      ),
      unary("rsqrt", "010110", same, reciprocalRoot),
      multiplyAdd(fmt, "madd", "100", "add"),
      multiplyAdd(fmt, "msub", "101", "sub"),
      multiplyAdd(fmt, "nmadd", "110", "add"),
      multiplyAdd(fmt, "nmsub", "111", "sub"),
    ]),
  ];
}

export const arithmetic = [...instructionsOf(S, D), ...instructionsOf(D, S)];
