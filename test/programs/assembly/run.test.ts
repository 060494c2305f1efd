import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { withSpimOptions } from "../../../src/config/settings/assembly.ts";
import { assemblyRunner } from "../../support/assembly.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const elsewhere = scratchFolder();
const run = assemblyRunner(folder);
const PRINT = "li $v0 1; syscall; li $a0 ' '; li $v0 11; syscall";

describe("sources", () => {
  const greeting =
    '.data\ns: .asciiz "caf\xe9 #1\\n" # \xd6\xd0\xce\xc4\n.text\nmain: la $a0, s\nli $v0, 4\nsyscall\njr $ra\n';

  test.each([
    ["Latin-1 with a comment in GBK", Buffer.from(greeting, "latin1"), "caf\xe9 #1\n"],
    ["UTF-8 with a mark and CRLF", Buffer.from(`\ufeff${greeting.replaceAll("\n", "\r\n")}`), "caf\xc3\xa9 #1\n"],
    ["UTF-16", Buffer.from(`\ufeff${greeting}`, "utf16le"), "caf\xc3\xa9 #1\n"],
  ])("%s keeps its strings", async (_, source, text) => {
    expect(await run(source)).toMatchObject({ text, status: 0 });
  });

  test("what compilers emit is understood", async () => {
    const { text } = await run(`
      size=8
      .data
      .byte 1
      table: .word 10 -20
             30, 40
      ones:  .word 1:3
      .text
      .ent main
      main: .frame $sp, 0, $31
      li $t0 size
      lw $a0 table($t0); ${PRINT}
      ld $a0 table; sd $a0 ones+4; lw $a0 ones + 8; ${PRINT}
      add $a0 $t0 100000; sub $a0 later; ${PRINT}
      jr $ra
      .end main
      later=3`);
    expect(text).toBe("30 -20 100005 ");
  });

  test("each expansion of a macro has its own labels, and .eqv and .include work", async () => {
    writeFileSync(
      join(folder, "macros.inc"),
      `.eqv COUNTER $t0\n.macro show(%x)\nadd $a0, $0, %x\n${PRINT}\n.end_macro`,
    );
    const { text } = await run(`
      .include "macros.inc"
      .macro upto(%from, %to)
        li COUNTER, %from
        again: show(COUNTER)
        addi COUNTER, COUNTER, 1
        ble COUNTER, %to, again
      .end_macro
      .macro upto(%first, %stands)
      .end_macro
      upto(-1, 1)
      upto 7 8`);
    expect(text).toBe("-1 0 1 7 8 ");
  });

  test.each([
    ["main:\n  addd $t0, $t1, $t2", /program\.s:2: unknown instruction "addd"\. Did you mean "add"\?\n {4}addd \$t0/],
    ["main: j mian", /:1: "mian" is not defined\. Did you mean "main"\?/],
    ["main: move $t0, 5", /wrong operands\. Write "move \$reg, \$reg"/],
    ["main: sll $t0, $t0, 32", /32 does not fit/],
    ["main: li $t10, 1", /no register \$t10/],
    ["a: nop\na: nop", /:2: "a" is defined twice/],
    ['.data\n.asciiz "open', /no closing quote/],
    [".data\nli $t0, 1", /Put \.text before it/],
    ["a=b\nb=a\nmain: li $t0 a", /defined by itself/],
    [".macro m\nm\nm\n.end_macro\nm", /uses itself/],
    ["main:\npush {lr}\nmov r0, #0", /Only MIPS assembly is built in/],
    ["main:\nmovq %rsp, %rbp", /Only MIPS assembly is built in/],
    ["", /no instruction to start at/],
  ])("%j is refused with its reason", async (source, message) => {
    await expect(run(source)).rejects.toThrow(message);
  });

  test("a file outside the allowed folders cannot be included", async () => {
    writeFileSync(join(elsewhere, "secret"), "the answers");
    await expect(run(`.include "${join(elsewhere, "secret")}"`)).rejects.toThrow(/cannot read/);
  });
});

test("SPIM's options become ours up to the program's name, and those that change the machine are refused", () => {
  const translate = (line) => withSpimOptions(line.split(" "), (before) => !before.includes("a.s")).join(" ");
  expect(translate("-quiet -ldata 9000000 -noexception -ef t -f a.s -quiet -bare")).toBe(
    "--exception-file t --dialect=spim a.s -quiet -bare",
  );
  expect(() => translate("-bare a.s")).toThrow(/-bare is not supported/);
});

