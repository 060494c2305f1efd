/** A4.4.1 and A4.4.2: the standard data-processing instructions, and shifts. */
import { type I32, JumpKind } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { LR, PC, SP } from "../psr.ts";
import { REGISTERS } from "../syntax.ts";
import {
  immediateSyntax,
  modifiedImmediate,
  SHIFT_NAMES,
  Shift,
  type Shifted,
  shiftByImmediate,
  shiftByRegister,
  shiftSyntax,
} from "./shifter.ts";

/** Returns the result, and sets the flags if asked to. */
type Operation = (cpu: Decoder, a: I32, b: Shifted, setFlags: boolean) => I32;

function logical(compute: (a: I32, b: I32, cpu: Decoder) => I32): Operation {
  return (cpu, a, b, setFlags) => {
    if (setFlags && b.carry) cpu.flags.setCarry(b.carry());
    const result = compute(a, b.value, cpu);
    if (setFlags) cpu.flags.setResult(result);
    return result;
  };
}

function invert(cpu: Decoder, value: I32): I32 {
  return value.constant === undefined ? value.not() : cpu.constant(~Number(value.constant));
}

function addWithCarry({ flags }: Decoder, a: I32, b: I32, setFlags: boolean): I32 {
  return setFlags ? flags.addWithCarry(a, b) : a.add(b).add(flags.carry());
}

const and = logical((a, b) => a.and(b));
const bic = logical((a, b, cpu) => a.and(invert(cpu, b)));
const eor = logical((a, b) => a.xor(b));
const orr = logical((a, b) => a.or(b));
const orn = logical((a, b, cpu) => a.or(invert(cpu, b)));
const mov = logical((_, b) => b);
const mvn = logical((_, b, cpu) => invert(cpu, b));
const add: Operation = (cpu, a, { value }, setFlags) => (setFlags ? cpu.flags.add(a, value) : a.add(value));
const sub: Operation = (cpu, a, { value }, setFlags) => (setFlags ? cpu.flags.subtract(a, value) : a.sub(value));
const rsb: Operation = (cpu, a, { value }, setFlags) => (setFlags ? cpu.flags.subtract(value, a) : value.sub(a));
const adc: Operation = (cpu, a, { value }, setFlags) => addWithCarry(cpu, a, value, setFlags);
const sbc: Operation = (cpu, a, { value }, setFlags) => addWithCarry(cpu, a, invert(cpu, value), setFlags);
const rsc: Operation = (cpu, a, { value }, setFlags) => addWithCarry(cpu, value, a.not(), setFlags);

/** In place of a register: a comparison has no destination, and a move has no first operand. */
const NONE = -1;
const OWN_TEST = { testsCondition: true };

function execute(cpu: Decoder, operation: Operation, d: number, n: number, b: Shifted, setFlags: boolean): void {
  const a = n === NONE ? b.value : cpu.get(n);
  if (!setFlags) {
    cpu.setIfPassed(d, operation(cpu, a, b, false));
    return;
  }
  cpu.ifPassed(() => {
    const result = operation(cpu, a, b, d !== PC);
    if (d === PC) cpu.returnFromException(result);
    else if (d !== NONE) cpu.set(d, result);
  });
}

function plain(value: I32): Shifted {
  return { value, carry: undefined };
}

function move(cpu: Decoder, d: number, m: number): void {
  if (d === PC && m === LR) cpu.ifPassed(() => cpu.set(PC, cpu.get(LR), JumpKind.Return));
  else cpu.setIfPassed(d, cpu.get(m));
}

/**
 * The three forms of one operation: with an immediate, a shifted register, and a register-shifted register.
 * `arm` is its opcode, S, Rn and Rd. `thumb` is the same, with Rd apart.
 */
function forms(head: string, operation: Operation, arm?: string, thumb?: readonly [string, string]): Instruction[] {
  const run = (cpu: Decoder, { d = NONE, n = NONE, S = 1 }: AnyFields, b: Shifted): void =>
    execute(cpu, operation, d, n, b, S === 1);
  const isMove = operation === mov;
  return [
    instruction<string, string>(
      ({ i }: AnyFields, place) => `${head}, ${immediateSyntax(i, place.thumb)}`,
      { arm: arm && `001 ${arm} iiiiiiiiiiii`, thumb: thumb && `11110 i 0 ${thumb[0]} 0 iii ${thumb[1]} iiiiiiii` },
      (cpu, fields: AnyFields) => run(cpu, fields, modifiedImmediate(cpu, fields.i)),
      OWN_TEST,
    ),
    instruction<string, string>(
      ({ d, m, y, i, S }: AnyFields, place) => {
        const shift = shiftSyntax(y, i);
        if (isMove && !place.thumb && place.condition === "" && (d | m | y | i | S) === 0) return "nop";
        if (!isMove || place.thumb || shift === "") return `${head}, {m}${shift}`;
        return shift === ", rrx" ? "rrx{S}{c} {d}, {m}" : `${SHIFT_NAMES[y]}{S}{c} {d}, {m}, #${i || 32}`;
      },
      { arm: arm && `000 ${arm} iiiii yy 0 mmmm`, thumb: thumb && `1110101 ${thumb[0]} 0 iii ${thumb[1]} ii yy mmmm` },
      (cpu, fields: AnyFields) => {
        const { d, m, y, i, S } = fields;
        if (isMove && !S && y === Shift.Lsl && i === 0) move(cpu, d, m);
        else run(cpu, fields, shiftByImmediate(cpu, cpu.get(m), y, i));
      },
      OWN_TEST,
    ),
    instruction<string, string>(
      ({ y }: AnyFields) =>
        isMove ? `${SHIFT_NAMES[y]}{S}{c}{w} {d}, {m}, {s}` : `${head}, {m}, ${SHIFT_NAMES[y]} {s}`,
      { arm: arm && `000 ${arm} ssss 0 yy 1 mmmm`, thumb: isMove ? "11111010 0 yy S mmmm 1111 dddd 0000 ssss" : "" },
      (cpu, fields: AnyFields) =>
        run(cpu, fields, shiftByRegister(cpu, cpu.get(fields.m), fields.y, cpu.get(fields.s))),
      OWN_TEST,
    ),
  ].flat();
}

