import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { disassemble } from "../../../src/cpus/arm/disassembler.ts";
import { armModel } from "../../../src/cpus/arm/models.ts";
import { REGISTERS } from "../../../src/cpus/arm/syntax.ts";
import { drawable, SequenceWriter } from "../../cpus/arm/random-sequence.ts";
import { isThumb, littleEndian } from "../../support/arm-cpu.ts";
import { Dice } from "../../support/dice.ts";
import { busyBox, disagreements, objdump } from "../../support/objdump.ts";
import { need, runTool, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const tool = () => need("arm-linux-gnueabihf-objdump", "binutils-arm-linux-gnueabihf");

/** Where objdump strays from the manual's syntax. */
const QUIRKS = [
  [/\s*@.*/, ""],
  [/\t/, " "],
  [/\b([0-9a-f]+) <\S+>$/, "0x$1"],
  [/ROR/, "ror"],
  [/^(.sat.*asr #)0$/, (_, head) => `${head}32`],
  [/^(ldrex\w* )r(1[0-4])/, (_, head, number) => head + REGISTERS[number]],
  [/^(ldr(?:s?[bh])?)t(\w\w)? (?=\w+, \[pc)/, "$1$2.w "],
  [/,#/, ", #"],
];

/** What objdump makes of data: malformed encodings, absent coprocessors, and instructions from after ARMv7. */
const NOT_ARMV7 =
  /^$|<illegal|<overflow|<und|\?|^(cdp|ldc|stc|ldf|stf|mia|m[cr]{2,3}2|m[cr]{2,3}\w* (\d|1[0-3]),|bfcsel|hlt|bl?xns|ldaex|stlex|v(max|min)nm)|\.f16|^str.* pc, \[pc/;

function compare(lines, isData = (_text, _units) => false) {
  let it = 0;
  let skipped = 0;
  const found = disagreements(lines, ({ address, units, text }) => {
    const size = units[0].length / 2;
    const words = units.map((unit) => Number.parseInt(unit, 16));
    const ours = disassemble(Uint8Array.from(littleEndian(words, size)), Number(address), { thumb: size === 2, it });
    const theirs = QUIRKS.reduce((line, [pattern, replacement]) => line.replace(pattern, replacement), text).trim();
    it = ours.it;
    if (!isData(theirs, units)) return [ours.text, theirs];
    skipped++;
    return ["", ""];
  });
  expect(skipped).toBeLessThanOrEqual(lines.length / 25);
  return found;
}

test("the disassembler agrees with objdump over BusyBox", () => {
  // It is stripped, so objdump reads its literals as code too. A BX with its last three bits set is one of those.
  const lines = objdump(tool(), ["-d", "-Mforce-thumb", busyBox("armhf")]);
  expect(lines.length).toBeGreaterThan(100_000);
  expect(compare(lines, (text, [unit]) => NOT_ARMV7.test(text) || /^47.[1-79a-f]$/.test(unit))).toEqual([]);
});

test("the disassembler agrees with objdump over a C library in the ARM instruction set", () => {
  const library = need("/usr/arm-linux-gnueabi/lib/libc.a", "libc6-dev-armel-cross");
  // A branch to itself has yet to be relocated.
  const isCode = ({ text, units }) => !text.startsWith(".") && !/^.[ab]fffffe$/.test(units[0]);
  const lines = objdump(tool(), ["-d", library]).filter(isCode);
  expect(lines.length).toBeGreaterThan(100_000);
  expect(compare(lines, (text) => /^(ldc|stc|ldf|stf|lfm|sfm)/.test(text))).toEqual([]);
});

test.each([false, true])("the disassembler agrees with objdump over the instruction table (Thumb: %s)", (thumb) => {
  const model = armModel("Cortex-A15");
  const entries = drawable(model).filter((entry) => isThumb(entry) === thumb);
  const dice = new Dice(1);
  const sequences = [...entries, ...entries].map((entry) => new SequenceWriter(dice, model, entries, entry).write(0));
  const file = join(folder, "table");
  writeFileSync(file, Uint8Array.from(sequences.flatMap((bytes) => bytes.slice(0, -8))));
  const lines = objdump(tool(), ["-Dz", "-bbinary", "-marm", ...(thumb ? ["-Mforce-thumb"] : []), file]);
  expect(lines.length).toBeGreaterThan(sequences.length);
  // It drops an offset of zero, with its sign or its write-back, and knows ARMv8's names for two barriers.
  expect(
    compare(
      lines,
      (text, [first]) =>
        /ssbb/.test(text) || (thumb && /\], #0$/.test(text)) || (/^e9[67ef]/.test(first) && text.endsWith("]")),
    ),
  ).toEqual([]);
});

test.each(["arm", "thumb"])("the disassembler agrees with objdump over privileged instructions (%s)", (set) => {
  const both =
    "srsdb sp!, #19; srsia sp, #18; rfeia r3!; rfedb r4; wfi; subs pc, lr, #4; mrs r1, SPSR; msr SPSR_fc, r2";
  const armOnly =
    "ldm r0, {r8-lr}^; stmdb r1, {sp, lr}^; ldm sp!, {r0, pc}^; srsib sp!, #17; rfeda r1; msr SPSR_c, #31";
  const input = `.syntax unified; .arch armv7ve; .${set}; ${both}; cps #16; ${set === "arm" ? armOnly : "wfi.w"}\n`;
  const file = join(folder, set);
  runTool(need("arm-linux-gnueabihf-as", "binutils-arm-linux-gnueabihf"), ["-o", file], { input });
  const lines = objdump(tool(), ["-d", file]);
  expect(lines.length).toBeGreaterThan(9);
  expect(compare(lines)).toEqual([]);
});
