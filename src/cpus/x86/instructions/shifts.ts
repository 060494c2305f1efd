/** Shifts and rotations. OF is defined only for a count of 1, and here gets the same formula for any count. */
import { AccessFlag, type I32, Type } from "../../../dyntrans/index.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";
import { type Operand, Place } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { bitOf, type Int, resized, unsigned } from "../emit/integers.ts";

/** A number for a count that is part of the instruction. */
type Count = I32 | number;

/** Writes the result, and returns what sets the flags, which a count of 0 leaves alone. */
type Shift = (e: Emitter, target: Operand, count: Count, size: number, filler: Operand) => () => void;

function minus(left: Count, right: Count): Count {
  if (typeof left !== "number") return left.sub(right);
  return typeof right === "number" ? left - right : right.neg().add(left);
}

function signOf(value: Int, size: number): I32 {
  return size >= 4 ? value.ltS(0) : bitOf(value, 8 * size - 1);
}

function shifting(shift: Shift): Semantics {
  return (e, target, second, third) => {
    const size = e.sizeOf(target);
    const mask = size === 8 ? 63 : 31;
    const source = third ?? second;
    if (source.place === Place.Fixed) {
      const count = e.read(source).low().and(mask);
      e.flags.onlyIf(count, shift(e, target, count, size, second));
      return;
    }
    const count = source.place === Place.One ? 1 : e.fields.immediate & mask;
    if (count === 0) e.write(target, e.modify(target));
    else shift(e, target, count, size, second)();
  };
}

/** Returns the result as read back, which spares the interpreter a temporary. */
function put(e: Emitter, target: Operand, result: Int): Int {
  e.write(target, result);
  return e.sizeOf(target) === 8 && !e.fields.inMemory ? e.read(target) : result;
}

const shl: Shift = (e, target, count, size) => {
  const value = e.modify(target);
  const result = put(e, target, value.shl(count));
  return () => {
    // Its last step adds a value to itself.
    const last = value.shl(minus(count, 1));
    e.flags.setResult(result, size);
    e.flags.addition(last);
  };
};

function shiftRight(arithmetic: boolean): Shift {
  return (e, target, count, size) => {
    const value = arithmetic ? e.readSigned(target, AccessFlag.Modify) : e.readUnsigned(target, AccessFlag.Modify);
    const result = put(e, target, arithmetic ? value.shrS(count) : value.shrU(count));
    return () => {
      const overflow = !arithmetic && (count === 1 || typeof count !== "number") ? signOf(value, size) : undefined;
      e.flags.setResult(result, size);
      e.flags.given(bitOf(value, minus(count, 1)), overflow);
    };
  };
}

/** A byte or a word, repeated to fill 32 bits, rotates as it would alone. */
function repeated(e: Emitter, target: Operand, size: number): Int {
  const value = e.readUnsigned(target, AccessFlag.Modify);
  return size >= 4 ? value : value.mul(size === 1 ? 0x0101_0101 : 0x0001_0001);
}

function setRotationFlags(e: Emitter, count: Count, carry: I32, overflow: () => I32): void {
  e.flags.setCarry(carry, count === 1 || typeof count !== "number" ? overflow() : undefined);
}

const rol: Shift = (e, target, count, size) => {
  const result = put(e, target, repeated(e, target, size).rotl(count));
  return () => setRotationFlags(e, count, bitOf(result, 0), () => signOf(result, size).xor(bitOf(result, 0)));
};

const ror: Shift = (e, target, count, size) => {
  const result = put(e, target, repeated(e, target, size).rotr(count));
  return () => setRotationFlags(e, count, signOf(result, size), () => signOf(result.xor(result.shl(1)), size));
};

/** RCL and RCR turn a ring of the operand's bits and the carry. Turning it right is turning it left by the rest. */
function throughCarry(left: boolean): Shift {
  return (e, target, count, size) => {
    const bits = 8 * size;
    const value = e.readUnsigned(target, AccessFlag.Modify);
    const carry = e.flags.carry();
    const amount = (typeof count === "number" ? e.ir.constant(Type.I32, count) : count).remU(bits + 1);
    const by = left ? amount : amount.neg().add(bits + 1);
    // Shifts are done in two steps, since one by the full width would do nothing.
    const raised = value.shl(1).or(resized(carry, size)).shl(by.sub(1));
    const turned = raised.or(value.shrU(1).shrU(by.neg().add(bits)));
    const result = put(e, target, amount.select(turned, value));
    const carryOut = amount.select(bitOf(value, by.neg().add(bits)), carry);
    const overflow = left ? signOf(result, size).xor(carryOut) : signOf(result.xor(result.shl(1)), size);
    return () => e.flags.setCarry(carryOut, overflow);
  };
}

function funnel(left: boolean, value: Int, filler: Int, count: Count, size: number): Int {
  // A word's count can reach its width, so the two words turn as one value.
  if (size === 2) return filler.shl(16).or(value)[left ? "rotl" : "rotr"](count);
  const rest = minus(8 * size - 1, count);
  return left ? value.shl(count).or(filler.shrU(1).shrU(rest)) : value.shrU(count).or(filler.shl(1).shl(rest));
}

function doubleShift(left: boolean): Shift {
  return (e, target, count, size, source) => {
    const bits = 8 * size;
    const value = e.readUnsigned(target, AccessFlag.Modify);
    const filler = unsigned(e.ir, e.read(source), size);
    const result = put(e, target, funnel(left, value, filler, count, size));
    return () => {
      e.flags.setResult(result, size);
      e.flags.given(bitOf(value, left ? minus(bits, count) : minus(count, 1)), signOf(result.xor(value), size));
    };
  };
}

function forms(name: string, number: number, shift: Shift): Instruction[] {
  const semantics = shifting(shift);
  return [
    instruction(`${name} Eb,Ib`, `c0 /${number}`, semantics),
    instruction(`${name} Ev,Ib`, `c1 /${number}`, semantics),
    instruction(`${name} Eb,1`, `d0 /${number}`, semantics),
    instruction(`${name} Ev,1`, `d1 /${number}`, semantics),
    instruction(`${name} Eb,CL`, `d2 /${number}`, semantics),
    instruction(`${name} Ev,CL`, `d3 /${number}`, semantics),
  ];
}

export const shifts = [
  ...forms("rol", 0, rol),
  ...forms("ror", 1, ror),
  ...forms("rcl", 2, throughCarry(true)),
  ...forms("rcr", 3, throughCarry(false)),
  ...forms("shl", 4, shl),
  ...forms("shr", 5, shiftRight(false)),
  ...forms("shl", 6, shl),
  ...forms("sar", 7, shiftRight(true)),
  instruction("shld Ev,Gv,Ib", "0f a4", shifting(doubleShift(true))),
  instruction("shld Ev,Gv,CL", "0f a5", shifting(doubleShift(true))),
  instruction("shrd Ev,Gv,Ib", "0f ac", shifting(doubleShift(false))),
  instruction("shrd Ev,Gv,CL", "0f ad", shifting(doubleShift(false))),
];
