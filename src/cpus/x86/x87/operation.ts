/** How the x87's instructions are declared, and how those that are written in TypeScript reach their operands. */
import { Type } from "../../../dyntrans/index.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { UNSIGNED } from "../emit/memory.ts";
import { helper } from "../helper.ts";
import type { Calculator } from "./calculator.ts";
import { isAvailable, wait } from "./emit.ts";
import { OPCODE_MASK } from "./unit.ts";

/** An instruction that waits for earlier errors, and that a handler will find as the last one. */
export function numeric(syntax: string, encoding: string, semantics: Semantics): Instruction {
  return instruction(syntax, encoding, (e, a, b, c) => {
    if (!isAvailable(e)) return;
    wait(e);
    semantics(e, a, b, c);
    notePointers(e);
  });
}

/** Intel SDM 1, 8.1.8. */
function notePointers(e: Emitter): void {
  const { ir, fields, registers } = e;
  const { opcode, instruction, data } = e.cpu.x87;
  const pc = ir.pc<Type.I64>();
  ir.set(opcode, ((fields.opcode << 8) | fields.modRm) & OPCODE_MASK);
  ir.set(instruction.selector, ir.get(registers.cs.selector));
  ir.set(instruction.offset, e.long ? pc : pc.sub(ir.get(registers.cs.base)).low().zeroExtend());
  if (!fields.inMemory) return;
  const { segment, base, displacement } = e.memory.operand;
  ir.set(data.selector, ir.get(registers.segments[segment].selector));
  ir.set(data.offset, e.long ? base.add(displacement) : base.low().add(displacement).zeroExtend());
}

/** @param i The register that the instruction names, if any. A memory operand is in `unit.operand`. */
export type Operation = (calculator: Calculator, i: number) => void;

export function registerOf(e: Emitter): number {
  return e.fields.modRm & 7;
}

/** Runs an operation, with a copy of the memory operand if there is one. */
export function inSoftware(operation: Operation): Semantics {
  const run = helper([Type.I32], (cpu, i) => operation(cpu.x87.calculator.begin(), i));
  return (e, operand) => {
    if (e.fields.inMemory) fetchOperand(e, e.sizeOf(operand));
    e.observe(run, registerOf(e));
  };
}

function eachPiece(size: number, largest: number, move: (width: "i32", at: number) => void): void {
  for (let at = 0, piece = largest; at < size; at += piece) {
    while (piece > size - at) piece /= 2;
    move(UNSIGNED[piece], at);
  }
}

/** @param alignment What alignment checking asks of the operand. */
export function fetchOperand({ ir, memory, cpu }: Emitter, size: number, alignment = 8): void {
  eachPiece(size, alignment, (width, at) =>
    ir.poke(width, cpu.x87.transfer, at, memory.load(width, memory.operand, at)),
  );
}

export function depositOperand({ ir, memory, cpu }: Emitter, size: number, alignment = 8): void {
  eachPiece(size, alignment, (width, at) =>
    memory.store(width, memory.operand, ir.peek(width, cpu.x87.transfer, at), at),
  );
}
