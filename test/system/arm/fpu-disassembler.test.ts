import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { disassemble } from "../../../src/cpus/arm/disassembler.ts";
import { Encoding } from "../../../src/cpus/arm/instruction.ts";
import { encodeEntry, FPU_INSTRUCTIONS, randomFields } from "../../cpus/arm/fpu-sequence.ts";
import { Dice } from "../../support/dice.ts";
import { disagreements, objdump } from "../../support/objdump.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();

test.each([false, true])("VFP and NEON are written as objdump writes them (Thumb: %s)", (thumb) => {
  const dice = new Dice(1);
  const entries = FPU_INSTRUCTIONS.filter(({ encoding }) => (encoding === Encoding.Thumb32) === thumb);
  const pool = Array.from({ length: 16 }, (_, index) => 2 * index);
  const words = entries.flatMap((entry) =>
    Array.from({ length: 40 }, () => encodeEntry(dice, entry, randomFields(dice, entry, pool))),
  );
  const bytes = Buffer.from(Uint32Array.from(words, (word) => (thumb ? (word << 16) | (word >>> 16) : word)).buffer);
  const file = join(folder, "table");
  writeFileSync(file, bytes);
  const tool = need("arm-linux-gnueabihf-objdump", "binutils-arm-linux-gnueabihf");
  const lines = objdump(tool, ["-Dz", "-b", "binary", "-m", "armv7", ...(thumb ? ["-M", "force-thumb"] : []), file]);
  expect(lines.length).toBe(words.length);

  const ours = ({ address }) => disassemble(bytes.subarray(Number(address)), Number(address), { thumb }).text;
  // Each has its own way to show a register that does not exist, or an undefined encoding.
  const valid = lines.filter((line) => !/<|q\d+\.5|[ds](3[2-9]|[4-9]\d|\d\d\d)\b/.test(ours(line).replace(/^\S+/, "")));
  expect(valid.length).toBeGreaterThan(0.75 * lines.length);
  expect(disagreements(valid, (line) => [ours(line), line.text.replace(/\s*@.*/, "").replace("\t", " ")])).toEqual([]);
});
