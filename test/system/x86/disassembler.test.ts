import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { disassemble } from "../../../src/cpus/x86/decode/disassembler.ts";
import { INSTRUCTIONS, opcodeMaps } from "../../../src/cpus/x86/instructions/index.ts";
import { Dice } from "../../support/dice.ts";
import { busyBox, disagreements, objdump } from "../../support/objdump.ts";
import { need, scratchFolder } from "../../support/tools.ts";
import { encodeRandomly, existsIn } from "../../support/x86-random.ts";

const folder = scratchFolder();
const run = (args) => objdump(need("objdump", "binutils"), ["--insn-width=15", ...args]);

/** Where binutils has a notation of its own, with what both sides are brought to. */
const NOTATION = [
  [/\s+/g, " "],
  // Prefixes that change nothing.
  [/\b(rex(\.\w+)?|data(16|32)|addr(16|32)|notrack|bnd|[cdes]s|repz(?= ret)) (?=[a-z])/g, ""],
  [/^((call|jmp) .*)ds:\[/, "$1["],
  [/^xchg ([er]?ax),\1$/, "nop"],
  // Suffixes and names for sizes.
  [/^movabs/, "mov"],
  [/^(pushf?|popf?|pusha|popa|leave|enter|retf?|iret|call|jmp|[ls][gi]dt|sys(?:ret|exit))[wdq]\b/, "$1"],
  [/^(fldenv|fnstenv|fnsave|frstor)[wd]/, "$1"],
  [/^((?:lddqu|cmpxchg16b|movsxd|l[sfg]s) .*?)\w+ PTR /, "$1"],
  [/^(call|jmp) TBYTE/, "$1 FWORD"],
  // Addresses, symbols and remarks.
  [/(?:0x)?([0-9a-f]+) <.*>$/, "0x$1"],
  [/\+0xffffffff([0-9a-f]{8})\]/, (_, low) => `-0x${(2 ** 32 - Number.parseInt(low, 16)).toString(16)}]`],
  [/\+[er]iz\*\d/, ""],
  [/\(\d+ only\)/, ""],
];

function plain(text) {
  return NOTATION.reduce((result, [pattern, replacement]) => result.replace(pattern, replacement), text).trim();
}

function compare(lines, bits) {
  return disagreements(lines, ({ address, units, text }) => {
    const bytes = Buffer.from(units.join(""), "hex");
    const ours = disassemble(opcodeMaps(), bytes, address, bits / 8);
    return [ours.length === bytes.length ? plain(ours.text) : `${ours.length} bytes`, plain(text)];
  });
}

test("the disassembler agrees with objdump over BusyBox", () => {
  const lines = run(["-d", "-Mintel", busyBox("amd64")]);
  // The C library also has code for extensions that CPUID does not claim.
  const claimed = lines.filter(
    ({ text }) =>
      !/^(v|k|tzcnt|lzcnt|movbe|bzhi|bls|s[ah][lr]x|x(abort|begin|end|test|save|rstor|getbv)|rdssp|incssp|sha)/.test(
        text,
      ),
  );
  expect(claimed.length).toBeGreaterThan(100_000);
  expect(compare(claimed, 64)).toEqual([]);
});

/**
 * It gives the hints the names of later extensions, joins FWAIT to what follows, refuses a prefix on WBINVD, and
 * lacks the x87's aliases.
 */
function isUnknownToBinutils({ syntax, encoding }) {
  const isAlias = /^f(comp?|xch|stp) STi$/.test(syntax) && !/^(d8|d9 \/1|dd \/3)/.test(encoding);
  return isAlias || /^(nop Ev|prefetch Mb|firmware|salc|f?wait|wbinvd)/.test(syntax);
}

test.each([
  [16, "i8086"],
  [32, "i386"],
  [64, "i386:x86-64"],
])("the disassembler agrees with objdump over the whole instruction table in %i-bit mode", (bits, machine) => {
  const dice = new Dice(1);
  const entries = INSTRUCTIONS.filter((entry) => existsIn(bits, entry) && !isUnknownToBinutils(entry));
  const samples = entries.flatMap((entry) => Array.from({ length: 8 }, () => encodeRandomly(dice, entry, bits).bytes));
  const file = join(folder, `table${bits}`);
  writeFileSync(file, Uint8Array.from(samples.flat()));
  const lines = run(["-Dz", "-b", "binary", "-m", machine, "-Mintel,intel64", file]);
  // An address with neither base nor index is the one thing that it writes as a sum.
  const comparable = lines.filter(({ text }) => !/\[[er]iz/.test(text));
  expect(compare(comparable, bits)).toEqual([]);
  expect(lines.length).toBe(samples.length);
});