describe("running", () => {
  test("a branch has a delay slot only when asked", async () => {
    const source = "main: li $a0 1\nb done\nli $a0 2\ndone: li $v0 17\nsyscall";
    expect((await run(source)).status).toBe(1);
    expect((await run(source, { assembly: { delaySlots: true } })).status).toBe(2);
  });

  test("a program can be started at a label of one's choice", async () => {
    const source = "li $a0 1\nmain: li $v0 17\nsyscall";
    expect([(await run(source)).status, (await run(source, { assembly: { entry: "main" } })).status]).toEqual([1, 0]);
    await expect(run(source, { assembly: { entry: "begin" } })).rejects.toThrow(/no label "begin"/);
  });

  test("one run leaves nothing for the next", async () => {
    await run("main: li $t0 7\nsw $t0 -8($sp)\njr $ra");
    expect((await run("main: lw $a0 -8($sp)\nor $a0 $t0\nli $v0 17\nsyscall")).status).toBe(0);
  });

  test("MARS starts at the top, prints as Java does, and may run off the end", async () => {
    const { text, status, instructions } = await run("li.s $f12 1e10\nli $v0 2\nsyscall\nmain: li.s $f12 0.1\nsyscall");
    expect({ text, status, instructions }).toEqual({ text: "1.0E100.1", status: 0, instructions: 9 });
  });

  test("under MARS, numbers may share a line, and a word that is none is a crash", async () => {
    const { text, ending } = await run(`again: li $v0 5; syscall; move $a0 $v0; ${PRINT}; b again`, {
      input: "1 -2\r\n\n3\nx",
    });
    expect([text, ending.reason]).toEqual(["1 -2 3 ", 'reading a number: the input has "x"']);
  });

  test("a seeded generator gives what java.util.Random does", async () => {
    const { text } = await run(`li $a0 0; li $a1 42; li $v0 40; syscall; li $v0 41; syscall; ${PRINT}`);
    expect(text).toBe("-1170105035 ");
  });

  test("a program waits for input that has not come yet", async () => {
    const pieces = [undefined, "4", undefined, "2\n"];
    const read = () => ((piece) => piece && Buffer.from(piece))(pieces.shift());
    const streams = { isTerminal: [], read, whenReadable: async () => {}, write: () => true };
    const result = await run("main: li $v0 5; syscall; move $a0 $v0; li $v0 17; syscall", { streams });
    expect(result).toMatchObject({ status: 42, instructions: 5 });
  });

  test("a file is written only where that is allowed", async () => {
    const source = `.data\nname: .asciiz "made"\n.text
      la $a0 name; li $a1 1; li $v0 13; syscall
      move $a0 $v0; la $a1 name; li $a2 3; li $v0 15; syscall; move $a0 $v0; ${PRINT}`;
    expect(await run(source)).toMatchObject({ text: "-1 ", refusals: [expect.stringMatching(/^writing .*made$/)] });
    expect((await run(source, { confinement: { directory: folder, writable: [folder] } })).text).toBe("3 ");
    expect(readFileSync(join(folder, "made"), "utf8")).toBe("mad");
  });

  test("a handler in .ktext takes exceptions", async () => {
    const { text } = await run(`main: teq $0 $0\nli $a0 5; ${PRINT}; jr $ra
      .ktext 0x80000180
      mfc0 $a0 $13; srl $a0 $a0 2; ${PRINT}; mfc0 $k0 $14; addiu $k0 4; mtc0 $k0 $14; eret`);
    expect(text).toBe("13 5 ");
  });

  test.each([
    ["lw $t0 4($0)", /^null pointer: reading address 0x4/],
    ["sw $t0 2($sp)", /^misaligned access: writing/],
    ["div $t0 $t0 $0", /^division by zero/],
    ["li $t0 0x7fffffff; addi $t0 1", /^integer overflow/],
    ["addiu $sp -4; sw $ra ($sp); jal f", /^stack overflow/],
    ["li $a0 0; li $v0 4; syscall", /^null pointer/],
    ["li $v0 99; syscall", /^unknown system call/],
    ["nop", /^it ran past its last instruction/],
  ])("the crash of %j explains itself", async (code, reason) => {
    const { ending } = await run(`main: jal f\njr $ra\nf: ${code}`, { memoryMiB: 1 });
    expect(ending.reason).toMatch(reason);
    expect(ending.report).toMatch(/^At \w+ in f\S* at \S*program\.s:3\n[\s\S]*Backtrace:[\s\S]* in main at \S*:1/);
  });
});
