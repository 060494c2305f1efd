/** Moves, conversions and exchanges. CPUs take turns between instructions, so each is atomic with or without LOCK. */
import { AccessFlag } from "../../../dyntrans/index.ts";
import { instruction, opcodeByte, type Semantics } from "../decode/instruction.ts";
import { parseOperand } from "../decode/operand.ts";
import { Condition } from "../emit/flags.ts";
import { resized, signExtended, signed, unsigned } from "../emit/integers.ts";
import { Gpr } from "../interface.ts";
import { compare } from "./arithmetic.ts";
import { forEachCondition } from "./conditions.ts";

const mov: Semantics = (e, target, source) => e.write(target, e.read(source));

/** The commonest instruction of all, which is worth a load that clears the upper half itself. */
const load: Semantics = (e, target, source) => {
  e.write(target, e.size === 4 && e.fields.inMemory ? e.memory.load("u32", e.memory.operand) : e.read(source));
};

/** A byte or a word has no sign as an i32, and extending that costs nothing. */
const movzx: Semantics = (e, target, source) => {
  const value = e.readUnsigned(source);
  e.write(target, e.size === 2 ? value : signExtended(value));
};

const movsx: Semantics = (e, target, source) => {
  const value = e.readSigned(source);
  e.write(target, e.size === 8 ? signExtended(value) : value);
};

const xchg: Semantics = (e, first, second) => {
  const old = e.modify(first);
  e.write(first, e.read(second));
  e.write(second, old);
};

const xadd: Semantics = (e, target, source) => {
  const left = e.modify(target);
  const right = e.read(source);
  const sum = left.add(right);
  // Memory comes first in case it faults, and a register last in case it is both operands.
  if (e.fields.inMemory) e.write(target, sum);
  e.write(source, left);
  if (!e.fields.inMemory) e.write(target, sum);
  e.flags.setResult(sum, e.sizeOf(target));
  e.flags.addition(right);
};

const cmpxchg: Semantics = (e, target, source) => {
  const size = e.sizeOf(target);
  const found = e.readUnsigned(target, AccessFlag.Modify);
  const expected = unsigned(e.ir, e.gpr(Gpr.AX, size), size);
  if (e.fields.inMemory) e.write(target, found.eq(expected).select(e.read(source), found));
  else e.ir.if(found.eq(expected), () => e.write(target, e.read(source)));
  e.ir.if(found.ne(expected), () => e.setGpr(Gpr.AX, size, found));
  compare(e, size, expected, found);
};

function cmpxchgPair(size: 4 | 8): Semantics {
  return (e) => {
    const { ir, memory } = e;
    const address = memory.operand;
    // One access to the whole operand finds any fault before either half is written.
    memory.load(size === 8 ? "v128" : "i64", address, 0, AccessFlag.Modify | (size === 8 ? AccessFlag.Aligned : 0));
    const low = memory.read(size, address);
    const high = memory.read(size, address, size);
    const equal = low.eq(e.gpr(Gpr.AX, size)).and(high.eq(e.gpr(Gpr.DX, size)));
    memory.write(size, address, equal.select(e.gpr(Gpr.BX, size), low));
    memory.write(size, address, equal.select(e.gpr(Gpr.CX, size), high), size);
    ir.if(equal.eq(0), () => {
      e.setGpr(Gpr.AX, size, low);
      e.setGpr(Gpr.DX, size, high);
    });
    e.flags.setZero(equal);
  };
}

const nop: Semantics = () => {};
const AL = parseOperand("AL");

/** The opcodes that are kept for hints, and do nothing unless they are given a meaning. */
const HINTS = [0x18, 0x19, 0x1a, 0x1b, 0x1c, 0x1d, 0x1e, 0x1f];

