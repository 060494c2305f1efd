/** Loads and stores. A load has no delay slot, even on MIPS I, where using its result at once is undefined. */
import { AccessFlag, type I32, type I64, type IntegerType, Type, type Value } from "../../../dyntrans/index.ts";
import type { Address, Decoder } from "../decoder.ts";
import { instruction, since } from "../instruction.ts";
import { Isa } from "../models.ts";

/** What the word and doubleword forms of an instruction do differently. */
interface Unit<T extends IntegerType> {
  readonly type: T;
  readonly bytes: number;
  get(cpu: Decoder, register: number): Value<T>;
  set(cpu: Decoder, register: number, value: Value<T>): void;
  load(cpu: Decoder, address: Address, flags?: AccessFlag): Value<T>;
  store(cpu: Decoder, address: Address, value: Value<T>): void;
}

const WORD: Unit<Type.I32> = {
  type: Type.I32,
  bytes: 4,
  get: (cpu, register) => cpu.word(register),
  set: (cpu, register, value: I32) => cpu.setWord(register, value),
  load: (cpu, address, flags) => cpu.load32(address, flags),
  store: (cpu, address, value) => cpu.store32(address, value),
};

const DOUBLEWORD: Unit<Type.I64> = {
  type: Type.I64,
  bytes: 8,
  get: (cpu, register) => cpu.doubleword(register),
  set: (cpu, register, value: I64) => cpu.setReg(register, value),
  load: (cpu, address, flags) => cpu.load64(address, flags),
  store: (cpu, address, value) => cpu.store64(address, value),
};

type Side = "left" | "right";

/** The aligned unit that holds an unaligned address, and how many of its bits lie outside the part on `side`. */
function split(cpu: Decoder, { bytes }: Unit<IntegerType>, side: Side, { base, offset }: Address): [Address, I32] {
  const address = base.add(offset);
  const position = (side === "left") === cpu.unit.bigEndian ? address.low() : address.low().not();
  // Shifts take their count modulo the width, which discards the rest of the address.
  return [{ base: address.and(-bytes), offset: 0 }, position.shl(3)];
}

/** `into`, with `part` shifted over its left or its right end. */
function overlay<T extends IntegerType>(cpu: Decoder, into: Value<T>, part: Value<T>, end: Side, shift: I32): Value<T> {
  const move = (value: Value<T>): Value<T> => (end === "left" ? value.shl(shift) : value.shrU(shift));
  return into.and(move(cpu.ir.constant(into.type, -1)).not()).or(move(part));
}

function loadPart<T extends IntegerType>(cpu: Decoder, unit: Unit<T>, side: Side, t: number, address: Address): void {
  const [aligned, shift] = split(cpu, unit, side, address);
  // A fault has to report the address itself, not the aligned one.
  cpu.load8(address, false);
  unit.set(cpu, t, overlay(cpu, unit.get(cpu, t), unit.load(cpu, aligned), side, shift));
}

function storePart<T extends IntegerType>(cpu: Decoder, unit: Unit<T>, side: Side, t: number, address: Address): void {
  const [aligned, shift] = split(cpu, unit, side, address);
  cpu.load8(address, false, AccessFlag.Modify);
  const old = unit.load(cpu, aligned, AccessFlag.Modify);
  unit.store(cpu, aligned, overlay(cpu, old, unit.get(cpu, t), side === "left" ? "right" : "left", shift));
}

function loadLinked<T extends IntegerType>(cpu: Decoder, unit: Unit<T>, t: number, address: Address): void {
  const { ir } = cpu;
  const { linked, linkAddress, linkValue } = cpu.unit.core;
  const value = unit.load(cpu, address);
  ir.set(linked, 1);
  ir.set(linkAddress, address.base.add(address.offset));
  ir.set(linkValue, unit.type === Type.I32 ? cpu.widen(value.low()) : value);
  unit.set(cpu, t, value);
}

function storeConditional<T extends IntegerType>(cpu: Decoder, unit: Unit<T>, t: number, address: Address): void {
  const { ir } = cpu;
  const { linked, linkAddress, linkValue } = cpu.unit.core;
  const { scAlwaysStores } = cpu.unit.departures;
  if (scAlwaysStores) {
    unit.store(cpu, address, unit.get(cpu, t));
    if (scAlwaysStores === "reporting") cpu.setReg(t, 1);
    return;
  }
  const expected = unit.type === Type.I32 ? ir.get(linkValue).low() : ir.get(linkValue);
  const unchanged = unit.load(cpu, address, AccessFlag.Modify).eq(expected as Value<T>);
  const success = unchanged.and(ir.get(linked)).and(ir.get(linkAddress).eq(address.base.add(address.offset)));
  ir.if(success, () => unit.store(cpu, address, unit.get(cpu, t)));
  cpu.setWord(t, success);
}

