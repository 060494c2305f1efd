/** FSTENV, FSAVE and the instructions that load their images (Intel SDM 1, 8.1.10). */
import { Type } from "../../../dyntrans/index.ts";
import type { X86Cpu } from "../cpu.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { helper } from "../helper.ts";
import { control, initialize } from "./control.ts";
import { wait } from "./emit.ts";
import { depositOperand, fetchOperand } from "./operation.ts";
import { OPCODE_MASK, type Pointer, REGISTER_COUNT, readExtended, writeExtended } from "./unit.ts";
import { EXCEPTIONS } from "./words.ts";

/** An environment is seven fields of the operand size. */
const FIELDS = 7;
const EXTENDED_BYTES = 10;
/** The unused upper half of a field. */
const RESERVED = 0xffff_0000;
/** In real mode a pointer is a linear address. What is above its low 16 bits is here in the next field. */
const UPPER_SHIFT = 12;

function realPointer({ selector, offset }: Pointer, opcode: number): number[] {
  const linear = 16 * selector.low + offset.low;
  return [linear | RESERVED, ((linear >>> 16) << UPPER_SHIFT) | opcode];
}

function fieldsOf({ x87, isProtected }: X86Cpu): number[] {
  const { instruction, data, opcode } = x87;
  const words = [x87.controlWord, x87.statusWord, x87.tagWord].map((word) => word | RESERVED);
  if (!isProtected) return [...words, ...realPointer(instruction, opcode.low), ...realPointer(data, 0)];
  const selectorAndOpcode = instruction.selector.low | (opcode.low << 16);
  return [...words, instruction.offset.low, selectorAndOpcode, data.offset.low, data.selector.low | RESERVED];
}

function loadPointer({ isProtected }: X86Cpu, pointer: Pointer, first: number, second: number): void {
  if (isProtected) pointer.set(second & 0xffff, first);
  else pointer.set(0, (first & 0xffff) | ((second >>> UPPER_SHIFT) << 16));
}

const pack = helper([Type.I32, Type.I32], (cpu, size, registers) => {
  const { x87 } = cpu;
  for (const [i, field] of fieldsOf(cpu).entries()) x87.operand.setUint32(size * i, field, true);
  for (let i = 0; i < registers; i++) writeExtended(x87.operand, size * FIELDS + EXTENDED_BYTES * i, x87.st(i));
});

const unpack = helper([Type.I32, Type.I32], (cpu, size, registers) => {
  const { x87 } = cpu;
  const { operand } = x87;
  const field = (i: number): number => (size === 2 ? operand.getUint16(2 * i, true) : operand.getUint32(4 * i, true));
  x87.controlWord = field(0);
  x87.statusWord = field(1);
  x87.tagWord = field(2);
  loadPointer(cpu, x87.instruction, field(3), field(4));
  loadPointer(cpu, x87.data, field(5), field(6));
  x87.opcode.low = (field(4) >> (cpu.isProtected ? 16 : 0)) & OPCODE_MASK;
  for (let i = 0; i < registers; i++) x87.setSt(i, readExtended(operand, size * FIELDS + EXTENDED_BYTES * i));
});

const fieldSize = (e: Emitter): number => Math.min(e.size, 4);
const imageSize = (e: Emitter, registers: number): number => FIELDS * fieldSize(e) + EXTENDED_BYTES * registers;

function storeImage(e: Emitter, registers: number): void {
  e.observe(pack, fieldSize(e), registers);
  depositOperand(e, imageSize(e, registers), fieldSize(e));
}

function loadImage(registers: number): Semantics {
  return (e) => {
    wait(e);
    fetchOperand(e, imageSize(e, registers), fieldSize(e));
    e.observe(unpack, fieldSize(e), registers);
  };
}

export const environmentInstructions: readonly Instruction[] = [
  control("fldenv M", "d9 /4", loadImage(0)),
  control("frstor M", "dd /4", loadImage(REGISTER_COUNT)),
  control("fnstenv M", "d9 /6", (e) => {
    storeImage(e, 0);
    e.ir.set(e.cpu.x87.control, e.ir.get(e.cpu.x87.control).or(EXCEPTIONS));
  }),
  control("fnsave M", "dd /6", (e) => {
    storeImage(e, REGISTER_COUNT);
    e.observe(initialize);
  }),
];
