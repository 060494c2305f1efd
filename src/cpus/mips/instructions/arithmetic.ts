import { signExtend } from "../../../core/bits.ts";
import type { IntegerType, Operand, Value } from "../../../dyntrans/index.ts";
import { Exception } from "../bits.ts";
import type { Decoder } from "../decoder.ts";
import { instruction, since } from "../instruction.ts";
import { Isa } from "../models.ts";

function addOrTrap<T extends IntegerType>(cpu: Decoder, a: Value<T>, b: Operand<T>): Value<T> {
  const sum = a.add(b);
  cpu.raiseIf(sum.xor(a).and(sum.xor(b)).ltS(0), Exception.Overflow);
  return sum;
}

function subtractOrTrap<T extends IntegerType>(cpu: Decoder, a: Value<T>, b: Value<T>): Value<T> {
  const difference = a.sub(b);
  cpu.raiseIf(a.xor(b).and(a.xor(difference)).ltS(0), Exception.Overflow);
  return difference;
}

export const arithmetic = [
  instruction("addi {t},{s},{i:signed}", "001000 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, addOrTrap(cpu, cpu.word(s), signExtend(i, 16)));
  }),
  instruction("addiu {t},{s},{i:signed}", "001001 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.word(s).add(signExtend(i, 16)));
  }),
  instruction("slti {t},{s},{i:signed}", "001010 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.reg(s).ltS(signExtend(i, 16)));
  }),
  instruction("sltiu {t},{s},{i:signed}", "001011 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.reg(s).ltU(signExtend(i, 16)));
  }),
  instruction("andi {t},{s},{i:hex}", "001100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setReg(t, cpu.reg(s).and(i));
  }),
  instruction("ori {t},{s},{i:hex}", "001101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setReg(t, cpu.reg(s).or(i));
  }),
  instruction("xori {t},{s},{i:hex}", "001110 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setReg(t, cpu.reg(s).xor(i));
  }),
  instruction("lui {t},{i:hex}", "001111 00000 ttttt iiiiiiiiiiiiiiii", (cpu, { t, i }) => {
    cpu.setReg(t, i << 16);
  }),
  instruction("add {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100000", (cpu, { s, t, d }) => {
    cpu.setWord(d, addOrTrap(cpu, cpu.word(s), cpu.word(t)));
  }),
  instruction("addu {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100001", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.word(s).add(cpu.word(t)));
  }),
  instruction("sub {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100010", (cpu, { s, t, d }) => {
    cpu.setWord(d, subtractOrTrap(cpu, cpu.word(s), cpu.word(t)));
  }),
  instruction("subu {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100011", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.word(s).sub(cpu.word(t)));
  }),
  instruction("and {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100100", (cpu, { s, t, d }) => {
    cpu.setReg(d, cpu.reg(s).and(cpu.reg(t)));
  }),
  instruction("or {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100101", (cpu, { s, t, d }) => {
    cpu.setReg(d, cpu.reg(s).or(cpu.reg(t)));
  }),
  instruction("xor {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100110", (cpu, { s, t, d }) => {
    cpu.setReg(d, cpu.reg(s).xor(cpu.reg(t)));
  }),
  instruction("nor {d},{s},{t}", "000000 sssss ttttt ddddd 00000 100111", (cpu, { s, t, d }) => {
    cpu.setReg(d, cpu.reg(s).or(cpu.reg(t)).not());
  }),
  instruction("slt {d},{s},{t}", "000000 sssss ttttt ddddd 00000 101010", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.reg(s).ltS(cpu.reg(t)));
  }),
  instruction("sltu {d},{s},{t}", "000000 sssss ttttt ddddd 00000 101011", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.reg(s).ltU(cpu.reg(t)));
  }),

  ...since(Isa.III, [
    instruction("daddi {t},{s},{i:signed}", "011000 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.setReg(t, addOrTrap(cpu, cpu.reg(s), signExtend(i, 16)));
    }),
    instruction("daddiu {t},{s},{i:signed}", "011001 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.setReg(t, cpu.reg(s).add(signExtend(i, 16)));
    }),
    instruction("dadd {d},{s},{t}", "000000 sssss ttttt ddddd 00000 101100", (cpu, { s, t, d }) => {
      cpu.setReg(d, addOrTrap(cpu, cpu.reg(s), cpu.reg(t)));
    }),
    instruction("daddu {d},{s},{t}", "000000 sssss ttttt ddddd 00000 101101", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(s).add(cpu.reg(t)));
    }),
    instruction("dsub {d},{s},{t}", "000000 sssss ttttt ddddd 00000 101110", (cpu, { s, t, d }) => {
      cpu.setReg(d, subtractOrTrap(cpu, cpu.reg(s), cpu.reg(t)));
    }),
    instruction("dsubu {d},{s},{t}", "000000 sssss ttttt ddddd 00000 101111", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(s).sub(cpu.reg(t)));
    }),
  ]),

  ...since(Isa.IV, [
    instruction("movz {d},{s},{t}", "000000 sssss ttttt ddddd 00000 001010", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(t).eq(0).select(cpu.reg(s), cpu.reg(d)));
    }),
    instruction("movn {d},{s},{t}", "000000 sssss ttttt ddddd 00000 001011", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(t).ne(0).select(cpu.reg(s), cpu.reg(d)));
    }),
  ]),
];
