/** Selectors, descriptors and their tables. */
import { type I32, Type } from "../../../dyntrans/index.ts";
import { Selector, SystemType, Vector } from "../architecture.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import type { Operand } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { type Int, resized } from "../emit/integers.ts";
import { helper } from "../helper.ts";
import { Seg } from "../interface.ts";
import { Mode } from "../mode.ts";
import type { Descriptor } from "../system/descriptor.ts";
import { castShadow } from "./flags.ts";

const loadProtected = helper([Type.I32, Type.I32], (cpu, which, selector) => cpu.segments.load(which, selector));
const loadLdt = helper([Type.I32], (cpu, selector) => cpu.segments.loadLdt(selector));
const loadTaskRegister = helper([Type.I32], (cpu, selector) => cpu.segments.loadTaskRegister(selector));

function loadSegment(e: Emitter, which: Seg, selector: I32): void {
  if (e.mode & Mode.Protected) {
    e.observe(loadProtected, which, selector);
  } else {
    e.ir.set(e.registers.segments[which].selector, selector);
    e.ir.set(e.registers.segments[which].base, selector.shl(4).signExtend());
  }
}

/** For MOV and POP. After SS, the next instruction gets to load the stack pointer undisturbed. */
function moveToSegment(e: Emitter, which: Seg, selector: I32): void {
  loadSegment(e, which, selector);
  if (which === Seg.SS) castShadow(e, Mode.TrapShadow);
}

function selectorOf(e: Emitter, which: Seg, size: number): Int {
  return resized(e.ir.get(e.registers.segments[which].selector), size);
}

const movFrom: Semantics = (e, target, source) => {
  const which = e.fields.registerOf(source);
  if (which > Seg.GS) e.fault(Vector.UD);
  else e.write(target, selectorOf(e, which, e.sizeOf(target)));
};

const movTo: Semantics = (e, target, source) => {
  const which = e.fields.registerOf(target);
  if (which > Seg.GS || which === Seg.CS) e.fault(Vector.UD);
  else moveToSegment(e, which, readSelector(e, source));
};

function readSelector(e: Emitter, source: Operand): I32 {
  return e.read(source).low().and(0xffff);
}

const push: Semantics = (e, { index }) => e.stack.push(e.size, selectorOf(e, index, e.size));

const pop: Semantics = (e, { index }) => {
  moveToSegment(e, index, e.stack.read(2).low());
  e.stack.move(e.size);
};

function loadPointer(which: Seg): Semantics {
  return (e, target) => {
    const { size, memory } = e;
    const offset = memory.read(size, memory.operand);
    loadSegment(e, which, memory.load("u16", memory.operand, size));
    e.write(target, offset);
  };
}

function loadTable(which: Seg): Semantics {
  return (e) => {
    const { ir, memory } = e;
    const limit = memory.load("u16", memory.operand);
    const base = memory.load(e.long ? "i64" : "u32", memory.operand, 2);
    if (e.long) e.faultIf(base.shl(16).shrS(16).ne(base), Vector.GP);
    ir.set(e.registers.segments[which].limit, limit);
    ir.set(e.registers.segments[which].base, e.size === 2 ? base.and(0xff_ffff) : base);
  };
}

function storeTable(which: Seg): Semantics {
  return ({ ir, memory, registers, long }) => {
    memory.store("u16", memory.operand, ir.get(registers.segments[which].limit));
    memory.store(long ? "i64" : "u32", memory.operand, ir.get(registers.segments[which].base), 2);
  };
}

function storeSelector(which: Seg): Semantics {
  return (e, target) => e.write(target, selectorOf(e, which, e.sizeOf(target)));
}

const { Tss16, Ldt, BusyTss16, CallGate16, TaskGate, Tss, BusyTss, CallGate } = SystemType;
const HIDDEN = -1n;

/**
 * LAR, LSL, VERR and VERW, which set ZF if the descriptor is visible and has what they look for.
 * @param types The system descriptors that have it.
 */
function inspection(types: readonly SystemType[], look: (descriptor: Descriptor) => number | undefined): Semantics {
  const inspect = helper(
    [Type.I32],
    (cpu, selector) => {
      const descriptor = cpu.segments.lookUp(selector);
      if (!descriptor || !cpu.segments.isVisible(descriptor)) return HIDDEN;
      const { type } = descriptor;
      const exists = !cpu.longModeActive || type >= Tss || type === Ldt;
      return descriptor.isSystem && !(exists && types.includes(type)) ? HIDDEN : BigInt(look(descriptor) ?? HIDDEN);
    },
    { result: Type.I64 },
  );
  return (e, first, second) => {
    const answer = e.observe(inspect, readSelector(e, second ?? first));
    if (second) e.ir.if(answer.geS(0), () => e.write(first, resized(answer, e.size)));
    e.flags.setZero(answer.geS(0));
  };
}

