import { expect, test } from "vitest";
import { assemblyRunner } from "../../support/assembly.ts";
import { scratchFolder } from "../../support/tools.ts";

const run = assemblyRunner(scratchFolder());
const PRINT = "li $v0 1; syscall";
const single = (bits) => `li $t0 ${bits}; mtc1 $t0 $f12`;
const converted = (mnemonic, bits) => `${single(bits)}; ${mnemonic} $f0 $f12; mfc1 $a0 $f0; ${PRINT}`;
const string = (written) => `.data; s: .asciiz "${written}"; .text; la $a0 s; li $v0 4; syscall`;
const ECHO_CHARACTER = "li $v0 12; syscall; move $a0 $v0; li $v0 11; syscall";

function runAs(dialect, code, input = "", request = {}) {
  const source = `.data\nspace: .space 16\n.text\nmain: ${code}\nli $v0 10\nsyscall`;
  return run(source, { assembly: { dialect }, input, ...request });
}

/** Each text is what MARS 4.5 printed. */
test.each([
  ["cvt.w truncates", converted("cvt.w.s", 0x4030_0000), "2"],
  ["cvt.w saturates", converted("cvt.w.s", 0xcf32_d05e), "-2147483648"],
  ["cvt.w makes 0 of a NaN", converted("cvt.w.s", 0x7fc0_0000), "0"],
  ["a NaN is Java's", `div.s $f0 $f0 $f0; mfc1 $a0 $f0; ${PRINT}`, "2143289344"],
  ["a division by zero leaves LO", `li $t0 7; mtlo $t0; li $t0 9; div $t0 $0; mflo $a0; ${PRINT}`, "7"],
  ["a division by the value 0 does not trap", `li $t0 7; mtlo $t0; div $a0 $t0 0; ${PRINT}`, "7"],
  ["sc needs no ll", `li $a0 7; sc $a0 space; lw $t0 space; add $a0 $a0 $t0; ${PRINT}`, "8"],
  ["a branch that is not taken does not link", `li $ra 7; bltzal $0 main; move $a0 $ra; ${PRINT}`, "7"],
  ["a leading zero means octal", `li $a0 010; ${PRINT}`, "8"],
  ["a backslash that begins no escape is dropped", string(String.raw`\q\101\\`), "q101\\"],
  ["a label waits for its datum", `.data; .byte 1; s: .space 0; .word 5; .text; lw $a0 s; ${PRINT}`, "5"],
  ["a real may begin with its point", ".data; s: .float .5; .text; l.s $f12 s; li $v0 2; syscall", "0.5"],
  ["a whole float keeps Java's extra digit", `${single(0x4f00_0000)}; li $v0 2; syscall`, "2.14748365E9"],
  ["a float near 1e17 is not rounded to it", `${single(0x5bb1_a2bc)}; li $v0 2; syscall`, "9.9999998E16"],
  ["close has no result", `li $v0 16; syscall; move $a0 $v0; ${PRINT}`, "16"],
  ["read_float knows infinity", "li $v0 6; syscall; mov.s $f12 $f0; li $v0 2; syscall", "-Infinity", "-Infinity\n"],
  ["read_char takes a line", `${ECHO_CHARACTER}; ${ECHO_CHARACTER}`, "ac", "ab\r\ncd\r\n"],
  ["read_string makes LF of CRLF", "la $a0 space; li $a1 9; li $v0 8; syscall; li $v0 4; syscall", "ab\n", "ab\r\n"],
])("under MARS, %s", async (_, code, text, input = "") => {
  expect(await runAs("mars", code, input)).toMatchObject({ text, status: 0 });
});

test.each([
  ["l.d $f0 4($gp)", "", /^misaligned access/],
  ["li $v0 5; syscall", "2147483648\n", /^reading a number/],
  ["li $v0 12; syscall", "\n", /^reading a character/],
  ["la $a0 space; li $a1 9; li $v0 8; syscall", "", /^reading a string: the input has ended/],
])("%j with the input %j ends the run, as it does under MARS", async (code, input, reason) => {
  expect((await runAs("mars", code, input)).ending.reason).toMatch(reason);
});

test("a CRLF that comes in two pieces ends one line", async () => {
  const pieces = ["a\r", undefined, "\n", undefined, "b\r", "\n"];
  const read = () => ((piece) => piece && Buffer.from(piece))(pieces.shift());
  const streams = { isTerminal: [], read, whenReadable: async () => {}, write: () => true };
  const code = "li $v0 12; syscall; li $v0 12; syscall; move $a0 $v0; li $v0 17; syscall";
  expect((await runAs("mars", code, "", { streams })).status).toBe("b".charCodeAt(0));
});

/** Each text is what SPIM 8.0 printed. The system tests compare far more. */
test.each([
  ["cvt.w truncates", converted("cvt.w.s", 0x4030_0000), "2"],
  ["round.w adds a half", converted("round.w.s", 0x3f00_0000), "1"],
  ["a leading zero means nothing", `li $a0 010; ${PRINT}`, "10"],
  ["sc stores and says nothing", `li $a0 7; sc $a0 space; lw $t0 space; add $a0 $a0 $t0; ${PRINT}`, "14"],
  ["ld may begin at the last register", `li $t0 11; sw $t0 space; ld $ra space; move $a0 $ra; ${PRINT}`, "11"],
  ["a variable shift takes a value", `li $t0 -64; srav $a0 $t0 2; ${PRINT}`, "-16"],
  ["a backslash does not escape another", string(String.raw`a\\b\r`), String.raw`a\\b\r`],
])("under SPIM, %s", async (_, code, text) => {
  expect(await runAs("spim", code)).toMatchObject({ text, status: 0 });
});

test("where SPIM is only guessed, strings have C's escapes", async () => {
  expect((await runAs(undefined, string(String.raw`a\\b\r`))).text).toBe("a\\b\r");
});

test("a program is assembled by MARS's rules however late its dialect shows", async () => {
  const source = `.text 0x400100\nmain: jr $ra\n.text 0x400000\nli $a0 010; ${PRINT}`;
  expect((await run(source)).text).toBe("8");
});

// As MARS 4.5 gives them.
test.each([
  [
    "an sc loop that stores 0 ends",
    ".data\nn: .word 1\n.text\nmain: ll $t0 n; li $t0 0; sc $t0 n; beqz $t0 main; li $a0 7",
    7,
  ],
  ["a whole number can have Java's suffix", ".data\nn: .float 2f\n.text\nmain: lbu $a0 n+3", 0x40],
])("with no dialect given, %s", async (_, source, status) => {
  expect((await run(`${source}; li $v0 17; syscall`)).status).toBe(status);
});