export const memory = [
  instruction("lb {t},{i:signed}({s})", "100000 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.load8(cpu.address(s, i), true));
  }),
  instruction("lbu {t},{i:signed}({s})", "100100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.load8(cpu.address(s, i), false));
  }),
  instruction("lh {t},{i:signed}({s})", "100001 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.load16(cpu.address(s, i), true));
  }),
  instruction("lhu {t},{i:signed}({s})", "100101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.load16(cpu.address(s, i), false));
  }),
  instruction("lw {t},{i:signed}({s})", "100011 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.setWord(t, cpu.load32(cpu.address(s, i)));
  }),
  instruction("lwl {t},{i:signed}({s})", "100010 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    loadPart(cpu, WORD, "left", t, cpu.address(s, i));
  }),
  instruction("lwr {t},{i:signed}({s})", "100110 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    loadPart(cpu, WORD, "right", t, cpu.address(s, i));
  }),
  instruction("sb {t},{i:signed}({s})", "101000 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.store8(cpu.address(s, i), cpu.word(t));
  }),
  instruction("sh {t},{i:signed}({s})", "101001 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.store16(cpu.address(s, i), cpu.word(t));
  }),
  instruction("sw {t},{i:signed}({s})", "101011 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    cpu.store32(cpu.address(s, i), cpu.word(t));
  }),
  instruction("swl {t},{i:signed}({s})", "101010 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    storePart(cpu, WORD, "left", t, cpu.address(s, i));
  }),
  instruction("swr {t},{i:signed}({s})", "101110 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
    storePart(cpu, WORD, "right", t, cpu.address(s, i));
  }),

  ...since(Isa.II, [
    instruction("ll {t},{i:signed}({s})", "110000 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      loadLinked(cpu, WORD, t, cpu.address(s, i));
    }),
    instruction("sc {t},{i:signed}({s})", "111000 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      storeConditional(cpu, WORD, t, cpu.address(s, i));
    }),
    // CPUs take turns, so memory is always in order.
    instruction("sync {k:optional}", "000000 00000 00000 00000 kkkkk 001111", () => {}),
  ]),

  ...since(Isa.III, [
    instruction("lwu {t},{i:signed}({s})", "100111 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.setReg(t, cpu.load32(cpu.address(s, i)).zeroExtend());
    }),
    instruction("ld {t},{i:signed}({s})", "110111 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.setReg(t, cpu.load64(cpu.address(s, i)));
    }),
    instruction("ldl {t},{i:signed}({s})", "011010 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      loadPart(cpu, DOUBLEWORD, "left", t, cpu.address(s, i));
    }),
    instruction("ldr {t},{i:signed}({s})", "011011 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      loadPart(cpu, DOUBLEWORD, "right", t, cpu.address(s, i));
    }),
    instruction("sd {t},{i:signed}({s})", "111111 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      cpu.store64(cpu.address(s, i), cpu.doubleword(t));
    }),
    instruction("sdl {t},{i:signed}({s})", "101100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      storePart(cpu, DOUBLEWORD, "left", t, cpu.address(s, i));
    }),
    instruction("sdr {t},{i:signed}({s})", "101101 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      storePart(cpu, DOUBLEWORD, "right", t, cpu.address(s, i));
    }),
    instruction("lld {t},{i:signed}({s})", "110100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      loadLinked(cpu, DOUBLEWORD, t, cpu.address(s, i));
    }),
    instruction("scd {t},{i:signed}({s})", "111100 sssss ttttt iiiiiiiiiiiiiiii", (cpu, { s, t, i }) => {
      storeConditional(cpu, DOUBLEWORD, t, cpu.address(s, i));
    }),
  ]),

  // There are no caches to steer, and the engine itself notices when code is written.
  ...since(Isa.IV, [instruction("pref {k:hex},{i:signed}({s})", "110011 sssss kkkkk iiiiiiiiiiiiiiii", () => {})]),
  ...since(Isa.Release2, [instruction("synci {i:signed}({s})", "000001 sssss 11111 iiiiiiiiiiiiiiii", () => {})]),
];
