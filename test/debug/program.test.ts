import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { readFrames } from "../../src/state/container.ts";
import { FORMATS } from "../../src/state/formats.ts";
import { runCli } from "../support/cli.ts";
import { forge, STORED } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
const at = (name) => join(cwd, name);
vi.stubEnv("XDG_STATE_HOME", at("home"));

/** Prints running totals up to an input of 0, and then the time. */
const SUM = `.data
total: .word 0
.text
main:  li $v0, 5; syscall
       beqz $v0, done
       move $a0, $v0
       jal add
       li $v0, 1; syscall
       b main
add:   lw $t0, total
       addu $a0, $a0, $t0
       sw $a0, total
       jr $ra
done:  li $a0, 32; li $v0, 11; syscall
       li $v0, 30; syscall
       li $v0, 36; syscall
       li $a0, 9; li $v0, 17; syscall`;
writeFileSync(at("sum.s"), SUM);
writeFileSync(at("numbers"), "1\n2\n4\n0\n");

const run = (args, input = "") => runCli(["run", ...args.split(" ")], { cwd, input });
const debug = (args, ...commands) => run(`--input numbers ${args} sum.s`, commands.join("\n"));
const values = ({ stdout }) => [...stdout.matchAll(/^0x\w+ \((.*)\)$/gm)].map(([, value]) => Number(value));

test("a program stops, shows its source and runs back from its end, without printing again", async () => {
  const commands = ["p a0", "b delete 0", "c", "watch total", "rc", "p *total", "rc", "p *total", "rs 999"];
  const result = await debug("-K -p add", ...commands, "b delete 0", "c", "p *total");
  expect(values(result)).toEqual([1, 3, 1, 7]);
  expect(result.stdout).toContain("<add>\nsum.s:10: add: lw $t0, total\n");
  expect([result.stdout.match(/137 \d+/g).length, result.status]).toEqual([1, 9]);
});

test("a change in the past is remembered, and the input that came after it is read again", async () => {
  const commands = ["c", "b delete 0", "c", "rs 999", "put w total, 10", "b add add", "c", "a0 = 100", "b delete 0"];
  const result = await debug("-K -V -p add", ...commands, "c", "p *total", "rs 999", "c", "p *total");
  expect(values(result)).toEqual([116, 116]);
  expect(result.stdout).toContain("110112116 ");
});

test("the past cannot be changed once the program has written a file", async () => {
  const open = "la $a0, name; li $a1, 1; li $v0, 13; syscall";
  writeFileSync(at("write.s"), `.data\nname: .asciiz "/tmp/a"\n.text\nmain: ${open}; li $v0, 10; syscall`);
  const { stdout } = await run("-K write.s", "save x\nrs 99\nt0 = 1");
  expect(stdout).toMatch(/cannot be saved, since it has used its private \/tmp.*cannot be changed here/s);
});

test("traces and -c leave standard input to the program, and come in order with its output", async () => {
  const { stdout, status } = await run("-t -c version sum.s", "5\n6\n0\n");
  expect(stdout).toMatch(/^gxemul-ts \d.*\n {2}<add\(5,.*\n5 {2}<add\(6,.*\n11 \d+$/);
  expect(status).toBe(9);
});

test("a replay needs neither the source nor the input, and has the recorded time", async () => {
  writeFileSync(at("gone.s"), SUM);
  const recorded = await run("--record tape gone.s", "3\n0\n");
  writeFileSync(at("gone.s"), "");
  expect(await run("--replay tape")).toMatchObject({ status: 9, stdout: recorded.stdout, stderr: "" });
  const asMachine = await runCli(["--replay", "tape"], { cwd });
  expect(asMachine).toMatchObject({ status: 125, stderr: expect.stringContaining("run --replay tape") });
});

test("a recording whose answers are not what the program asks for ends with a message", async () => {
  const { values: frames } = await readFrames(join(STORED, "sum-1.recording"), FORMATS.recording);
  frames[1].entries.find(({ question }) => question === "input").answer = 5;
  await forge(at("forged"), FORMATS.recording, frames);
  expect(await run("--replay forged")).toMatchObject({
    status: 126,
    stderr: expect.stringMatching(/^.*left the.*\n$/),
  });
});

test("someone else's snapshot opens no file, even after it is saved again", async () => {
  const open = "la $a0, name; li $a1, 0; li $v0, 13; syscall; move $a0, $v0; li $v0, 1; syscall";
  writeFileSync(at("open.s"), `.data\nname: .asciiz "numbers"\n.text\nmain: ${open}; li $v0, 10; syscall`);
  await run("--max-instructions 1 --save-state theirs open.s");
  expect((await run("--load-state theirs")).stdout).toBe("3");
  vi.stubEnv("XDG_STATE_HOME", at("another home"));
  await run("--load-state theirs --max-instructions 2 --save-state mine");
  expect(await run("--load-state mine")).toMatchObject({ stdout: "-1", stderr: expect.stringContaining("no files") });
});

test("a program goes on from where the debugger saved it", async () => {
  expect(await debug("-p add", "c", "save early")).toMatchObject({ status: 0 });
  expect((await run("--load-state early")).stdout).toMatch(/^37 \d+$/);
  writeFileSync(at("cut"), readFileSync(at("early")).subarray(0, -1));
  expect(await run("--load-state cut")).toMatchObject({ status: 125, stderr: expect.stringContaining("truncated") });
});

test("a program's stored recording and snapshot still work", async () => {
  const [recording, snapshot] = ["recording", "snapshot"].map((kind) => join(STORED, `sum-1.${kind}`));
  expect(await runCli(["run", "--replay", recording])).toMatchObject({ status: 9, stdout: "37 0" });
  expect(await runCli(["run", "--load-state", snapshot], { input: "5\n0\n" })).toMatchObject({ stdout: "38 0" });
});
