/** Multiplication and division. Dividing by zero is unpredictable; here, as in QEMU, it divides by one. */
import type { I32, I64, Type } from "../../../dyntrans/index.ts";
import type { Decoder, Native } from "../decoder.ts";
import { instruction, since } from "../instruction.ts";
import { Isa } from "../models.ts";

function setHiLo({ ir, unit }: Decoder, hi: Native, lo: Native): void {
  ir.set(unit.core.hi, hi);
  ir.set(unit.core.lo, lo);
}

function setHiLoWords(cpu: Decoder, hi: I32, lo: I32): void {
  setHiLo(cpu, cpu.widen(hi), cpu.widen(lo));
}

function setAccumulator(cpu: Decoder, value: I64): void {
  setHiLoWords(cpu, value.high(), value.low());
}

function accumulator({ ir, unit }: Decoder): I64 {
  return ir.get(unit.core.hi).low().zeroExtend().shl(32).or(ir.get(unit.core.lo).low().zeroExtend());
}

function divide(cpu: Decoder, dividend: I32, divisor: I32, sign: "S" | "U"): void {
  const { core, departures } = cpu.unit;
  const remainder = dividend[`rem${sign}`](divisor);
  const quotient = dividend[`div${sign}`](divisor);
  if (!departures.skipsDivision) {
    setHiLoWords(cpu, remainder, quotient);
    return;
  }
  const overflows = dividend.eq(-0x8000_0000).and(divisor.eq(-1));
  const skipped = divisor.eq(0).or(departures.skipsDivision === "byZero" ? 0 : overflows);
  const { ir } = cpu;
  setHiLoWords(cpu, skipped.select(ir.get(core.hi).low(), remainder), skipped.select(ir.get(core.lo).low(), quotient));
}

const signedProduct = (cpu: Decoder, s: number, t: number): I64 =>
  cpu.word(s).signExtend().mul(cpu.word(t).signExtend());
const product = (cpu: Decoder, s: number, t: number): I64 => cpu.word(s).zeroExtend().mul(cpu.word(t).zeroExtend());

export const multiply = [
  instruction("mfhi {d}", "000000 00000 00000 ddddd 00000 010000", (cpu, { d }) => {
    cpu.setReg(d, cpu.ir.get(cpu.unit.core.hi));
  }),
  instruction("mthi {s}", "000000 sssss 00000 00000 00000 010001", (cpu, { s }) => {
    cpu.ir.set(cpu.unit.core.hi, cpu.reg(s));
  }),
  instruction("mflo {d}", "000000 00000 00000 ddddd 00000 010010", (cpu, { d }) => {
    cpu.setReg(d, cpu.ir.get(cpu.unit.core.lo));
  }),
  instruction("mtlo {s}", "000000 sssss 00000 00000 00000 010011", (cpu, { s }) => {
    cpu.ir.set(cpu.unit.core.lo, cpu.reg(s));
  }),
  instruction("mult {s},{t}", "000000 sssss ttttt 00000 00000 011000", (cpu, { s, t }) => {
    setAccumulator(cpu, signedProduct(cpu, s, t));
  }),
  instruction("multu {s},{t}", "000000 sssss ttttt 00000 00000 011001", (cpu, { s, t }) => {
    setAccumulator(cpu, product(cpu, s, t));
  }),
  instruction("div zero,{s},{t}", "000000 sssss ttttt 00000 00000 011010", (cpu, { s, t }) => {
    divide(cpu, cpu.word(s), cpu.word(t), "S");
  }),
  instruction("divu zero,{s},{t}", "000000 sssss ttttt 00000 00000 011011", (cpu, { s, t }) => {
    divide(cpu, cpu.word(s), cpu.word(t), "U");
  }),

  ...since(Isa.III, [
    instruction("dmult {s},{t}", "000000 sssss ttttt 00000 00000 011100", (cpu, { s, t }) => {
      setHiLo(cpu, cpu.ir.op<Type.I64>("i64.mul_high_s", cpu.reg(s), cpu.reg(t)), cpu.reg(s).mul(cpu.reg(t)));
    }),
    instruction("dmultu {s},{t}", "000000 sssss ttttt 00000 00000 011101", (cpu, { s, t }) => {
      setHiLo(cpu, cpu.ir.op<Type.I64>("i64.mul_high_u", cpu.reg(s), cpu.reg(t)), cpu.reg(s).mul(cpu.reg(t)));
    }),
    instruction("ddiv zero,{s},{t}", "000000 sssss ttttt 00000 00000 011110", (cpu, { s, t }) => {
      setHiLo(cpu, cpu.reg(s).remS(cpu.reg(t)), cpu.reg(s).divS(cpu.reg(t)));
    }),
    instruction("ddivu zero,{s},{t}", "000000 sssss ttttt 00000 00000 011111", (cpu, { s, t }) => {
      setHiLo(cpu, cpu.reg(s).remU(cpu.reg(t)), cpu.reg(s).divU(cpu.reg(t)));
    }),
  ]),

  ...since(Isa.Mips32, [
    instruction("mul {d},{s},{t}", "011100 sssss ttttt ddddd 00000 000010", (cpu, { s, t, d }) => {
      if (cpu.unit.departures.mulSetsHiLo) setAccumulator(cpu, signedProduct(cpu, s, t));
      cpu.setWord(d, cpu.word(s).mul(cpu.word(t)));
    }),
    instruction("madd {s},{t}", "011100 sssss ttttt 00000 00000 000000", (cpu, { s, t }) => {
      setAccumulator(cpu, accumulator(cpu).add(signedProduct(cpu, s, t)));
    }),
    instruction("maddu {s},{t}", "011100 sssss ttttt 00000 00000 000001", (cpu, { s, t }) => {
      setAccumulator(cpu, accumulator(cpu).add(product(cpu, s, t)));
    }),
    instruction("msub {s},{t}", "011100 sssss ttttt 00000 00000 000100", (cpu, { s, t }) => {
      setAccumulator(cpu, accumulator(cpu).sub(signedProduct(cpu, s, t)));
    }),
    instruction("msubu {s},{t}", "011100 sssss ttttt 00000 00000 000101", (cpu, { s, t }) => {
      setAccumulator(cpu, accumulator(cpu).sub(product(cpu, s, t)));
    }),
  ]),
];
