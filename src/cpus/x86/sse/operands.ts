/**
 * The operands of MMX and SSE instructions. Both kinds of register are read as vectors of 128 bits. Above an operand
 * that is shorter, the vector may hold anything.
 */
import { AccessFlag, type Builder, type I64, type V128 } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";
import { Bank, type Operand } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import type { Int } from "../emit/integers.ts";
import { Mode } from "../mode.ts";
import { wait } from "../x87/emit.ts";
import { ALL_IN_USE, REGISTER_STRIDE } from "../x87/unit.ts";
import { extract, SHAPES, VECTOR_BYTES } from "./lanes.ts";

/** What an MMX write leaves in the sign and exponent of the x87's register. */
const MMX_EXPONENT = 0xffff;

/** Raises an exception and returns false unless MMX, and SSE if `needsSse`, may run (Intel SDM 3, table 13-1). */
export function isEnabled(e: Emitter, needsSse: boolean): boolean {
  if (e.mode & Mode.EmulateFloat || (needsSse && !(e.mode & Mode.SseEnabled))) e.fault(Vector.UD);
  else if (e.mode & Mode.TaskSwitched) e.fault(Vector.NM);
  return !e.ir.ended;
}

export function setMmxTags({ ir, cpu }: Emitter, inUse: number): void {
  ir.set(cpu.x87.top, 0);
  ir.set(cpu.x87.inUse, inUse);
}

export function isMmxRegister(e: Emitter, operand: Operand): boolean {
  return operand.bank === Bank.Mmx && !e.fields.isMemory(operand);
}

/** An instruction on MMX or XMM registers. One that names an MMX register takes over the x87's stack. */
export function simd(syntax: string, encoding: string, semantics: Semantics): Instruction {
  return instruction(syntax, encoding, (e, a, b, c) => {
    const needsSse = a.bank === Bank.Xmm || b.bank === Bank.Xmm;
    const usesMmx = isMmxRegister(e, a) || isMmxRegister(e, b);
    if (!isEnabled(e, needsSse)) return;
    if (usesMmx) wait(e);
    semantics(e, a, b, c);
    if (usesMmx) setMmxTags(e, ALL_IN_USE);
  });
}

/** An instruction that is MMX with no prefix and SSE with 66. `syntax` is that of the SSE form. */
export function mmxAndSse(syntax: string, opcode: string, semantics: Semantics): Instruction[] {
  const mmx = syntax.replace("Vx", "Pq").replace("Wx", "Qq").replace("Ux", "Nq");
  return [simd(mmx, `np ${opcode}`, semantics), simd(syntax, `66 ${opcode}`, semantics)];
}

export interface Context {
  readonly ir: Builder;
  /** The size of the destination, in bytes. */
  readonly width: number;
  readonly immediate: number;
}

export type Binary = (context: Context, a: V128, b: V128) => V128;

/** The usual shape of an instruction: the first operand becomes a function of the first two. */
export function binary(compute: Binary): Semantics {
  return (e, to, from) => {
    const context = { ir: e.ir, width: e.sizeOf(to), immediate: immediateOf(e) };
    write(e, to, compute(context, read(e, to), read(e, from)));
  };
}

export function immediateOf(e: Emitter): number {
  return e.fields.immediate & 0xff;
}

export function read(e: Emitter, operand: Operand, alignment: AccessFlag | 0 = AccessFlag.Aligned): V128 {
  const { ir, fields, memory } = e;
  const inMemory = fields.isMemory(operand);
  if (!inMemory && operand.bank === Bank.Xmm) return ir.get(e.cpu.sse.xmm[fields.registerOf(operand)]);
  const size = inMemory ? e.sizeOf(operand) : 8;
  if (size === VECTOR_BYTES) return memory.load("v128", memory.operand, 0, alignment);
  return ir.op(`${SHAPES[size]}.splat`, readInteger(e, operand, size));
}

export function write(e: Emitter, operand: Operand, value: V128, alignment: AccessFlag | 0 = AccessFlag.Aligned): void {
  const { ir, fields, memory } = e;
  const size = e.sizeOf(operand);
  if (fields.isMemory(operand)) {
    if (size === VECTOR_BYTES) memory.store("v128", memory.operand, value, 0, alignment);
    else e.write(operand, ir.op(extract(size, 0), value));
  } else if (operand.bank === Bank.Xmm) {
    ir.set(e.cpu.sse.xmm[fields.registerOf(operand)], value);
  } else {
    writeMmx(e, operand, ir.op(extract(8, 0), value));
  }
}

/** The low bytes of an operand in any bank. */
export function readInteger(e: Emitter, operand: Operand, size = e.sizeOf(operand)): Int {
  if (operand.bank === Bank.General || e.fields.isMemory(operand)) return e.read(operand);
  if (operand.bank === Bank.Xmm) return e.ir.op(extract(size, 0), read(e, operand));
  return e.ir.peek(size === 8 ? "i64" : "i32", e.cpu.x87.file, REGISTER_STRIDE * e.fields.registerOf(operand));
}

export function writeMmx({ ir, cpu, fields }: Emitter, operand: Operand, value: I64): void {
  const place = REGISTER_STRIDE * fields.registerOf(operand);
  ir.poke("i64", cpu.x87.file, place, value);
  ir.poke("u16", cpu.x87.file + 8, place, MMX_EXPONENT);
}
