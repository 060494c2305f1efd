/** Shifts, rotations and bit fields. */
import type { IntegerType, Value } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { instruction, since } from "../instruction.ts";
import { Isa } from "../models.ts";

/** `target` with bits `high` to `low` replaced by the low bits of `source`. */
function insert<T extends IntegerType>(target: Value<T>, source: Value<T>, high: number, low: number): Value<T> {
  const mask = (2n << BigInt(high)) - (1n << BigInt(low));
  return target.and(~mask).or(source.shl(low).and(mask));
}

/** A field that does not fit its register is unpredictable, and is taken as reserved. */
function ifFits(cpu: Decoder, high: number, low: number, width: number, body: () => void): void {
  if (low <= high && high < width) body();
  else cpu.reserved();
}

function extractDoubleword(cpu: Decoder, t: number, s: number, low: number, size: number): void {
  ifFits(cpu, low + size - 1, low, 64, () => cpu.setReg(t, cpu.reg(s).bits(low + size - 1, low)));
}

function insertDoubleword(cpu: Decoder, t: number, s: number, high: number, low: number): void {
  ifFits(cpu, high, low, 64, () => cpu.setReg(t, insert(cpu.reg(t), cpu.reg(s), high, low)));
}

function swapBytesInHalves<T extends IntegerType>(value: Value<T>): Value<T> {
  const evenBytes = 0x00ff_00ff_00ff_00ffn;
  return value.and(evenBytes).shl(8).or(value.shrU(8).and(evenBytes));
}

