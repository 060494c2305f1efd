/** Loads, stores, moves and branches: what the FPU does without arithmetic. */
import { type I32, Type } from "../../../dyntrans/index.ts";
import { Exception, Mode } from "../bits.ts";
import type { Address, Decoder } from "../decoder.ts";
import { since } from "../instruction.ts";
import { has, Isa } from "../models.ts";
import { CAUSE_SHIFT, Control, ENABLES_SHIFT, Fcsr, Signal } from "./fcsr.ts";
import { conditionIs, cop1, L, W } from "./operands.ts";

/** For each view of the FCSR, its pieces: their bits in the FCSR, and how far right the view shifts them. */
const VIEWS: Readonly<Record<number, readonly (readonly [mask: number, shift: number])[]>> = {
  [Control.FCCR]: [
    [Fcsr.FCC0, 23],
    [Fcsr.FCC1To7, 24],
  ],
  [Control.FEXR]: [[Fcsr.Cause | Fcsr.Flags, 0]],
  [Control.FENR]: [
    [Fcsr.Enables | Fcsr.RM, 0],
    [Fcsr.FS, 22],
  ],
  [Control.FCSR]: [[-1, 0]],
};

function viewOf({ unit }: Decoder, number: number): (typeof VIEWS)[number] {
  return (number === Control.FCSR || has(unit.spec, Isa.Mips32) ? VIEWS[number] : undefined) ?? [];
}

function readControl(cpu: Decoder, number: number): I32 {
  const { ir, unit } = cpu;
  let value: I32 = ir.constant(Type.I32, number === Control.FIR ? unit.spec.fpuId : 0);
  for (const [mask, shift] of viewOf(cpu, number)) value = value.or(ir.get(unit.fpu.fcsr).and(mask).shrU(shift));
  return value;
}

/** Writing a cause that is enabled raises the exception. */
function writeControl(cpu: Decoder, number: number, value: I32): void {
  const { ir, unit } = cpu;
  const view = viewOf(cpu, number);
  if (view.length === 0) return;
  let fcsr = ir.get(unit.fpu.fcsr);
  for (const [mask, shift] of view) fcsr = fcsr.and(~mask).or(value.shl(shift).and(mask & unit.fpu.fcsrWritable));
  ir.set(unit.fpu.fcsr, fcsr);
  const enabled = fcsr.and(Fcsr.Enables).shrU(ENABLES_SHIFT).or(Signal.Unimplemented);
  cpu.raiseIf(fcsr.shrU(CAUSE_SHIFT).and(enabled), Exception.FloatingPoint);
}

function loadDouble(cpu: Decoder, number: number, address: Address): void {
  L.check(cpu, number);
  L.set(cpu, number, cpu.load64(address));
}

function storeDouble(cpu: Decoder, number: number, address: Address): void {
  L.check(cpu, number);
  cpu.store64(address, L.get(cpu, number));
}

function indexed(cpu: Decoder, base: number, index: number, mask = -1): Address {
  const sum = cpu.reg(base).add(cpu.reg(index)).and(mask);
  return { base: cpu.ir.mode & Mode.NarrowAddresses ? cpu.widen(sum.low()) : sum, offset: 0 };
}

/** The host address of the upper half of a 64-bit register. */
function upperHalf(cpu: Decoder, number: number): number {
  L.check(cpu, number);
  return cpu.unit.fpu.file + 8 * number + 4;
}

