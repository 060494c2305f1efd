/** Instructions that save and load the state of the x87, MMX and SSE. They run at every context switch. */
import type { I32, I64, V128 } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { control } from "../x87/control.ts";
import { placeOf, setControlWord, setStatusWord, statusWord, wait } from "../x87/emit.ts";
import { OPCODE_MASK, type Pointer, REGISTER_COUNT, REGISTER_STRIDE } from "../x87/unit.ts";
import { VECTOR_BYTES } from "./lanes.ts";
import { isEnabled, setMmxTags } from "./operands.ts";
import { Mxcsr } from "./unit.ts";

/** Offsets in FXSAVE's image (Intel SDM 1, table 10-2). */
enum Image {
  Control = 0,
  Status = 2,
  Tags = 4,
  Opcode = 6,
  Instruction = 8,
  Data = 16,
  Mxcsr = 24,
  MxcsrMask = 28,
  Stack = 32,
  Xmm = 160,
  Size = 512,
}

const EXTENDED_BITS = (1n << 80n) - 1n;

function checkMxcsr(e: Emitter, value: I32): I32 {
  e.faultIf(value.and(~Mxcsr.Writable), Vector.GP);
  return value;
}

function checkImage(e: Emitter, write: boolean): void {
  const address = e.memory.linear(e.memory.operand, Image.Size, write);
  e.faultIf(address.low().and(VECTOR_BYTES - 1), Vector.GP);
}

const visibleXmm = (e: Emitter) => e.cpu.sse.xmm.slice(0, e.long ? 16 : 8);

/** With REX.W a pointer is a 64-bit offset. Otherwise it is a 32-bit offset and a selector. */
function packPointer({ ir, size }: Emitter, { offset, selector }: Pointer): I64 {
  if (size === 8) return ir.get(offset);
  return ir.get(offset).low().zeroExtend().or(ir.get(selector).zeroExtend().shl(32));
}

function unpackPointer({ ir, size }: Emitter, { offset, selector }: Pointer, packed: I64): void {
  ir.set(offset, size === 8 ? packed : packed.low().zeroExtend());
  ir.set(selector, size === 8 ? 0 : packed.high().and(0xffff));
}

const save: Semantics = (e) => {
  const { ir, memory } = e;
  const { x87, sse } = e.cpu;
  const image = memory.operand;
  checkImage(e, true);
  memory.store("u16", image, ir.get(x87.control), Image.Control);
  memory.store("u16", image, statusWord(e), Image.Status);
  memory.store("u16", image, ir.get(x87.inUse), Image.Tags);
  memory.store("u16", image, ir.get(x87.opcode), Image.Opcode);
  memory.store("i64", image, packPointer(e, x87.instruction), Image.Instruction);
  memory.store("i64", image, packPointer(e, x87.data), Image.Data);
  memory.store("i32", image, ir.get(sse.mxcsr), Image.Mxcsr);
  memory.store("i32", image, Mxcsr.Writable, Image.MxcsrMask);
  for (let i = 0; i < REGISTER_COUNT; i++) {
    memory.store("v128", image, ir.peek("v128", x87.file, placeOf(e, i)), Image.Stack + REGISTER_STRIDE * i);
  }
  for (const [i, xmm] of visibleXmm(e).entries())
    memory.store("v128", image, ir.get(xmm), Image.Xmm + VECTOR_BYTES * i);
};

const restore: Semantics = (e) => {
  const { ir, memory } = e;
  const { x87, sse } = e.cpu;
  const image = memory.operand;
  const word = (at: Image): I32 => memory.load("u16", image, at);
  const vectors = (at: Image, length: number): V128[] =>
    Array.from({ length }, (_, i) => memory.load("v128", image, at + VECTOR_BYTES * i));
  checkImage(e, false);
  const [controlWord, status, tags, opcode] = [Image.Control, Image.Status, Image.Tags, Image.Opcode].map(word);
  const [instruction, data] = [Image.Instruction, Image.Data].map((at) => memory.load("i64", image, at));
  const mxcsr = memory.load("i32", image, Image.Mxcsr);
  const stack = vectors(Image.Stack, REGISTER_COUNT);
  const xmm = vectors(Image.Xmm, visibleXmm(e).length);

  ir.set(sse.mxcsr, checkMxcsr(e, mxcsr));
  setControlWord(e, controlWord);
  setStatusWord(e, status);
  ir.set(x87.inUse, tags.and(0xff));
  ir.set(x87.opcode, opcode.and(OPCODE_MASK));
  unpackPointer(e, x87.instruction, instruction);
  unpackPointer(e, x87.data, data);
  for (const [i, value] of stack.entries()) ir.poke("v128", x87.file, placeOf(e, i), value.and(EXTENDED_BITS));
  for (const [i, value] of xmm.entries()) ir.set(sse.xmm[i], value);
};

export const stateInstructions: readonly Instruction[] = [
  control("fxsave/fxsave/fxsave64 M", "np 0f ae /0", save),
  control("fxrstor/fxrstor/fxrstor64 M", "np 0f ae /1", restore),
  instruction("ldmxcsr Md", "np 0f ae /2", (e, from) => {
    if (isEnabled(e, true)) e.ir.set(e.cpu.sse.mxcsr, checkMxcsr(e, e.read(from).low()));
  }),
  instruction("stmxcsr Md", "np 0f ae /3", (e, to) => {
    if (isEnabled(e, true)) e.write(to, e.ir.get(e.cpu.sse.mxcsr));
  }),
  instruction("emms", "np 0f 77", (e) => {
    if (!isEnabled(e, false)) return;
    wait(e);
    setMmxTags(e, 0);
  }),
];
