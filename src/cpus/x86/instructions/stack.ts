import { instruction, type Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { type Int, resized } from "../emit/integers.ts";
import { Gpr, Seg } from "../interface.ts";

const push: Semantics = (e, source) => e.stack.push(e.size, e.read(source));

const pop: Semantics = (e, target) => {
  const { size, fields, stack } = e;
  if (!fields.inMemory) {
    e.write(target, stack.pop(size));
    return;
  }
  const value = stack.read(size);
  // The address is worked out as if the stack pointer had moved already.
  if (fields.base === Gpr.SP) fields.displacement = (fields.displacement + size) | 0;
  e.write(target, value);
  stack.move(size);
};

/** Reads the stack at an offset of the stack pointer's size, other than its top. */
function readFrame(e: Emitter, offset: Int): Int {
  return e.memory.read(e.size, e.memory.at(Seg.SS, offset, e.stack.pointerSize));
}

const enter: Semantics = (e) => {
  const { size, stack, fields } = e;
  const { pointerSize } = stack;
  const level = fields.extra % 32;
  const frame = e.gpr(Gpr.SP, Math.max(size, pointerSize)).sub(size);
  stack.write(size, -size, e.gpr(Gpr.BP, size));
  for (let i = 1; i < level; i++) {
    stack.write(size, -size * (i + 1), readFrame(e, e.gpr(Gpr.BP, pointerSize).sub(size * i)));
  }
  if (level > 0) stack.write(size, -size * (level + 1), resized(frame, size));
  e.setGpr(Gpr.BP, size, resized(frame, size));
  stack.move(-size * (level + 1) - (fields.immediate & 0xffff));
};

export const stackInstructions = [
  instruction("push Zv", "50 d64", push),
  instruction("push Iz", "68 d64", push),
  instruction("push Is", "6a d64", push),
  instruction("push Ev", "ff /6 d64", push),
  instruction("pop Zv", "58 d64", pop),
  instruction("pop Ev", "8f /0 d64", pop),
  instruction("pusha", "60 i64", (e) => {
    for (let index = Gpr.AX; index <= Gpr.DI; index++)
      e.stack.write(e.size, -e.size * (index + 1), e.gpr(index, e.size));
    e.stack.move(-8 * e.size);
  }),
  instruction("popa", "61 i64", (e) => {
    const values = Array.from({ length: 8 }, (_, index) => e.stack.read(e.size, e.size * (Gpr.DI - index)));
    e.stack.move(8 * e.size);
    for (const [index, value] of values.entries()) if (index !== Gpr.SP) e.setGpr(index, e.size, value);
  }),
  instruction("enter Iw,Ib", "c8 d64", enter),
  instruction("leave", "c9 d64", (e) => {
    const { pointerSize } = e.stack;
    const frame = e.gpr(Gpr.BP, pointerSize);
    const saved = readFrame(e, frame);
    e.setGpr(Gpr.SP, pointerSize, frame.add(e.size));
    e.setGpr(Gpr.BP, e.size, saved);
  }),
];