export const transfers = [
  cop1("lwc1 {t:fpr},{i:signed}({s})", "110001 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    W.set(cpu, t, cpu.load32(cpu.address(s, i)));
  }),
  cop1("swc1 {t:fpr},{i:signed}({s})", "111001 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.store32(cpu.address(s, i), W.get(cpu, t));
  }),
  cop1("mfc1 {t},{s:fpr}", "010001 00000 ttttt sssss 00000000000", (cpu, { t, s }) => {
    cpu.setWord(t, W.get(cpu, s));
  }),
  cop1("mtc1 {t},{s:fpr}", "010001 00100 ttttt sssss 00000000000", (cpu, { t, s }) => {
    W.set(cpu, s, cpu.word(t));
  }),
  cop1("cfc1 {t},{s:fcr}", "010001 00010 ttttt sssss 00000000000", (cpu, { t, s }) => {
    cpu.setWord(t, readControl(cpu, s));
  }),
  cop1("ctc1 {t},{s:fcr}", "010001 00110 ttttt sssss 00000000000", (cpu, { t, s }) => {
    writeControl(cpu, s, cpu.word(t));
  }),
  cop1("bc1{v:truth} {c:fcc}{i:branch}", "010001 01000 ccc 0 v iiiiiiiiiiiiiiii", (cpu, { c, v, i }) => {
    cpu.branch(conditionIs(cpu, c, v), i);
  }),

  ...since(Isa.II, [
    cop1("ldc1 {t:fpr},{i:signed}({s})", "110101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      loadDouble(cpu, t, cpu.address(s, i));
    }),
    cop1("sdc1 {t:fpr},{i:signed}({s})", "111101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      storeDouble(cpu, t, cpu.address(s, i));
    }),
    cop1("bc1{v:truth}l {c:fcc}{i:branch}", "010001 01000 ccc 1 v iiiiiiiiiiiiiiii", (cpu, { c, v, i }) => {
      cpu.branch(conditionIs(cpu, c, v), i, { likely: true });
    }),
  ]),

  ...since(Isa.III, [
    cop1("dmfc1 {t},{s:fpr}", "010001 00001 ttttt sssss 00000000000", (cpu, { t, s }) => {
      L.check(cpu, s);
      cpu.setReg(t, L.get(cpu, s));
    }),
    cop1("dmtc1 {t},{s:fpr}", "010001 00101 ttttt sssss 00000000000", (cpu, { t, s }) => {
      L.check(cpu, s);
      L.set(cpu, s, cpu.doubleword(t));
    }),
  ]),

  ...since(Isa.IV, [
    cop1("mov{v:truth} {d},{s},$fcc{c:decimal}", "000000 sssss ccc 0 v ddddd 00000 000001", (cpu, { s, c, v, d }) => {
      cpu.setReg(d, conditionIs(cpu, c, v).select(cpu.reg(s), cpu.reg(d)));
    }),
    cop1("lwxc1 {d:fpr},{x}({b})", "010011 bbbbb xxxxx 00000 ddddd 000000", (cpu, { b, x, d }) => {
      W.set(cpu, d, cpu.load32(indexed(cpu, b, x)));
    }),
    cop1("ldxc1 {d:fpr},{x}({b})", "010011 bbbbb xxxxx 00000 ddddd 000001", (cpu, { b, x, d }) => {
      loadDouble(cpu, d, indexed(cpu, b, x));
    }),
    cop1("swxc1 {s:fpr},{x}({b})", "010011 bbbbb xxxxx sssss 00000 001000", (cpu, { b, x, s }) => {
      cpu.store32(indexed(cpu, b, x), W.get(cpu, s));
    }),
    cop1("sdxc1 {s:fpr},{x}({b})", "010011 bbbbb xxxxx sssss 00000 001001", (cpu, { b, x, s }) => {
      storeDouble(cpu, s, indexed(cpu, b, x));
    }),
    cop1("prefx {k:hex},{x}({b})", "010011 bbbbb xxxxx kkkkk 00000 001111", () => {}),
  ]),

  ...since(Isa.Mips32, [
    cop1("luxc1 {d:fpr},{x}({b})", "010011 bbbbb xxxxx 00000 ddddd 000101", (cpu, { b, x, d }) => {
      loadDouble(cpu, d, indexed(cpu, b, x, -8));
    }),
    cop1("suxc1 {s:fpr},{x}({b})", "010011 bbbbb xxxxx sssss 00000 001101", (cpu, { b, x, s }) => {
      storeDouble(cpu, s, indexed(cpu, b, x, -8));
    }),
  ]),

  ...since(Isa.Release2, [
    cop1("mfhc1 {t},{s:fpr}", "010001 00011 ttttt sssss 00000000000", (cpu, { t, s }) => {
      cpu.setWord(t, cpu.ir.peek("i32", upperHalf(cpu, s), 0));
    }),
    cop1("mthc1 {t},{s:fpr}", "010001 00111 ttttt sssss 00000000000", (cpu, { t, s }) => {
      cpu.ir.poke("i32", upperHalf(cpu, s), 0, cpu.word(t));
    }),
  ]),
];
