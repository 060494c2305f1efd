import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { assemblyRunner } from "../support/assembly.ts";
import { runCli } from "../support/cli.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const run = assemblyRunner(folder);
const VALUES = [0, 1, -1, 7, -9, 32767, -32768, 65535, 65536, 0x1234_5678];
const SPACE = "li $a0 32\nli $v0 11\nsyscall";
const PRINT = `li $v0 1\nsyscall\n${SPACE}`;

/** Runs each piece of code under both, and compares the word that each prints. */
async function compare(pieces, input = "") {
  const data = ".data\nbytes: .byte 0x81 2 0x83 4 0x85 6 7 0x88 9 10 11 12\nspare: .space 16";
  const { text } = await run(`${data}\n.text\n.globl main\nmain:\n${pieces.join("\n")}\njr $ra\n`, { input });
  const args = ["-stext", "1000000", "-file", join(folder, "program.s")];
  const reference = runTool(need("spim", "spim"), args, { input }).replace(/^[\s\S]*?Loaded: .*\n/, "");
  const labelled = (output) => output.split(" ").map((word, index) => `${pieces[index]} => ${word}`);
  expect(labelled(text)).toEqual(labelled(reference));
}

const pairs = (write) => VALUES.flatMap((a) => VALUES.flatMap((b) => write(`li $t0 ${a}\nli $t1 ${b}\n`, b)));

test.each(
  "add addu sub subu and or xor nor slt sltu mul div divu rem remu seq sne sgt sgtu sge sgeu sle sleu".split(" "),
)("%s gives SPIM's results, with a register and with a value", (name) =>
  compare(
    pairs((setUp, b) =>
      b === 0 && /div|rem/.test(name) ? [] : ["$t1", b].map((last) => `${setUp}${name} $a0 $t0 ${last}\n${PRINT}`),
    ),
  ),
);

test.each("beq bne blt bltu bgt bgtu bge bgeu ble bleu".split(" "))("%s branches when SPIM's does", (name) => {
  let labels = 0;
  const branch = (setUp, last) => `${setUp}li $a0 1\n${name} $t0 ${last} l${++labels}\nli $a0 0\nl${labels}: ${PRINT}`;
  return compare(pairs((setUp, b) => ["$t1", b].map((last) => branch(setUp, last))));
});

test("other pseudo-instructions give SPIM's results", () =>
  compare(
    [
      ...["abs", "neg", "not"].map((name) => `${name} $a0 $t0`),
      ...["rol", "ror", "mulo"].flatMap((name) => [`${name} $a0 $t0 $t1`, `${name} $a0 $t0 5`]),
      ...["ulw", "ulh", "ulhu"].map((name) => `${name} $a0 bytes+1`),
      ...["usw", "ush"].map((name) => `${name} $t0 spare+1\nlw $a0 spare`),
      "mul $a0 $t0 $t0\nmfhi $a0",
      "la $a0 spare+4($t1)",
      "ld $t2 bytes\nmove $a0 $t3",
      "li $a0 5\nli $v0 9\nsyscall\nli $v0 9\nsyscall\nmove $a0 $v0",
    ].map((code) => `li $t0 -123456\nli $t1 3\n${code}\n${PRINT}`),
  ));

test("numbers are read and printed as SPIM does", () => {
  const numbers = ["0.1", "-2.5", "100", "1e-7", "0.001953125", "0.005859375", "123456789.125", "1e20", "3e30", "0"];
  const echoes = [`li $v0 6\nsyscall\nmov.s $f12 $f0\nli $v0 2`, `li $v0 7\nsyscall\nmov.d $f12 $f0\nli $v0 3`];
  const pieces = numbers.flatMap(() => echoes.map((echo) => `${echo}\nsyscall\n${SPACE}`));
  return compare(pieces, numbers.map((number) => `${number}\n${number}\n`).join(""));
});

test("Linux programs that run away each fail alone, and one that behaves is measured", async () => {
  const cwd = join(folder, "linux");
  const bodies = {
    "a-loop": "for (;;);",
    "b-flood": 'for (;;) printf("%9999d", 1);',
    "c-bomb": "for (;;) fork();",
    "d-hog": "for (;;) memset(malloc(1 << 20), 1, 1 << 20);",
    "e-spy": 'fopen("../outside", "r");',
    "f-good": 'puts("good");',
  };
  mkdirSync(cwd);
  writeFileSync(join(folder, "outside"), "");
  writeFileSync(join(cwd, "f-good.out"), "good\n");
  const headers = ["stdio", "stdlib", "string", "unistd"].map((name) => `#include <${name}.h>\n`).join("");
  for (const [name, body] of Object.entries(bodies))
    writeFileSync(join(cwd, `${name}.c`), `${headers}int main(void) { ${body} }`);
  const build = ["--source=.c", `--build=${need("mipsel-linux-gnu-gcc", "gcc-mipsel-linux-gnu")} -static {} -o {out}`];
  const verdicts = async (...args) => {
    await runCli(["test", ...args, ...build, "--json=r.json"], { cwd, timeout: 110_000 });
    return JSON.parse(readFileSync(join(cwd, "r.json"), "utf8")).tests;
  };
  const reasons = (await verdicts(".", "--max-instructions=2e8", "--timeout=30", "-M64")).map(
    ({ reason }) => reason ?? "ok",
  );
  const wanted = [/instructions/, /output/, /processes/, /memory/, /reading .*outside/, /^ok$/];
  expect(reasons).toEqual(wanted.map((reason) => expect.stringMatching(reason)));

  const [{ instructions, measurement }] = await verdicts("f-good.c", "--timing");
  expect(measurement.instructions).toBe(instructions);
  expect(measurement.functions.map(({ name }) => name)).toContain("main");
  expect(measurement.timing.dcache.accesses).toBeGreaterThanOrEqual(measurement.classes.load);
});
