import { existsSync, linkSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { splitCommand } from "../../src/grader/build.ts";
import { findCases } from "../../src/grader/cases.ts";
import { compareOutput, readExpectation } from "../../src/grader/expectation.ts";
import { Submission } from "../../src/grader/submission.ts";
import { runCli, startCli } from "../support/cli.ts";
import { elf, HALT, mipsCode, print } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

const scratch = scratchFolder();

function folderOf(name, files) {
  const folder = join(scratch, name);
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    if (content.linkTo) symlinkSync(content.linkTo, join(folder, file));
    else writeFileSync(join(folder, file), content);
  }
  return folder;
}

const printing = (text) => `.data\ns: .asciiz "${text}"\n.text\nmain: la $a0 s\nli $v0 4\nsyscall\njr $ra`;
const opening = (path) => printing(path).replace("li $v0 4", "li $a1 0; li $v0 13");

async function grade(cwd, ...args) {
  const result = await runCli(["test", "-j1", "--json=report.json", "--junit=report.xml", ...args], { cwd });
  const [json, xml] = ["json", "xml"].map((ending) => readFileSync(join(cwd, `report.${ending}`), "utf8"));
  const report = JSON.parse(json);
  const reasons = Object.fromEntries(report.tests.map(({ name, reason }) => [name, reason ?? "ok"]));
  return { ...result, report, xml, reasons, everything: [result.stdout, result.stderr, json, xml].join("\n") };
}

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
  const [found] = findCases([folder], { builds: false, endings: [] }).cases;
  expect(readExpectation(found, new Submission(found), true)).toMatchObject({ output: "1 2\n", status: 255 });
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

