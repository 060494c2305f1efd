/** Addition, subtraction and logic. */
import { type Instruction, instruction, opcodeByte, type Semantics } from "../decode/instruction.ts";
import { type Operand, Place } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { type Int, resized } from "../emit/integers.ts";

/** Sets the flags for `left - right`. */
export function compare(e: Emitter, size: number, left: Int, right: Int): void {
  e.flags.setResult(left.sub(right), size);
  e.flags.subtraction(left, right);
}

/** Whether both operands are one register, as in the idioms `xor eax,eax` and `test eax,eax`. */
function isSameRegister({ fields }: Emitter, first: Operand, second: Operand): boolean {
  const bothFromModRm = first.place <= Place.Rm && second.place <= Place.Rm;
  return bothFromModRm && !fields.inMemory && fields.registerOf(first) === fields.registerOf(second);
}

const add: Semantics = (e, target, source) => {
  const left = e.modify(target);
  const right = e.read(source);
  e.writeResult(target, left.add(right));
  e.flags.addition(right);
};

const sub: Semantics = (e, target, source) => {
  const left = e.modify(target);
  const right = e.read(source);
  e.writeResult(target, left.sub(right));
  e.flags.subtraction(left, right);
};

function withCarry(subtracts: boolean): Semantics {
  return (e, target, source) => {
    const left = e.modify(target);
    const right = e.read(source);
    const carry = e.flags.carry();
    const total = right.add(resized(carry, e.sizeOf(target)));
    e.writeResult(target, subtracts ? left.sub(total) : left.add(total));
    e.flags.withCarry(subtracts, right, carry);
  };
}

function logic(operation: (left: Int, right: Int) => Int): Semantics {
  return (e, target, source) => {
    e.writeResult(target, operation(e.modify(target), e.read(source)));
    e.flags.logic();
  };
}

const exclusiveOr = logic((left, right) => left.xor(right));

const xor: Semantics = (e, target, source, unused) => {
  if (isSameRegister(e, target, source)) {
    e.writeResult(target, e.constant(e.sizeOf(target), 0));
    e.flags.logic();
  } else {
    exclusiveOr(e, target, source, unused);
  }
};

const cmp: Semantics = (e, left, right) => compare(e, e.sizeOf(left), e.read(left), e.read(right));

const test: Semantics = (e, left, right) => {
  const value = e.read(left);
  e.flags.setResult(isSameRegister(e, left, right) ? value : value.and(e.read(right)), e.sizeOf(left));
  e.flags.logic();
};

function step(subtracts: boolean): Semantics {
  return (e, target) => {
    const value = e.modify(target);
    const carry = e.flags.carry();
    e.writeResult(target, value.add(subtracts ? -1 : 1));
    e.flags.step(subtracts, carry);
  };
}

const neg: Semantics = (e, target) => {
  const value = e.modify(target);
  e.writeResult(target, value.neg());
  e.flags.subtraction(e.constant(e.sizeOf(target), 0), value);
};

const not: Semantics = (e, target) => e.write(target, e.modify(target).not());

/** The eight operations have the same ten forms each. */
function forms(name: string, number: number, semantics: Semantics): Instruction[] {
  const opcode = (form: number): string => opcodeByte(8 * number + form);
  const lock = name === "cmp" ? "" : " lock";
  return [
    instruction(`${name} Eb,Gb`, opcode(0) + lock, semantics),
    instruction(`${name} Ev,Gv`, opcode(1) + lock, semantics),
    instruction(`${name} Gb,Eb`, opcode(2), semantics),
    instruction(`${name} Gv,Ev`, opcode(3), semantics),
    instruction(`${name} AL,Ib`, opcode(4), semantics),
    instruction(`${name} rAX,Iz`, opcode(5), semantics),
    instruction(`${name} Eb,Ib`, `80 /${number}${lock}`, semantics),
    instruction(`${name} Ev,Iz`, `81 /${number}${lock}`, semantics),
    instruction(`${name} Eb,Ib`, `82 /${number} i64${lock}`, semantics),
    instruction(`${name} Ev,Is`, `83 /${number}${lock}`, semantics),
  ];
}

export const arithmetic = [
  ...forms("add", 0, add),
  ...forms(
    "or",
    1,
    logic((left, right) => left.or(right)),
  ),
  ...forms("adc", 2, withCarry(false)),
  ...forms("sbb", 3, withCarry(true)),
  ...forms(
    "and",
    4,
    logic((left, right) => left.and(right)),
  ),
  ...forms("sub", 5, sub),
  ...forms("xor", 6, xor),
  ...forms("cmp", 7, cmp),

  instruction("test Eb,Gb", "84", test),
  instruction("test Ev,Gv", "85", test),
  instruction("test AL,Ib", "a8", test),
  instruction("test rAX,Iz", "a9", test),
  instruction("test Eb,Ib", "f6 /0", test),
  instruction("test Eb,Ib", "f6 /1", test),
  instruction("test Ev,Iz", "f7 /0", test),
  instruction("test Ev,Iz", "f7 /1", test),

  instruction("not Eb", "f6 /2 lock", not),
  instruction("not Ev", "f7 /2 lock", not),
  instruction("neg Eb", "f6 /3 lock", neg),
  instruction("neg Ev", "f7 /3 lock", neg),
  instruction("inc Zv", "40 i64", step(false)),
  instruction("inc Eb", "fe /0 lock", step(false)),
  instruction("inc Ev", "ff /0 lock", step(false)),
  instruction("dec Zv", "48 i64", step(true)),
  instruction("dec Eb", "fe /1 lock", step(true)),
  instruction("dec Ev", "ff /1 lock", step(true)),
];
