/** A4.6: each encoding of the loads and stores of one register or two. */
import { instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { PC, SP } from "../psr.ts";
import {
  access,
  immediate,
  load,
  loadPair,
  narrow,
  pair,
  preload,
  SHIFTED_REGISTER,
  single,
  store,
  storePair,
} from "./transfers.ts";

const IMMEDIATE = immediate();
const WORDS = immediate(4);
/**
 * A literal before a Thumb instruction has a 12-bit offset. It is listed as three patterns, so that each is a special
 * case of the encoding with a base register that it overlaps.
 */
const BEFORE_PC = { n: PC, U: 0 };
const IMMEDIATE_WITH_BIT_11 = immediate(1, 0x800);

export const loadsAndStores = [
  single("str", store("i32"), [
    [{ arm: "010 P U 0 W 0 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "011 P U 0 W 0 nnnn tttt iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 1 10 0 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 10 0 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 10 0 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
  ]),
  single("ldr", load("i32"), [
    [{ arm: "010 P U 0 W 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "011 P U 0 W 1 nnnn tttt iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 1 10 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 10 1 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 10 1 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 0 10 1 1111 tttt 0 iiiiiiiiiii" }, IMMEDIATE, BEFORE_PC],
    [{ thumb: "1111100 0 0 10 1 1111 tttt 1 iiiiiiiiiii" }, IMMEDIATE_WITH_BIT_11, BEFORE_PC],
    [{ thumb: "1111100 0 0 10 1 1111 tttt 000000 iiiiii" }, IMMEDIATE, BEFORE_PC],
  ]),
  single("strb", store("u8"), [
    [{ arm: "010 P U 1 W 0 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "011 P U 1 W 0 nnnn tttt iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 1 00 0 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 00 0 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 00 0 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
  ]),
  single("ldrb", load("u8"), [
    [{ arm: "010 P U 1 W 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "011 P U 1 W 1 nnnn tttt iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 1 00 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 00 1 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 00 1 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 0 00 1 1111 tttt 0 iiiiiiiiiii" }, IMMEDIATE, BEFORE_PC],
    [{ thumb: "1111100 0 0 00 1 1111 tttt 1 iiiiiiiiiii" }, IMMEDIATE_WITH_BIT_11, BEFORE_PC],
    [{ thumb: "1111100 0 0 00 1 1111 tttt 000000 iiiiii" }, IMMEDIATE, BEFORE_PC],
  ]),
  single("strh", store("u16"), [
    [{ arm: "000 P U 1 W 0 nnnn tttt iiii 1 01 1 iiii" }, IMMEDIATE],
    [{ arm: "000 P U 0 W 0 nnnn tttt 0000 1 01 1 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 1 01 0 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 01 0 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 01 0 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
  ]),
  single("ldrh", load("u16"), [
    [{ arm: "000 P U 1 W 1 nnnn tttt iiii 1 01 1 iiii" }, IMMEDIATE],
    [{ arm: "000 P U 0 W 1 nnnn tttt 0000 1 01 1 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 1 01 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 01 1 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 0 0 01 1 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 0 0 01 1 1111 tttt 0 iiiiiiiiiii" }, IMMEDIATE, BEFORE_PC],
    [{ thumb: "1111100 0 0 01 1 1111 tttt 1 iiiiiiiiiii" }, IMMEDIATE_WITH_BIT_11, BEFORE_PC],
    [{ thumb: "1111100 0 0 01 1 1111 tttt 000000 iiiiii" }, IMMEDIATE, BEFORE_PC],
  ]),
  single("ldrsb", load("s8"), [
    [{ arm: "000 P U 1 W 1 nnnn tttt iiii 1 10 1 iiii" }, IMMEDIATE],
    [{ arm: "000 P U 0 W 1 nnnn tttt 0000 1 10 1 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 1 1 00 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 1 0 00 1 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 1 0 00 1 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 1 0 00 1 1111 tttt 0 iiiiiiiiiii" }, IMMEDIATE, BEFORE_PC],
    [{ thumb: "1111100 1 0 00 1 1111 tttt 1 iiiiiiiiiii" }, IMMEDIATE_WITH_BIT_11, BEFORE_PC],
    [{ thumb: "1111100 1 0 00 1 1111 tttt 000000 iiiiii" }, IMMEDIATE, BEFORE_PC],
  ]),
  single("ldrsh", load("s16"), [
    [{ arm: "000 P U 1 W 1 nnnn tttt iiii 1 11 1 iiii" }, IMMEDIATE],
    [{ arm: "000 P U 0 W 1 nnnn tttt 0000 1 11 1 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 1 1 01 1 nnnn tttt iiiiiiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 1 0 01 1 nnnn tttt 1 P U W iiiiiiii" }, IMMEDIATE],
    [{ thumb: "1111100 1 0 01 1 nnnn tttt 000000 ii mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1111100 1 0 01 1 1111 tttt 0 iiiiiiiiiii" }, IMMEDIATE, BEFORE_PC],
    [{ thumb: "1111100 1 0 01 1 1111 tttt 1 iiiiiiiiiii" }, IMMEDIATE_WITH_BIT_11, BEFORE_PC],
    [{ thumb: "1111100 1 0 01 1 1111 tttt 000000 iiiiii" }, IMMEDIATE, BEFORE_PC],
  ]),

  pair("ldrd", loadPair, [
    [{ arm: "000 P U 1 W 0 nnnn tttt iiii 1 10 1 iiii" }, IMMEDIATE],
    [{ arm: "000 P U 0 W 0 nnnn tttt 0000 1 10 1 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1110100 1 U 1 W 1 nnnn tttt uuuu iiiiiiii" }, WORDS],
    [{ thumb: "1110100 0 U 1 1 1 nnnn tttt uuuu iiiiiiii" }, WORDS, { P: 0 }],
  ]),
  pair("strd", storePair, [
    [{ arm: "000 P U 1 W 0 nnnn tttt iiii 1 11 1 iiii" }, IMMEDIATE],
    [{ arm: "000 P U 0 W 0 nnnn tttt 0000 1 11 1 mmmm" }, SHIFTED_REGISTER],
    [{ thumb: "1110100 1 U 1 W 0 nnnn tttt uuuu iiiiiiii" }, WORDS],
    [{ thumb: "1110100 0 U 1 1 0 nnnn tttt uuuu iiiiiiii" }, WORDS, { P: 0 }],
  ]),

  narrow("str", store("i32"), "0101000 mmm nnn ttt"),
  narrow("strh", store("u16"), "0101001 mmm nnn ttt"),
  narrow("strb", store("u8"), "0101010 mmm nnn ttt"),
  narrow("ldrsb", load("s8"), "0101011 mmm nnn ttt"),
  narrow("ldr", load("i32"), "0101100 mmm nnn ttt"),
  narrow("ldrh", load("u16"), "0101101 mmm nnn ttt"),
  narrow("ldrb", load("u8"), "0101110 mmm nnn ttt"),
  narrow("ldrsh", load("s16"), "0101111 mmm nnn ttt"),
  narrow("str", store("i32"), "01100 iiiii nnn ttt", 4),
  narrow("ldr", load("i32"), "01101 iiiii nnn ttt", 4),
  narrow("strb", store("u8"), "01110 iiiii nnn ttt", 1),
  narrow("ldrb", load("u8"), "01111 iiiii nnn ttt", 1),
  narrow("strh", store("u16"), "10000 iiiii nnn ttt", 2),
  narrow("ldrh", load("u16"), "10001 iiiii nnn ttt", 2),
  narrow("str", store("i32"), "10010 ttt iiiiiiii", 4, SP),
  narrow("ldr", load("i32"), "10011 ttt iiiiiiii", 4, SP),
  narrow("ldr", load("i32"), "01001 ttt iiiiiiii", 4, PC),

  instruction("push{c} {{t}}", { arm: "0101 0010 1101 tttt 000000000100" }, (cpu, { t }) =>
    access(cpu, store("i32"), { t, n: SP, U: 0, W: 1 }, 4),
  ),
  instruction("pop{c} {{t}}", { arm: "0100 1001 1101 tttt 000000000100" }, (cpu, { t }) =>
    access(cpu, load("i32"), { t, n: SP, P: 0 }, 4),
  ),

  preload("pld", { needs: Feature.V5 }, [
    [{ arm: "1111 010 1 U 1 01 nnnn 1111 iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "1111 011 1 U 1 01 nnnn 1111 iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
  ]),
  preload("pldw", { needs: Feature.Multiprocessing }, [
    [{ arm: "1111 010 1 U 0 01 nnnn 1111 iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "1111 011 1 U 0 01 nnnn 1111 iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
  ]),
  preload("pli", { needs: Feature.V7 }, [
    [{ arm: "1111 010 0 U 1 01 nnnn 1111 iiiiiiiiiiii" }, IMMEDIATE],
    [{ arm: "1111 011 0 U 1 01 nnnn 1111 iiiii yy 0 mmmm" }, SHIFTED_REGISTER],
  ]),
];
