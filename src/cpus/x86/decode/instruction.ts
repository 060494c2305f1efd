import type { Emitter } from "../emit/emitter.ts";
import { type Operand, Place, parseOperand } from "./operand.ts";

export type Semantics = (e: Emitter, first: Operand, second: Operand, third: Operand) => void;

/** What tells apart the instructions that share an opcode, as one word. The low byte is the ModR/M byte. */
export enum Key {
  Rm = 0x07,
  Reg = 0x38,
  ModRm = 0xff,
  RegisterForm = 1 << 8,
  /** The last of F2 and F3, or else 66. */
  Prefix = 3 << 9,
  Prefix66 = 1 << 9,
  PrefixF3 = 2 << 9,
  PrefixF2 = 3 << 9,
  Long = 1 << 11,
  RexW = 1 << 12,
  RexB = 1 << 13,
}

export enum Trait {
  /** It may have a LOCK prefix when its first operand is in memory. */
  Lockable = 1 << 0,
  /** In 64-bit mode its operand size is 8 unless a prefix makes it 2; or is 8 whatever the prefix. */
  Default64 = 1 << 1,
  Force64 = 1 << 2,
  /** #GP outside ring 0. */
  Privileged = 1 << 3,
  /** #UD in real and virtual-8086 mode. */
  Protected = 1 << 4,
  /** The mod field is ignored, and r/m always names a register. */
  AnyMod = 1 << 5,
  /** Its mnemonics go by the address size, not the operand size. */
  NamedByAddressSize = 1 << 6,
}

const TRAITS: Readonly<Record<string, Trait | undefined>> = {
  lock: Trait.Lockable,
  d64: Trait.Default64,
  f64: Trait.Force64,
  ring0: Trait.Privileged,
  prot: Trait.Protected,
  anymod: Trait.AnyMod,
  asize: Trait.NamedByAddressSize,
};

/** Each is a mask and a value for the key. */
const CONDITIONS: Readonly<Record<string, readonly [number, number] | undefined>> = {
  np: [Key.Prefix, 0],
  "66": [Key.Prefix, Key.Prefix66],
  f3: [Key.Prefix, Key.PrefixF3],
  f2: [Key.Prefix, Key.PrefixF2],
  i64: [Key.Long, 0],
  o64: [Key.Long, Key.Long],
  w0: [Key.RexW, 0],
  w1: [Key.RexW, Key.RexW],
  b0: [Key.RexB, 0],
};

const PREFIXES = ["np", "66", "f3", "f2"];
const MOD_RM_BYTE = /^[c-f][0-9a-f]$/;

/** The bytes that lead to each of the four opcode maps. */
export const ESCAPES: readonly (readonly number[])[] = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];

/** One row of the instruction table. It drives the decoder, the disassembler, the translator and the random tests. */
export class Instruction {
  /** One, or one for each of the sizes 2, 4 and 8. */
  readonly mnemonics: readonly string[];
  readonly operands: readonly Operand[];
  /** The number of the opcode map, times 256, plus the opcode byte. */
  opcode = -1;
  hasModRm = false;
  traits = 0;
  /** It is this instruction if `key & mask` is `value`. */
  mask = 0;
  value = 0;

  constructor(
    readonly syntax: string,
    readonly encoding: string,
    readonly semantics: Semantics,
  ) {
    const [mnemonics, operands] = syntax.split(" ");
    this.mnemonics = mnemonics.split("/");
    this.operands = operands?.split(",").map(parseOperand) ?? [];
    this.parseEncoding(encoding.split(" "));
    for (const { place, only } of this.operands) {
      if (place === Place.Reg || place === Place.Rm) this.hasModRm = true;
      if (only && !(this.traits & Trait.AnyMod)) this.require(Key.RegisterForm, only === "register" ? -1 : 0);
    }
  }

  private parseEncoding(words: readonly string[]): void {
    let map = 0;
    for (const word of words) {
      const isModRm = this.opcode >= 0 && MOD_RM_BYTE.test(word);
      // Words such as "f3" and "b0" are also opcodes.
      const isOpcode = this.opcode < 0 && (map > 0 || !PREFIXES.includes(word));
      const condition = isModRm || isOpcode ? undefined : CONDITIONS[word];
      const byte = Number.parseInt(word, 16);
      if (condition) this.require(...condition);
      else if (word in TRAITS) this.traits |= TRAITS[word] as Trait;
      else if (isModRm) this.requireModRm(Key.ModRm | Key.RegisterForm, byte | Key.RegisterForm);
      else if (word[0] === "/") this.requireModRm(Key.Reg, Number(word[1]) << 3);
      else if (this.opcode >= 0 || Number.isNaN(byte)) throw new Error(`"${word}" in the encoding of ${this.syntax}`);
      else if (map === 0 && byte === 0x0f) map = 1;
      else if (map === 1 && (byte === 0x38 || byte === 0x3a)) map = byte === 0x38 ? 2 : 3;
      else this.opcode = (map << 8) | byte;
    }
  }

  private requireModRm(mask: number, value: number): void {
    this.hasModRm = true;
    this.require(mask, value);
  }

  private require(mask: number, value: number): void {
    this.mask |= mask;
    this.value |= value & mask;
  }
}

/**
 * @param syntax The mnemonic and the operands: "add Ev,Gv", or "cbw/cwde/cdqe" where the operand size picks the name.
 * @param encoding In lower case, in this order:
 *   - a mandatory prefix, or `np` for none of 66, F2 and F3;
 *   - the opcode, with its escape bytes. With a `Z` operand, it is the first of eight;
 *   - `/digit` for the reg field, or a whole ModR/M byte. Operands imply the manual's `/r` and immediates;
 *   - `i64` or `o64` (invalid in, or only in, 64-bit mode), `w0`, `w1` or `b0` for bits of REX, and any `TRAITS`.
 */
export function instruction(syntax: string, encoding: string, semantics: Semantics): Instruction {
  return new Instruction(syntax, encoding, semantics);
}

/** An opcode that is computed, as `instruction` wants it written. */
export function opcodeByte(value: number): string {
  return value.toString(16).padStart(2, "0");
}
