/**
 * String instructions. With REP, one execution does one element, or one run of elements that stays within a page,
 * and then jumps back to itself. So it can be interrupted, and counts the same on both tiers.
 */
import { AccessFlag, type I32, Type } from "../../../dyntrans/index.ts";
import { Prefix } from "../decode/decoder.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import { canRunDirectly, runDirectly } from "../emit/bulk.ts";
import type { Emitter } from "../emit/emitter.ts";
import { Condition } from "../emit/flags.ts";
import { type Int, signExtended, unsigned } from "../emit/integers.ts";
import type { Address } from "../emit/memory.ts";
import { helper } from "../helper.ts";
import { Flag, Gpr, Seg } from "../interface.ts";
import { Mode } from "../mode.ts";
import { Bulk, runBulk } from "../system/bulk.ts";
import { compare } from "./arithmetic.ts";
import { readPort, writePort } from "./ports.ts";

/** Up to this many elements are quicker to do one at a time than to call a helper for. */
const FEW = 4;

const bulk = helper([Type.I32, Type.I32, Type.I32, Type.I32], runBulk, { result: Type.I32 });

interface StringOperation {
  /** Which of SI and DI it moves. */
  readonly pointers: readonly Gpr[];
  readonly bulk?: Bulk;
  readonly compares?: boolean;
  element(e: Emitter, size: number): void;
}

function source(e: Emitter): Address {
  return e.memory.at(e.fields.segment, e.gpr(Gpr.SI, e.fields.addressSize));
}

function destination(e: Emitter): Address {
  return e.memory.at(Seg.ES, e.gpr(Gpr.DI, e.fields.addressSize));
}

function port(e: Emitter): I32 {
  return e.gpr(Gpr.DX, 2).low().and(0xffff);
}

function once(e: Emitter, operation: StringOperation, size: number): void {
  const { addressSize } = e.fields;
  operation.element(e, size);
  const step = e.ir.get(e.registers.flags).and(Flag.DF).select(-size, size);
  for (const pointer of operation.pointers) {
    e.setGpr(pointer, addressSize, e.gpr(pointer, addressSize).add(addressSize === 8 ? signExtended(step) : step));
  }
}

function repeatedly(e: Emitter, operation: StringOperation, size: number): void {
  const { ir, fields } = e;
  const { addressSize } = fields;
  const count = (): Int => unsigned(ir, e.gpr(Gpr.CX, addressSize), addressSize);
  const again = (condition: I32): void => {
    ir.if(condition, () => ir.jump(0));
    ir.next();
  };
  ir.if(count().eq(0), () => ir.next());
  const { bulk: kind } = operation;
  if (kind !== undefined && !(e.mode & (Mode.Stepping | Mode.AlignmentCheck))) {
    ir.if(count().gtU(FEW), () => {
      if (canRunDirectly(e, kind)) runDirectly(e, kind, size, () => again(count().ne(0)));
      ir.if(e.observe(bulk, kind, size, addressSize, fields.segment), () => again(count().ne(0)));
    });
  }
  once(e, operation, size);
  e.setGpr(Gpr.CX, addressSize, e.gpr(Gpr.CX, addressSize).sub(1));
  const goesOn = fields.repeat === Prefix.Repeat ? Condition.E : Condition.NE;
  again(operation.compares ? count().ne(0).and(e.flags.test(goesOn)) : count().ne(0));
}

function string(operation: StringOperation): Semantics {
  return (e, first, second) => {
    const size = e.sizeOf(operation.bulk === Bulk.Output ? second : first);
    if (e.fields.repeat) repeatedly(e, operation, size);
    else once(e, operation, size);
  };
}

const movs = string({
  pointers: [Gpr.SI, Gpr.DI],
  bulk: Bulk.Move,
  element: (e, size) => e.memory.write(size, destination(e), e.memory.read(size, source(e))),
});

const stos = string({
  pointers: [Gpr.DI],
  bulk: Bulk.Fill,
  element: (e, size) => e.memory.write(size, destination(e), e.gpr(Gpr.AX, size)),
});

const lods = string({
  pointers: [Gpr.SI],
  element: (e, size) => e.setGpr(Gpr.AX, size, e.memory.read(size, source(e))),
});

const cmps = string({
  pointers: [Gpr.SI, Gpr.DI],
  compares: true,
  element: (e, size) => compare(e, size, e.memory.read(size, source(e)), e.memory.read(size, destination(e))),
});

const scas = string({
  pointers: [Gpr.DI],
  compares: true,
  element: (e, size) => compare(e, size, e.gpr(Gpr.AX, size), e.memory.read(size, destination(e))),
});

const ins = string({
  pointers: [Gpr.DI],
  bulk: Bulk.Input,
  element(e, size) {
    // A page fault has to come before the device gives up its data.
    e.memory.read(size, destination(e), 0, AccessFlag.Modify);
    e.memory.write(size, destination(e), e.observe(readPort, port(e), size));
  },
});

const outs = string({
  pointers: [Gpr.SI],
  bulk: Bulk.Output,
  element: (e, size) => void e.observe(writePort, port(e), size, e.memory.read(size, source(e)) as I32),
});

export const strings = [
  instruction("movs Yb,Xb", "a4", movs),
  instruction("movs Yv,Xv", "a5", movs),
  instruction("cmps Xb,Yb", "a6", cmps),
  instruction("cmps Xv,Yv", "a7", cmps),
  instruction("stos Yb,AL", "aa", stos),
  instruction("stos Yv,rAX", "ab", stos),
  instruction("lods AL,Xb", "ac", lods),
  instruction("lods rAX,Xv", "ad", lods),
  instruction("scas AL,Yb", "ae", scas),
  instruction("scas rAX,Yv", "af", scas),
];

export const portStrings = [
  instruction("ins Yb,DX", "6c", ins),
  instruction("ins Yz,DX", "6d", ins),
  instruction("outs DX,Xb", "6e", outs),
  instruction("outs DX,Xz", "6f", outs),
];