function binary(name: string, operation: Operation, arm?: string, thumb?: string, wide = "{w}"): Instruction[] {
  const head = `${name}{S}{c}${wide} {d}, {n}`;
  return forms(head, operation, arm && `${arm} S nnnn dddd`, thumb ? [`${thumb} S nnnn`, "dddd"] : undefined);
}

function comparison(name: string, operation: Operation, arm: string, thumb: string, wide = "{w}"): Instruction[] {
  return forms(`${name}{c}${wide} {n}`, operation, `${arm} 1 nnnn ----`, [`${thumb} 1 nnnn`, "1111"]);
}

function unary(name: string, operation: Operation, arm: string, thumb: string): Instruction[] {
  return forms(`${name}{S}{c}{w} {d}`, operation, `${arm} S ---- dddd`, [`${thumb} S 1111`, "dddd"]);
}

/** A 16-bit instruction. It sets the flags if it is a comparison, or outside an IT block if its syntax has `{C}`. */
function narrow(syntax: string, thumb: string, operation: Operation, operands: Operands): Instruction[] {
  const maySetFlags = syntax.includes("{C}");
  return instruction<never, string>(
    syntax,
    { thumb },
    (cpu, fields: AnyFields) => {
      const [d, n, b] = operands(cpu, fields);
      execute(cpu, operation, d, n, b, d === NONE || (maySetFlags && !cpu.inItBlock));
    },
    OWN_TEST,
  );
}

/** The destination, the first operand's register, and the second operand. */
type Operands = (cpu: Decoder, fields: AnyFields) => [number, number, Shifted];

const withRegister: Operands = (cpu, { d = NONE, n = d, m }) => [d, n, plain(cpu.get(m))];
const withImmediate: Operands = (cpu, { d = NONE, n = d, i = 0 }) => [d, n, plain(cpu.constant(i))];
const fromSp: Operands = (cpu, { d = SP, i }) => [d, SP, plain(cpu.constant(4 * i))];

function narrowShift(shift: Shift, immediate: string | undefined, register: string): Instruction[] {
  const name = SHIFT_NAMES[shift];
  const byRegister = narrow(`${name}{C} {d}, {s}`, `010000 ${register} sss ddd`, mov, (cpu, { d, s }) => [
    d,
    NONE,
    shiftByRegister(cpu, cpu.get(d), shift, cpu.get(s)),
  ]);
  if (!immediate) return byRegister;
  const byImmediate = instruction<never, string>(
    ({ i }: AnyFields) => (i === 0 && shift === Shift.Lsl ? "mov{C} {d}, {m}" : `${name}{C} {d}, {m}, #${i || 32}`),
    { thumb: `000 ${immediate} iiiii mmm ddd` },
    (cpu, { d, m, i }: AnyFields) =>
      execute(cpu, mov, d, NONE, shiftByImmediate(cpu, cpu.get(m), shift, i), !cpu.inItBlock),
    OWN_TEST,
  );
  return [...byRegister, ...byImmediate];
}

