import { type I32, JumpKind } from "../../../dyntrans/index.ts";
import type { Decoder, Native } from "../decoder.ts";
import { instruction, since } from "../instruction.ts";
import { Isa } from "../models.ts";
import { RA } from "../registers.ts";

/** The target of `j` and `jal` is in the 256 MiB region of the delay slot. */
function inRegion(cpu: Decoder, index: number): Native {
  return cpu.ir
    .pc(4)
    .and(-0x1000_0000)
    .or(4 * index);
}

function branchAndLink(cpu: Decoder, condition: I32 | undefined, immediate: number, likely = false): void {
  if (condition && cpu.unit.departures.linksOnlyIfTaken) cpu.ir.if(condition, () => cpu.link(RA));
  else cpu.link(RA);
  // Code that wants to know its own address calls the instruction after the slot, and never returns.
  cpu.branch(condition, immediate, { likely, kind: immediate === 1 ? JumpKind.Plain : JumpKind.Call });
}

const equal = (cpu: Decoder, s: number, t: number): I32 | undefined =>
  s === t ? undefined : cpu.reg(s).eq(cpu.reg(t));
const notNegative = (cpu: Decoder, s: number): I32 | undefined => (s === 0 ? undefined : cpu.reg(s).geS(0));
const likely = { likely: true };

export const branches = [
  instruction("j {i:jump}", "000010 iiiiiiiiiiiiiiiiiiiiiiiiii", (cpu, { i }) => {
    cpu.jumpTo(inRegion(cpu, i), JumpKind.Fixed);
  }),
  instruction("jal {i:jump}", "000011 iiiiiiiiiiiiiiiiiiiiiiiiii", (cpu, { i }) => {
    cpu.link(RA);
    cpu.jumpTo(inRegion(cpu, i), JumpKind.Call);
  }),
  instruction("jr{h:barrier} {s}", "000000 sssss 00000 00000 h0000 001000", (cpu, { s }) => {
    cpu.jumpTo(cpu.reg(s), s === RA ? JumpKind.Return : JumpKind.Plain);
  }),
  instruction("jalr{h:barrier} {d:link}{s}", "000000 sssss 00000 ddddd h0000 001001", (cpu, { s, d }) => {
    const target = cpu.reg(s);
    cpu.link(d);
    cpu.jumpTo(target, d === 0 ? JumpKind.Plain : JumpKind.Call);
  }),
  instruction("beq {s},{t},{i:branch}", "000100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.branch(equal(cpu, s, t), i);
  }),
  instruction("bne {s},{t},{i:branch}", "000101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.branch(cpu.reg(s).ne(cpu.reg(t)), i);
  }),
  instruction("blez {s},{i:branch}", "000110 sssss 00000 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
    cpu.branch(cpu.reg(s).leS(0), i);
  }),
  instruction("bgtz {s},{i:branch}", "000111 sssss 00000 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
    cpu.branch(cpu.reg(s).gtS(0), i);
  }),
  instruction("bltz {s},{i:branch}", "000001 sssss 00000 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
    cpu.branch(cpu.reg(s).ltS(0), i);
  }),
  instruction("bgez {s},{i:branch}", "000001 sssss 00001 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
    cpu.branch(notNegative(cpu, s), i);
  }),
  instruction("bltzal {s},{i:branch}", "000001 sssss 10000 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
    branchAndLink(cpu, cpu.reg(s).ltS(0), i);
  }),
  instruction("bgezal {s},{i:branch}", "000001 sssss 10001 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
    branchAndLink(cpu, notNegative(cpu, s), i);
  }),

  ...since(Isa.II, [
    instruction("beql {s},{t},{i:branch}", "010100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.branch(equal(cpu, s, t), i, likely);
    }),
    instruction("bnel {s},{t},{i:branch}", "010101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.branch(cpu.reg(s).ne(cpu.reg(t)), i, likely);
    }),
    instruction("blezl {s},{i:branch}", "010110 sssss 00000 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
      cpu.branch(cpu.reg(s).leS(0), i, likely);
    }),
    instruction("bgtzl {s},{i:branch}", "010111 sssss 00000 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
      cpu.branch(cpu.reg(s).gtS(0), i, likely);
    }),
    instruction("bltzl {s},{i:branch}", "000001 sssss 00010 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
      cpu.branch(cpu.reg(s).ltS(0), i, likely);
    }),
    instruction("bgezl {s},{i:branch}", "000001 sssss 00011 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
      cpu.branch(notNegative(cpu, s), i, likely);
    }),
    instruction("bltzall {s},{i:branch}", "000001 sssss 10010 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
      branchAndLink(cpu, cpu.reg(s).ltS(0), i, true);
    }),
    instruction("bgezall {s},{i:branch}", "000001 sssss 10011 iiiiiiiiiiiiiiii", (cpu, { s, i }) => {
      branchAndLink(cpu, notNegative(cpu, s), i, true);
    }),
  ]),
];