export const shifts = [
  instruction("sll {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 000000", (cpu, { t, d, a }) => {
    cpu.setWord(d, cpu.word(t).shl(a));
  }),
  instruction("srl {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 000010", (cpu, { t, d, a }) => {
    cpu.setWord(d, cpu.word(t).shrU(a));
  }),
  instruction("sra {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 000011", (cpu, { t, d, a }) => {
    cpu.setWord(d, cpu.word(t).shrS(a));
  }),
  instruction("sllv {d},{t},{s}", "000000 sssss ttttt ddddd 00000 000100", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.word(t).shl(cpu.word(s)));
  }),
  instruction("srlv {d},{t},{s}", "000000 sssss ttttt ddddd 00000 000110", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.word(t).shrU(cpu.word(s)));
  }),
  instruction("srav {d},{t},{s}", "000000 sssss ttttt ddddd 00000 000111", (cpu, { s, t, d }) => {
    cpu.setWord(d, cpu.word(t).shrS(cpu.word(s)));
  }),

  ...since(Isa.III, [
    instruction("dsll {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 111000", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).shl(a));
    }),
    instruction("dsrl {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 111010", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).shrU(a));
    }),
    instruction("dsra {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 111011", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).shrS(a));
    }),
    instruction("dsll32 {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 111100", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).shl(a + 32));
    }),
    instruction("dsrl32 {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 111110", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).shrU(a + 32));
    }),
    instruction("dsra32 {d},{t},{a:hex}", "000000 00000 ttttt ddddd aaaaa 111111", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).shrS(a + 32));
    }),
    instruction("dsllv {d},{t},{s}", "000000 sssss ttttt ddddd 00000 010100", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(t).shl(cpu.word(s)));
    }),
    instruction("dsrlv {d},{t},{s}", "000000 sssss ttttt ddddd 00000 010110", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(t).shrU(cpu.word(s)));
    }),
    instruction("dsrav {d},{t},{s}", "000000 sssss ttttt ddddd 00000 010111", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(t).shrS(cpu.word(s)));
    }),
  ]),

  ...since(Isa.Mips32, [
    instruction("clz {d},{s}", "011100 sssss ----- ddddd 00000 100000", (cpu, { s, d }) => {
      cpu.setWord(d, cpu.word(s).clz());
    }),
    instruction("clo {d},{s}", "011100 sssss ----- ddddd 00000 100001", (cpu, { s, d }) => {
      cpu.setWord(d, cpu.word(s).not().clz());
    }),
  ]),

  ...since(Isa.Mips32 | Isa.III, [
    instruction("dclz {d},{s}", "011100 sssss ----- ddddd 00000 100100", (cpu, { s, d }) => {
      cpu.setReg(d, cpu.reg(s).clz());
    }),
    instruction("dclo {d},{s}", "011100 sssss ----- ddddd 00000 100101", (cpu, { s, d }) => {
      cpu.setReg(d, cpu.reg(s).not().clz());
    }),
  ]),

  ...since(Isa.Release2, [
    instruction("ror {d},{t},{a:hex}", "000000 00001 ttttt ddddd aaaaa 000010", (cpu, { t, d, a }) => {
      cpu.setWord(d, cpu.word(t).rotr(a));
    }),
    instruction("rorv {d},{t},{s}", "000000 sssss ttttt ddddd 00001 000110", (cpu, { s, t, d }) => {
      cpu.setWord(d, cpu.word(t).rotr(cpu.word(s)));
    }),
    instruction("ext {t},{s},{l:hex},{m:size}", "011111 sssss ttttt mmmmm lllll 000000", (cpu, { s, t, m, l }) => {
      ifFits(cpu, l + m, l, 32, () => cpu.setWord(t, cpu.word(s).bits(l + m, l)));
    }),
    instruction("ins {t},{s},{l:hex},{m:span}", "011111 sssss ttttt mmmmm lllll 000100", (cpu, { s, t, m, l }) => {
      ifFits(cpu, m, l, 32, () => cpu.setWord(t, insert(cpu.word(t), cpu.word(s), m, l)));
    }),
    instruction("wsbh {d},{t}", "011111 00000 ttttt ddddd 00010 100000", (cpu, { t, d }) => {
      cpu.setWord(d, swapBytesInHalves(cpu.word(t)));
    }),
    instruction("seb {d},{t}", "011111 00000 ttttt ddddd 10000 100000", (cpu, { t, d }) => {
      cpu.setReg(d, cpu.reg(t).extend8());
    }),
    instruction("seh {d},{t}", "011111 00000 ttttt ddddd 11000 100000", (cpu, { t, d }) => {
      cpu.setReg(d, cpu.reg(t).extend16());
    }),
  ]),

  ...since(Isa.Release2 | Isa.III, [
    instruction("dror {d},{t},{a:hex}", "000000 00001 ttttt ddddd aaaaa 111010", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).rotr(a));
    }),
    instruction("dror32 {d},{t},{a:hex}", "000000 00001 ttttt ddddd aaaaa 111110", (cpu, { t, d, a }) => {
      cpu.setReg(d, cpu.reg(t).rotr(a + 32));
    }),
    instruction("drorv {d},{t},{s}", "000000 sssss ttttt ddddd 00001 010110", (cpu, { s, t, d }) => {
      cpu.setReg(d, cpu.reg(t).rotr(cpu.word(s)));
    }),
    instruction("dext {t},{s},{l:hex},{m:size}", "011111 sssss ttttt mmmmm lllll 000011", (cpu, { s, t, m, l }) => {
      extractDoubleword(cpu, t, s, l, m + 1);
    }),
    instruction("dextm {t},{s},{l:hex},{m:size32}", "011111 sssss ttttt mmmmm lllll 000001", (cpu, { s, t, m, l }) => {
      extractDoubleword(cpu, t, s, l, m + 33);
    }),
    instruction("dextu {t},{s},{l:plus32},{m:size}", "011111 sssss ttttt mmmmm lllll 000010", (cpu, { s, t, m, l }) => {
      extractDoubleword(cpu, t, s, l + 32, m + 1);
    }),
    instruction("dins {t},{s},{l:hex},{m:span}", "011111 sssss ttttt mmmmm lllll 000111", (cpu, { s, t, m, l }) => {
      insertDoubleword(cpu, t, s, m, l);
    }),
    instruction("dinsm {t},{s},{l:hex},{m:span32}", "011111 sssss ttttt mmmmm lllll 000101", (cpu, { s, t, m, l }) => {
      insertDoubleword(cpu, t, s, m + 32, l);
    }),
    instruction("dinsu {t},{s},{l:plus32},{m:span}", "011111 sssss ttttt mmmmm lllll 000110", (cpu, { s, t, m, l }) => {
      insertDoubleword(cpu, t, s, m + 32, l + 32);
    }),
    instruction("dsbh {d},{t}", "011111 00000 ttttt ddddd 00010 100100", (cpu, { t, d }) => {
      cpu.setReg(d, swapBytesInHalves(cpu.reg(t)));
    }),
    instruction("dshd {d},{t}", "011111 00000 ttttt ddddd 00101 100100", (cpu, { t, d }) => {
      cpu.setReg(d, swapBytesInHalves(cpu.reg(t).byteSwap()));
    }),
  ]),
];
