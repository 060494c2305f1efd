import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { disassemble } from "../../../src/cpus/mips/disassembler.ts";
import { decodeTable } from "../../../src/cpus/mips/instructions/index.ts";
import { mipsModel } from "../../../src/cpus/mips/models.ts";
import { Dice } from "../../support/dice.ts";
import { busyBox, disagreements, objdump } from "../../support/objdump.ts";
import { need, scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const tool = () => need("mips64el-linux-gnuabi64-objdump", "binutils-mips64el-linux-gnuabi64");
const NAMES = ["-M", "gpr-names=32,cp0-names=numeric,hwr-names=numeric"];

function compare(lines, model) {
  return disagreements(lines, ({ address, units, text }) => [
    disassemble(Number.parseInt(units[0], 16) | 0, address, mipsModel(model)),
    text.replace("\t", " ").replace(/([0-9a-f]+) <.*>$/, "0x$1"),
  ]);
}

test.each([
  ["mipsel", "24Kf"],
  ["mips64el", "5KEf"],
])("the disassembler agrees with objdump over %s BusyBox", (guest, model) => {
  const lines = objdump(tool(), ["-d", ...NAMES, busyBox(guest)]);
  expect(lines.length).toBeGreaterThan(100_000);
  expect(compare(lines, model)).toEqual([]);
});

test("the disassembler agrees with objdump over the whole instruction table", () => {
  const dice = new Dice(1);
  // These stand for whole coprocessors, or for what binutils leaves to implementers.
  const entries = decodeTable(mipsModel("5KEf")).entries.filter(({ syntax }) => !/^(c\d|udi)/.test(syntax));
  const words = entries.flatMap(({ pattern }) =>
    Array.from({ length: 40 }, () => {
      const letters = [...new Set(pattern.bits.match(/[a-z]/g))];
      const fields = Object.fromEntries(letters.map((name) => [name, Number(dice.integer(pattern.width(name)))]));
      return pattern.encode(fields);
    }),
  );
  const file = join(folder, "table");
  writeFileSync(file, Uint32Array.from(words));
  const lines = objdump(tool(), [
    "-Dz",
    "-b",
    "binary",
    "-m",
    "mips:isa64r2",
    "-EL",
    "--adjust-vma=0x400000",
    ...NAMES,
    file,
  ]);
  expect(lines.length).toBe(words.length);
  expect(compare(lines, "5KEf")).toEqual([]);
});