export const dataProcessing = [
  binary("and", and, "0000", "0000"),
  binary("eor", eor, "0001", "0100"),
  binary("sub", sub, "0010", "1101"),
  binary("rsb", rsb, "0011", "1110", ""),
  binary("add", add, "0100", "1000"),
  binary("adc", adc, "0101", "1010"),
  binary("sbc", sbc, "0110", "1011"),
  binary("rsc", rsc, "0111"),
  comparison("tst", and, "1000", "0000"),
  comparison("teq", eor, "1001", "0100", ""),
  comparison("cmp", sub, "1010", "1101"),
  comparison("cmn", add, "1011", "1000"),
  binary("orr", orr, "1100", "0010"),
  unary("mov", mov, "1101", "0010"),
  binary("bic", bic, "1110", "0001"),
  unary("mvn", mvn, "1111", "0011"),
  binary("orn", orn, undefined, "0011", ""),

  instruction(
    "movw{c} {d}, #{i:u}",
    { arm: "00110000 iiii dddd iiiiiiiiiiii" },
    (cpu, { d, i }) => cpu.setIfPassed(d, cpu.constant(i)),
    { needs: Feature.V7, ...OWN_TEST },
  ),
  instruction(
    ({ j, i }) => `movw{c} {d}, #${(j << 12) | i}`,
    { thumb: "11110 i 100100 jjjj 0 iii dddd iiiiiiii" },
    (cpu, { d, j, i }) => cpu.setIfPassed(d, cpu.constant((j << 12) | i)),
    OWN_TEST,
  ),
  instruction(
    ({ j, i }) => `movt{c} {d}, #${(j << 12) | i}`,
    { arm: "00110100 jjjj dddd iiiiiiiiiiii", thumb: "11110 i 101100 jjjj 0 iii dddd iiiiiiii" },
    (cpu, { d, j, i }) => {
      const low = cpu.get(d).and(0xffff);
      cpu.setIfPassed(d, low.or((j << 28) | (i << 16)));
    },
    { needs: Feature.V7, ...OWN_TEST },
  ),
  instruction("addw{c} {d}, {n}, #{i:u}", { thumb: "11110 i 100000 nnnn 0 iii dddd iiiiiiii" }, (cpu, { d, n, i }) =>
    cpu.set(d, cpu.base(n).add(i)),
  ),
  instruction("subw{c} {d}, {n}, #{i:u}", { thumb: "11110 i 101010 nnnn 0 iii dddd iiiiiiii" }, (cpu, { d, n, i }) =>
    cpu.set(d, cpu.base(n).sub(i)),
  ),

  narrowShift(Shift.Lsl, "00", "0010"),
  narrowShift(Shift.Lsr, "01", "0011"),
  narrowShift(Shift.Asr, "10", "0100"),
  narrowShift(Shift.Ror, undefined, "0111"),
  narrow("add{C} {d}, {n}, {m}", "0001100 mmm nnn ddd", add, withRegister),
  narrow("sub{C} {d}, {n}, {m}", "0001101 mmm nnn ddd", sub, withRegister),
  narrow("add{C} {d}, {n}, #{i:u}", "0001110 iii nnn ddd", add, withImmediate),
  narrow("sub{C} {d}, {n}, #{i:u}", "0001111 iii nnn ddd", sub, withImmediate),
  narrow("mov{C} {d}, #{i:u}", "00100 ddd iiiiiiii", mov, withImmediate),
  narrow("cmp{c} {n}, #{i:u}", "00101 nnn iiiiiiii", sub, withImmediate),
  narrow("add{C} {d}, #{i:u}", "00110 ddd iiiiiiii", add, withImmediate),
  narrow("sub{C} {d}, #{i:u}", "00111 ddd iiiiiiii", sub, withImmediate),
  narrow("and{C} {d}, {m}", "010000 0000 mmm ddd", and, withRegister),
  narrow("eor{C} {d}, {m}", "010000 0001 mmm ddd", eor, withRegister),
  narrow("adc{C} {d}, {m}", "010000 0101 mmm ddd", adc, withRegister),
  narrow("sbc{C} {d}, {m}", "010000 0110 mmm ddd", sbc, withRegister),
  narrow("tst{c} {n}, {m}", "010000 1000 mmm nnn", and, withRegister),
  narrow("neg{C} {d}, {n}", "010000 1001 nnn ddd", rsb, withImmediate),
  narrow("cmp{c} {n}, {m}", "010000 1010 mmm nnn", sub, withRegister),
  narrow("cmn{c} {n}, {m}", "010000 1011 mmm nnn", add, withRegister),
  narrow("orr{C} {d}, {m}", "010000 1100 mmm ddd", orr, withRegister),
  narrow("bic{C} {d}, {m}", "010000 1110 mmm ddd", bic, withRegister),
  narrow("mvn{C} {d}, {m}", "010000 1111 mmm ddd", mvn, withRegister),
  narrow("add{c} {d}, {m}", "01000100 d mmmm ddd", add, withRegister),
  narrow("cmp{c} {n}, {m}", "01000101 n mmmm nnn", sub, withRegister),
  narrow("add{c} {d}, sp, #{i:x4}", "10101 ddd iiiiiiii", add, fromSp),
  narrow("add{c} sp, #{i:x4}", "101100000 iiiiiii", add, fromSp),
  narrow("sub{c} sp, #{i:x4}", "101100001 iiiiiii", sub, fromSp),
  instruction(
    ({ d, m }) => (d === 8 && m === 8 ? "nop{c}" : `mov{c} ${REGISTERS[d]}, {m}`),
    { thumb: "01000110 d mmmm ddd" },
    (cpu, { d, m }) => move(cpu, d, m),
    OWN_TEST,
  ),
  instruction("add{c} {d}, pc, #{i:x4}", { thumb: "10100 ddd iiiiiiii" }, (cpu, { d, i }) =>
    cpu.set(d, cpu.ir.pc(cpu.alignedPcOffset + 4 * i)),
  ),
];
