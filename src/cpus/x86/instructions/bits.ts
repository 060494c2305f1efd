/** Testing, finding and counting bits. */
import { AccessFlag } from "../../../dyntrans/index.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";
import { type Operand, Place } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { bitOf, type Int, signExtended } from "../emit/integers.ts";
import type { Address } from "../emit/memory.ts";
import { Flag } from "../interface.ts";

type Change = (value: Int, mask: Int) => Int;

/** A bit number in a register is signed, and reaches beyond an operand in memory. */
function wordOf(e: Emitter, index: Operand): Address {
  const { size, fields, memory } = e;
  if (index.place === Place.Immediate) return memory.operand;
  const distance = e.readSigned(index).shrS(3).and(-size);
  const offset = memory.offset(fields.addressSize);
  return memory.at(fields.segment, offset.add(fields.addressSize === 8 ? signExtended(distance) : distance.low()));
}

function bitTest(change?: Change): Semantics {
  return (e, target, index) => {
    const { size, fields, memory } = e;
    const last = 8 * size - 1;
    const position = index.place === Place.Immediate ? fields.immediate & last : e.read(index).low().and(last);
    const address = fields.inMemory ? wordOf(e, index) : undefined;
    const value = address ? memory.read(size, address, 0, change ? AccessFlag.Modify : 0) : e.read(target);
    const changed = change?.(value, e.constant(size, 1).shl(position));
    if (changed && address) memory.write(size, address, changed);
    else if (changed) e.write(target, changed);
    e.flags.setCarry(bitOf(value, position));
  };
}

function forms(name: string, opcode: string, number: number, change?: Change): Instruction[] {
  const lock = change ? " lock" : "";
  return [
    instruction(`${name} Ev,Gv`, `0f ${opcode}${lock}`, bitTest(change)),
    instruction(`${name} Ev,Ib`, `0f ba /${number}${lock}`, bitTest(change)),
  ];
}

/** With no bit set, the whole target register stays as it was. AMD documents that, and kernels rely on it. */
function scan(find: (value: Int, size: number) => Int): Semantics {
  return (e, target, source) => {
    const value = e.readUnsigned(source);
    e.ir.if(value.ne(0), () => e.write(target, find(value, e.size)));
    e.flags.setResult(value, e.size);
    e.flags.logic();
  };
}

export const bitInstructions = [
  ...forms("bt", "a3", 4),
  ...forms("bts", "ab", 5, (value, mask) => value.or(mask)),
  ...forms("btr", "b3", 6, (value, mask) => value.and(mask.not())),
  ...forms("btc", "bb", 7, (value, mask) => value.xor(mask)),
  instruction(
    "bsf Gv,Ev",
    "0f bc",
    scan((value) => value.ctz()),
  ),
  instruction(
    "bsr Gv,Ev",
    "0f bd",
    scan((value, size) => value.clz().xor(size === 8 ? 63 : 31)),
  ),
  instruction("popcnt Gv,Ev", "f3 0f b8", (e, target, source) => {
    const value = e.readUnsigned(source);
    e.write(target, value.popcount());
    e.flags.setAll(value.eq(0).mul(Flag.ZF));
  }),
  instruction("bswap Zv", "0f c8", (e, target) => {
    e.write(target, e.size === 2 ? e.constant(2, 0) : e.read(target).byteSwap());
  }),
];