test("a test with no expected output says so everywhere, and the likely ending is suggested", async () => {
  const cwd = folderOf("endings", { "a.s": printing("41"), "a.expected": "42", "b.s": printing("1"), "b.OUT": "1" });
  const { status, stdout, stderr, report, xml } = await grade(cwd, ".");
  expect(stdout).toMatch(
    /^ok {3}a\.s \(output not compared.*\n2 passed, 0 failed, .* 1 passed with the output not compared\n$/,
  );
  expect(stderr).toContain("add --expected .expected");
  expect({ status, ...report }).toMatchObject({
    status: 0,
    uncompared: 1,
    tests: [{ outputCompared: false }, { outputCompared: true }],
  });
  expect(xml).toMatch(/name="a.s" classname="endings".*\n *<system-out>output not compared/);
  expect((await grade(cwd, "a.s", "--expected=expected")).reasons).toEqual({ "a.s": "output differs at line 1" });
});

test("a failure shows what the program printed, whatever its cause", async () => {
  const ending = (text, last) => printing(text).replace("jr $ra", last);
  const cwd = folderOf("printed", {
    "crash.s": ending("before the crash", "lw $t0 ($0)"),
    "loop.s": ending(`${"line\\n".repeat(50)}last words`, "end: b end"),
    "status.s": ending("right", "li $a0 3; li $v0 17; syscall"),
    "status.out": "right",
  });
  const [crash, loop, status] = (await grade(cwd, ".", "--max-instructions=1000")).report.tests;
  expect(crash.details).toMatch(/^It printed:\n> before the crash\n.*Registers/s);
  expect(loop.details).toMatch(/> line\n {2}\(31 more lines\)\n(> line\n){9}> last words$/);
  expect(status).toMatchObject({ reason: "exit status 3, not 0", details: "It printed:\n> right" });
});

test.each([
  [["a.c", "a.md", "a.log", "a.txt", "a.c~", "a.s", "a.c.orig", "a.tokens"], ["a.c"]],
  [["a.mylang", "a.txt", "a.ll", "a.expected", "a.o", "a.ast"], ["a.mylang"]],
  [["a.txt", "a.log"], ["a.txt"]],
  [
    ["a.c", "a.py"],
    ["a.c", "a.py"],
  ],
  [["a.md"], []],
])("with --build, of %j the tests are %j", (names, tests) => {
  const folder = folderOf(names.join(), Object.fromEntries([...names, "a.out"].map((name) => [name, "text"])));
  const { cases } = findCases([folder], { builds: true, endings: [] });
  expect(cases.map(({ path }) => basename(path))).toEqual(tests);
});

test("what a shell's * adds to the tests is not tested", () => {
  const names = ["a.s", "a.in", "a.out", "README.md"];
  const folder = folderOf("pattern", Object.fromEntries(names.map((name) => [name, ""])));
  const { cases } = findCases(
    names.map((name) => join(folder, name)),
    { builds: false, endings: [] },
  );
  expect(cases.map(({ path }) => basename(path))).toEqual(["a.s"]);
});

test("a link that leads out of a submission fails that test, and nothing of it is shown", async () => {
  const secret = { linkTo: "../../secret" };
  const cwd = folderOf("links", {
    secret: "xyzzy",
    "class/a/exit.s": printing(""),
    "class/a/exit.exit": secret,
    "class/a/input.s": printing(""),
    "class/a/input.in": secret,
    "class/a/output.s": printing(""),
    "class/a/output.out": secret,
    "class/a/source.s": secret,
    "class/a/theft.s": { linkTo: "../b/good.s" },
    "class/b/broken.s": printing(""),
    "class/b/broken.out": { linkTo: "absent" },
    "class/b/good.s": printing("1"),
    "class/b/good.out": { linkTo: "one" },
    "class/b/loop.s": { linkTo: "loop.s" },
    "class/b/one": "1",
  });
  const { reasons, everything } = await grade(cwd, "class");
  expect(Object.values(reasons)).toEqual([
    ...Array(5).fill(expect.stringMatching(/is a link that leads out/)),
    expect.stringMatching(/cannot read .*broken.out/),
    "ok",
    expect.stringMatching(/too many symbolic links/),
  ]);
  const named = await grade(cwd, "class/a/source.s", "class/a/theft.s");
  expect(Object.values(named.reasons)).toEqual([expect.stringMatching(/is a link/), "ok"]);
  expect(everything + named.everything).not.toContain("xyzzy");
  expect((await grade(cwd, "class/a/output.s", "--allow=secret")).stdout).toContain("xyzzy");
});

test("a program reads no test's answers, by any name, whether or not that test is run", async () => {
  const cwd = folderOf("answers", {
    "data.s": opening("table.out"),
    "table.out": "belongs to no test",
    "deeper.s": opening("more/b.exit"),
    "more/b.s": printing(""),
    "more/b.exit": "0",
    "linked.s": opening("alias"),
    "other.s": opening("target.out"),
    "target.s": printing("1"),
    "target.out": "1",
  });
  linkSync(join(cwd, "target.out"), join(cwd, "alias"));
  const refused = expect.stringMatching(/tried to leave its folders/);
  const all = await grade(cwd, ".");
  expect(all.reasons).toMatchObject({ "data.s": "ok", "deeper.s": refused, "linked.s": refused, "other.s": refused });
  expect((await grade(cwd, "other.s", "deeper.s")).reasons).toEqual({ "deeper.s": refused, "other.s": refused });
});

test.each(["a.s", "a.out", "a.exit", "alias", "data.json", "build.js"])(
  "a report does not replace %s",
  async (name) => {
    const files = { "a.s": printing("1"), "a.out": "1", alias: { linkTo: "a.out" }, "data.json": "2", "build.js": ";" };
    const cwd = folderOf(`guard-${name}`, files);
    const contents = () => existsSync(join(cwd, name)) && readFileSync(join(cwd, name), "utf8");
    const before = contents();
    const { status, stderr } = await runCli(["test", ".", "--build=node build.js", "--junit", name], { cwd });
    expect([status, stderr, contents()]).toEqual([125, expect.stringContaining("would be lost"), before]);
  },
);

test("no report of an earlier run outlives an interrupted or a refused one", async () => {
  const cwd = folderOf("stale", { "a.s": printing("1"), "a.out": "1", "b.s": "main: b main" });
  const left = () => ["report.json", "report.xml"].filter((name) => existsSync(join(cwd, name)));
  const reports = ["--json=report.json", "--junit=report.xml"];
  await grade(cwd, "a.s");
  const { child, waitFor, finished } = startCli(["test", ".", "-vj1", "--timeout=40", ...reports], { cwd });
  await waitFor("ok");
  child.kill("SIGTERM");
  expect([(await finished).status, left()]).toEqual([143, []]);
  await grade(cwd, "a.s");
  expect([(await runCli(["test", "absent", ...reports], { cwd })).status, left()]).toEqual([125, []]);
});

// Time that grew with the square of the length would run to hours here.
test.each(["x", "\r", " "])("a line of three million %j is compared", (character) => {
  const line = `${character.repeat(3e6)}.`;
  const folder = folderOf(`long-${character.charCodeAt(0)}`, { "a.s": "", "a.out": `${line}\n7\n` });
  const [found] = findCases([folder], { builds: false, endings: [] }).cases;
  const { output, status } = readExpectation(found, new Submission(found), true);
  const differing = [line, `${line}!`].map((text) => compareOutput(output, Buffer.from(text), true)?.line);
  expect([status, ...differing]).toEqual([7, undefined, 1]);
});

test("a program is not fed an answer through a link, though an answer may be a link to its input", async () => {
  const echo = "main: li $v0 5; syscall; move $a0 $v0; li $v0 1; syscall; jr $ra";
  const cwd = folderOf("fed", {
    "a.s": echo,
    "a.out": "42",
    "a.in": { linkTo: "a.out" },
    "b.s": echo,
    "b.in": "7",
    "b.out": { linkTo: "b.in" },
  });
  expect((await grade(cwd, ".")).reasons).toEqual({ "a.s": "a.in is a link to an expected output", "b.s": "ok" });
});