export const moves = [
  instruction("mov Eb,Gb", "88", mov),
  instruction("mov Ev,Gv", "89", mov),
  instruction("mov Gb,Eb", "8a", mov),
  instruction("mov Gv,Ev", "8b", load),
  instruction("mov AL,Ob", "a0", mov),
  instruction("mov rAX,Ov", "a1", mov),
  instruction("mov Ob,AL", "a2", mov),
  instruction("mov Ov,rAX", "a3", mov),
  instruction("mov Zb,Ib", "b0", mov),
  instruction("mov Zv,Iv", "b8", mov),
  instruction("mov Eb,Ib", "c6 /0", mov),
  instruction("mov Ev,Iz", "c7 /0", mov),
  instruction("movnti My,Gy", "np 0f c3", mov),
  instruction("movzx Gv,Eb", "0f b6", movzx),
  instruction("movzx Gv,Ew", "0f b7", movzx),
  instruction("movsx Gv,Eb", "0f be", movsx),
  instruction("movsx Gv,Ew", "0f bf", movsx),
  instruction("movsxd Gv,Ez", "63 o64", movsx),

  ...forEachCondition("cmovcc Gv,Ev", "0f 40+cc", (condition) => (e, target, source) => {
    const value = e.read(source);
    e.write(target, e.flags.test(condition).select(value, e.read(target)));
  }),
  ...forEachCondition("setcc Eb", "0f 90+cc", (condition) => (e, target) => e.write(target, e.flags.test(condition))),
  instruction("salc", "d6 i64", (e) => e.write(AL, e.flags.test(Condition.B).neg())),

  instruction("lea Gv,M", "8d", (e, target) => {
    const size = Math.min(e.size, e.fields.addressSize);
    const offset = e.memory.offset(size);
    e.write(target, resized(size < e.size ? unsigned(e.ir, offset, size) : offset, e.size));
  }),
  instruction("xlat [rBX]", "d7", (e) => {
    const { addressSize, segment } = e.fields;
    const offset = e.gpr(Gpr.BX, addressSize).add(resized(e.readUnsigned(AL), addressSize));
    e.write(AL, e.memory.load("u8", e.memory.at(segment, offset)));
  }),
  instruction("cbw/cwde/cdqe", "98", (e) => {
    const half = signed(e.ir, e.gpr(Gpr.AX, e.size / 2), e.size / 2);
    e.setGpr(Gpr.AX, e.size, e.size === 8 ? signExtended(half) : half);
  }),
  instruction("cwd/cdq/cqo", "99", (e) => {
    e.setGpr(Gpr.DX, e.size, signed(e.ir, e.gpr(Gpr.AX, e.size), e.size).shrS(8 * e.size - 1));
  }),

  instruction("xchg Eb,Gb", "86 lock", xchg),
  instruction("xchg Ev,Gv", "87 lock", xchg),
  instruction("xchg Zv,rAX", "90", xchg),
  instruction("xadd Eb,Gb", "0f c0 lock", xadd),
  instruction("xadd Ev,Gv", "0f c1 lock", xadd),
  instruction("cmpxchg Eb,Gb", "0f b0 lock", cmpxchg),
  instruction("cmpxchg Ev,Gv", "0f b1 lock", cmpxchg),
  instruction("cmpxchg8b Mq", "0f c7 /1 w0 lock", cmpxchgPair(4)),
  instruction("cmpxchg16b Mx", "0f c7 /1 w1 lock", cmpxchgPair(8)),

  instruction("nop", "90 b0", nop),
  instruction("pause", "f3 90 b0", nop),
  instruction("endbr64", "f3 0f 1e fa", nop),
  instruction("endbr32", "f3 0f 1e fb", nop),
  ...HINTS.map((opcode) => instruction("nop Ev", `0f ${opcodeByte(opcode)}`, nop)),
  ...["nta", "t0", "t1", "t2"].map((hint, number) => instruction(`prefetch${hint} Mb`, `0f 18 /${number}`, nop)),
  instruction("prefetch Mb", "0f 0d", nop),
  instruction("prefetchw Mb", "0f 0d /1", nop),
  instruction("lfence", "np 0f ae e8", nop),
  instruction("mfence", "np 0f ae f0", nop),
  instruction("sfence", "np 0f ae f8", nop),
  instruction("clflush Mb", "np 0f ae /7", (e, line) => void e.read(line)),
];
