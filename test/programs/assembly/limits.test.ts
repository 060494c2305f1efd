import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { assemblyRunner } from "../../support/assembly.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
const run = assemblyRunner(folder);
const times = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join("\n");
const doubling = (body, levels = 30) =>
  `.macro m0\n${body}\n.end_macro\n${times(levels, (at) => `.macro m${at + 1}\nm${at}\nm${at}\n.end_macro`)}\nmain: m${levels}`;

for (let at = 0; at < 20; at++) writeFileSync(join(folder, `${at}.inc`), `.include "${at + 1}.inc"\n`.repeat(2));
writeFileSync(join(folder, "20.inc"), "");
writeFileSync(join(folder, "comments.inc"), `#${"-".repeat(999_999)}\n`);

test.each([
  ["doubling macros that are empty", doubling(""), /1 million tokens from macros/],
  ["too many statements", "nop\n".repeat(2_000_001), /limit is 2 million statements/],
  ["too many marks", `${";".repeat(999)}\n`.repeat(8001), /limit is 8 million tokens/],
  ["doubling macros of strings", doubling(`.ascii "${"a".repeat(100_000)}"`), /limit is 64 MiB of source/],
  [
    "doubling .eqv",
    `.eqv e0 1 1\n${times(40, (at) => `.eqv e${at + 1} e${at} e${at}`)}`,
    /1 million tokens from macros/,
  ],
  ["a long line", `.byte ${"1,".repeat(600_000)}1`, /limit of 1 MiB/],
  ["doubling .include", '.include "0.inc"', /limit is 1000 uses of \.include/],
  ["a large file that is included often", '.include "comments.inc"\n'.repeat(100), /limit is 64 MiB of source/],
  ["a macro that never ends", `.macro m\n${`${";".repeat(9999)}\n`.repeat(200)}`, /tokens in definitions/],
  ["repeats in one place", ".data 0x10010000\n.byte 1:1000000\n".repeat(1000), /limit of 256 MiB/],
  ["too much space", `.data\n${".space 1000000000\n".repeat(20)}`, /outside \.data/],
  ["a long name", `j ${"a".repeat(100_000)}`, /limit of 4096 characters/],
  ["an unknown long name", `main: j ${"a".repeat(4000)}`, /"a+\.\.\." is not defined/],
  ["a long number", `li $t0 ${"1".repeat(500_000)}x`, /cannot read/],
])("one short message refuses %s", async (_, source, reason) => {
  const { message } = await run(source).catch((refusal) => refusal);
  expect(message).toMatch(reason);
  expect(message.split("\n").length).toBeLessThanOrEqual(3);
  expect(message.length).toBeLessThan(600);
});

test("names that each use the next many times are worked out once", async () => {
  const names = times(
    15,
    (at) =>
      `n${at} = ${Array(50)
        .fill(`n${at + 1}`)
        .join("|")}`,
  );
  expect((await run(`${names}\nn15 = 7\nmain: li $a0 n0; li $v0 17; syscall`)).status).toBe(7);
});

test("repeats keep their bytes across pages", async () => {
  const source = `.data\n.byte 9\ns: .ascii "abc":3000\n.byte 0\n.text\nmain: la $a0 s; li $v0 4; syscall; jr $ra`;
  expect((await run(source)).text).toBe("abc".repeat(3000));
});

test("the time limit covers assembling, and ends the run as any limit does", async () => {
  expect(await run(doubling("nop"), { limits: { seconds: 0.001 } })).toMatchObject({
    status: 124,
    instructions: 0,
    ending: { limit: "time", reason: expect.stringContaining("while assembling") },
  });
});