const SEGMENT_TYPES = [Tss16, Ldt, BusyTss16, Tss, BusyTss];
const lar = inspection([...SEGMENT_TYPES, CallGate16, TaskGate, CallGate], ({ high }) => high & 0x00ff_ff00);
const lsl = inspection(SEGMENT_TYPES, ({ limit }) => limit);

export const segmentInstructions = [
  instruction("mov Mw,Sw", "8c", movFrom),
  instruction("mov Rv,Sw", "8c", movFrom),
  instruction("mov Sw,Mw", "8e", movTo),
  instruction("mov Sw,Rv", "8e", movTo),
  instruction("push ES", "06 i64", push),
  instruction("push CS", "0e i64", push),
  instruction("push SS", "16 i64", push),
  instruction("push DS", "1e i64", push),
  instruction("push FS", "0f a0 d64", push),
  instruction("push GS", "0f a8 d64", push),
  instruction("pop ES", "07 i64", pop),
  instruction("pop SS", "17 i64", pop),
  instruction("pop DS", "1f i64", pop),
  instruction("pop FS", "0f a1 d64", pop),
  instruction("pop GS", "0f a9 d64", pop),
  instruction("les Gv,Mp", "c4 i64", loadPointer(Seg.ES)),
  instruction("lds Gv,Mp", "c5 i64", loadPointer(Seg.DS)),
  instruction("lss Gv,Mp", "0f b2", loadPointer(Seg.SS)),
  instruction("lfs Gv,Mp", "0f b4", loadPointer(Seg.FS)),
  instruction("lgs Gv,Mp", "0f b5", loadPointer(Seg.GS)),
  instruction("swapgs", "0f 01 f8 o64 ring0", ({ ir, registers }) => {
    const { base } = registers.segments[Seg.GS];
    const old = ir.get(base);
    ir.set(base, ir.get(registers.kernelGsBase));
    ir.set(registers.kernelGsBase, old);
  }),

  instruction("sgdt M", "0f 01 /0", storeTable(Seg.GDTR)),
  instruction("sidt M", "0f 01 /1", storeTable(Seg.IDTR)),
  instruction("lgdt M", "0f 01 /2 f64 ring0", loadTable(Seg.GDTR)),
  instruction("lidt M", "0f 01 /3 f64 ring0", loadTable(Seg.IDTR)),
  instruction("sldt Mw", "0f 00 /0 prot", storeSelector(Seg.LDTR)),
  instruction("sldt Rv", "0f 00 /0 prot", storeSelector(Seg.LDTR)),
  instruction("str Mw", "0f 00 /1 prot", storeSelector(Seg.TR)),
  instruction("str Rv", "0f 00 /1 prot", storeSelector(Seg.TR)),
  instruction("lldt Ew", "0f 00 /2 prot ring0", (e, source) => void e.observe(loadLdt, readSelector(e, source))),
  instruction(
    "ltr Ew",
    "0f 00 /3 prot ring0",
    (e, source) => void e.observe(loadTaskRegister, readSelector(e, source)),
  ),

  instruction("lar Gv,Mw", "0f 02 prot", lar),
  instruction("lar Gv,Rv", "0f 02 prot", lar),
  instruction("lsl Gv,Mw", "0f 03 prot", lsl),
  instruction("lsl Gv,Rv", "0f 03 prot", lsl),
  instruction(
    "verr Ew",
    "0f 00 /4 prot",
    inspection([], ({ isReadable }) => (isReadable ? 0 : undefined)),
  ),
  instruction(
    "verw Ew",
    "0f 00 /5 prot",
    inspection([], ({ isWritable }) => (isWritable ? 0 : undefined)),
  ),
  instruction("arpl Ew,Gw", "63 i64 prot", (e, target, source) => {
    const selector = e.read(target);
    const wanted = e.read(source).and(Selector.Rpl);
    const raises = selector.and(Selector.Rpl).ltU(wanted);
    e.ir.if(raises, () => e.write(target, selector.and(~Selector.Rpl).or(wanted)));
    e.flags.setZero(raises);
  }),
];
