/** Jumps, calls, returns and software interrupts. */
import { type I32, JumpKind, Type } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import { type Operand, Place } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { Condition } from "../emit/flags.ts";
import { type Int, signed, unsigned, zeroExtended } from "../emit/integers.ts";
import { helper } from "../helper.ts";
import { Gpr } from "../interface.ts";
import { farReturn, farTransfer, interruptReturn } from "../system/far-transfers.ts";
import { forEachCondition } from "./conditions.ts";
import { trapInVirtual8086 } from "./flags.ts";

const { I32: WORD, I64: QUAD } = Type;

const transfer = helper([WORD, QUAD, WORD, WORD, WORD], (cpu, selector, ip, size, length, isCall) =>
  farTransfer(cpu, selector, ip, { size, returnIp: cpu.leaveWithNextIp(length) }, isCall !== 0),
);
const returnFar = helper([WORD, WORD], (cpu, size, released) => {
  cpu.leave();
  farReturn(cpu, size, released);
});
const iret = helper([WORD, WORD], (cpu, size, length) => interruptReturn(cpu, size, cpu.leaveWithNextIp(length)));
const interrupt = helper([WORD, WORD, WORD], (cpu, vector, length, checked) =>
  cpu.events.trap(vector, cpu.leaveWithNextIp(length), checked !== 0),
);

function branchIf(e: Emitter, condition: I32): void {
  e.ir.if(condition, () => e.branch.relative());
  e.ir.next();
}

function loop(condition?: Condition): Semantics {
  return (e) => {
    const { addressSize } = e.fields;
    const count = e.gpr(Gpr.CX, addressSize).sub(1);
    e.setGpr(Gpr.CX, addressSize, count);
    const remains = unsigned(e.ir, count, addressSize).ne(0);
    branchIf(e, condition === undefined ? remains : remains.and(e.flags.test(condition)));
  };
}

function callTo(e: Emitter, ip: Int): void {
  const target = e.branch.target(ip);
  e.stack.push(e.size, e.branch.nextIp());
  e.ir.jumpTo(target, JumpKind.Call);
}

function callRelative(e: Emitter): void {
  if (e.branch.isFlat) {
    e.stack.push(e.size, e.branch.nextIp());
    e.branch.relative(JumpKind.Call);
  } else {
    callTo(e, e.branch.nextIp().add(e.fields.immediate));
  }
}

function releasedBytes(e: Emitter, operand: Operand | undefined): number {
  return operand ? e.fields.immediate & 0xffff : 0;
}

const ret: Semantics = (e, released) => {
  const target = e.branch.target(e.stack.read(e.size));
  e.stack.move(e.size + releasedBytes(e, released));
  e.ir.jumpTo(target, JumpKind.Return);
};

const retf: Semantics = (e, released) => e.leave(returnFar, e.size, releasedBytes(e, released));

function far(isCall: boolean): Semantics {
  return (e, pointer) => {
    const { size, fields, memory } = e;
    const isDirect = pointer.place === Place.FarPointer;
    const ip = isDirect ? unsigned(e.ir, e.constant(size, fields.immediate), size) : memory.read(size, memory.operand);
    const selector = isDirect ? fields.extra : memory.load("u16", memory.operand, size);
    e.leave(transfer, selector, zeroExtended(ip), size, e.length, isCall ? 1 : 0);
  };
}

const jcc =
  (condition: Condition): Semantics =>
  (e) =>
    branchIf(e, e.flags.test(condition));
const undefinedOpcode: Semantics = (e) => e.fault(Vector.UD);

export const controlTransfers = [
  ...forEachCondition("jcc Jb", "70+cc f64", jcc),
  ...forEachCondition("jcc Jz", "0f 80+cc f64", jcc),
  instruction("loopne Jb", "e0 f64", loop(Condition.NE)),
  instruction("loope Jb", "e1 f64", loop(Condition.E)),
  instruction("loop Jb", "e2 f64", loop()),
  instruction("jcxz/jecxz/jrcxz Jb", "e3 f64 asize", (e) => {
    const { addressSize } = e.fields;
    branchIf(e, unsigned(e.ir, e.gpr(Gpr.CX, addressSize), addressSize).eq(0));
  }),

  instruction("jmp Jb", "eb f64", (e) => e.branch.relative()),
  instruction("jmp Jz", "e9 f64", (e) => e.branch.relative()),
  instruction("jmp Ev", "ff /4 f64", (e, ip) => e.ir.jumpTo(e.branch.target(e.read(ip)))),
  instruction("call Jz", "e8 f64", callRelative),
  instruction("call Ev", "ff /2 f64", (e, ip) => callTo(e, e.read(ip))),
  instruction("ret", "c3 f64", ret),
  instruction("ret Iw", "c2 f64", ret),

  instruction("jmp Ap", "ea i64", far(false)),
  instruction("jmp Mp", "ff /5", far(false)),
  instruction("call Ap", "9a i64", far(true)),
  instruction("call Mp", "ff /3", far(true)),
  instruction("retf/retf/retfq", "cb", retf),
  instruction("retf/retf/retfq Iw", "ca", retf),
  instruction("iret/iret/iretq", "cf", (e) => e.leave(iret, e.size, e.length)),

  instruction("int Ib", "cd", (e) => {
    trapInVirtual8086(e);
    e.leave(interrupt, e.fields.immediate & 0xff, e.length, 1);
  }),
  instruction("int1", "f1", (e) => e.leave(interrupt, Vector.DB, e.length, 0)),
  instruction("int3", "cc", (e) => e.leave(interrupt, Vector.BP, e.length, 1)),
  instruction("into", "ce i64", (e) => {
    e.ir.rarely(e.flags.test(Condition.O), () => e.leave(interrupt, Vector.OF, e.length, 1));
  }),
  instruction("bound Gv,Ma", "62 i64", (e, index) => {
    const { size, memory, ir } = e;
    const [lower, upper] = [0, size].map((plus) => signed(ir, memory.read(size, memory.operand, plus), size));
    const value = e.readSigned(index);
    e.faultIf(value.ltS(lower).or(value.gtS(upper)), Vector.BR);
  }),
  instruction("ud2", "0f 0b", undefinedOpcode),
  instruction("ud1 Gv,Ev", "0f b9", undefinedOpcode),
  instruction("ud0 Gv,Ev", "0f ff", undefinedOpcode),
];
