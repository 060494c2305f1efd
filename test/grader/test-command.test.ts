import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { splitCommand } from "../../src/grader/build.ts";
import { findCases } from "../../src/grader/cases.ts";
import { compareOutput, readExpectation } from "../../src/grader/expectation.ts";
import { runCli } from "../support/cli.ts";
import { elf, HALT, mipsCode, print } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

const scratch = scratchFolder();

function folderOf(name, files) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, file), content);
  return folder;
}

const printing = (text) => `.data\ns: .asciiz "${text}"\n.text\nmain: la $a0 s\nli $v0 4\nsyscall\njr $ra`;

test("the example of the guide gives what the guide shows", async () => {
  const guide = readFileSync(new URL("../../docs/courses.md", import.meta.url), "utf8");
  const [, command, shown] = /\$ gxemul-ts (.*) --junit \S+\n([^`]*), in /.exec(guide);
  const cwd = fileURLToPath(new URL("../../docs/example", import.meta.url));
  const { status, stdout } = await runCli([...splitCommand(command), "-j1"], { cwd });
  expect(stdout).toContain(shown);
  expect(status).toBe(0);
});

test("each runaway fails alone with its reason, and its output stays text", async () => {
  folderOf("secrets", { answers: "42" });
  const cwd = folderOf("class", {
    "a-loop.s": "main: b main",
    "b-flood.s": printing("x".repeat(999)).replace("jr $ra", "b main"),
    "c-hog.s": "main: li $a0 65536; li $v0 9; syscall; sw $a0 ($v0); b main",
    "d-spy.s": printing("../secrets/answers").replace("li $v0 4", "li $a1 0; li $v0 13"),
    "d-thief.s": printing("./d-thief.out").replace("li $v0 4", "li $a1 0; li $v0 13"),
    "d-thief.out": "",
    "d-tricky.s": '.data\n.include "d-tricky.out"\n.text\nmain: jr $ra',
    "d-tricky.out": "42",
    "e-markup.s": printing("</failure>]]>&\\x1b[2J\\x01"),
    "e-markup.out": "plain\n",
    "f-typo.s": "main: lww $t0",
    "g-crash.s": "main: lw $t0 ($0)",
    "g-crash.exit": "139\r\n",
    "h-good.s": printing("a\\nb\\n"),
    "h-good.out": "a\r\nb",
  });
  const args = ["test", ".", "-j1", "--max-instructions=1e6", "--json=r.json", "--junit=r.xml"];
  const { status, stdout } = await runCli(args, { cwd });
  const report = JSON.parse(readFileSync(join(cwd, "r.json"), "utf8"));
  const reasons = [
    /instructions/,
    /output limit/,
    /memory limit/,
    /reading .*answers/,
    /reading .*d-thief.out/,
    /cannot read "d-tricky.out"/,
    /differs at line 1/,
    /unknown instruction/,
  ];
  expect(report.tests.map(({ reason }) => reason)).toEqual([
    ...reasons.map((reason) => expect.stringMatching(reason)),
    undefined,
    undefined,
  ]);
  expect({ status, ...report }).toMatchObject({ status: 1, version: 1, passed: 2, failed: 8 });
  expect(stdout).toContain("+    1 | </failure>]]>&\\x1b[2J\\x01\n");
  expect(readFileSync(join(cwd, "r.xml"), "utf8")).toContain("&#60;/failure&#62;]]&#62;&#38;\\x1b[2J\\x01</failure>");
});

test("a shard takes every Nth test, and -E boots it as a kernel", async () => {
  const kernel = (text) => elf(mipsCode(`${print(text)}; ${HALT}`));
  const cwd = folderOf("kernels", {
    a: kernel("a"),
    b: kernel("b"),
    "b.out": "b",
    c: kernel("c"),
    d: kernel("?"),
    "d.out": "d",
  });
  const { stdout } = await runCli(["test", ".", "-Etestmips", "--shard=2/2", "-vj1"], { cwd });
  expect(stdout).toMatch(/^ok {3}b\nFAIL d: output differs[\s\S]*1 passed, 1 failed/);
});

test("the last line of the expected output can be the status", () => {
  const folder = folderOf("status", { "a.s": "", "a.out": Buffer.from("\ufeff1 2\r\n-1\r\n", "utf16le") });
  const [found] = findCases([folder], { builds: false, endings: [] });
  expect(readExpectation(found, true)).toMatchObject({ output: "1 2\n", status: 255 });
});

test.each([
  ["a\n", "a \n", 1],
  ["a\n", "a\n\n", 2],
  ["a\nb\n", "a\n", 2],
  ["", "a", 1],
  ["\xe9\n", "\xe8\n", 1],
])("%j differs from %j", (expected, actual, line) => {
  expect(compareOutput(expected, Buffer.from(actual, "latin1")).line).toBe(line);
});

test("--trim forgives space at the ends of lines and of the output, and nowhere else", () => {
  const lines = ["a \t\r\n\nb\n \n\n", "a\nb\n", " a\n\nb"].map(
    (text) => compareOutput("a\n\nb \n", Buffer.from(text), true)?.line,
  );
  expect(lines).toEqual([undefined, 2, 1]);
});

test("a line in another code page shows its bytes", () => {
  expect(compareOutput("caf\xe9", Buffer.from("café")).excerpt).toBe("-    1 | caf\\xe9\n+    1 | café");
});

test("a build command is split into words, and is never a shell's", () => {
  expect(splitCommand(`cc -DA="b c" '$HOME;' C:\\x`)).toEqual(["cc", "-DA=b c", "$HOME;", "C:\\x"]);
  expect(() => splitCommand("cc {} > {out}")).toThrow(/no shell/);
  expect(() => splitCommand('cc "open')).toThrow(/quotes/);
});
