import { openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runProgram } from "../../../src/programs/index.ts";
import { runCli } from "../../support/cli.ts";
import { elf, mipsCode } from "../../support/programs.ts";
import { scratchFolder } from "../../support/tools.ts";

const folder = scratchFolder();
/** As far into its page as the code is into its file. */
const address = 0x40_00a4;
let files = 0;

function run(bytes, request = {}) {
  const path = join(folder, `program${files++}`);
  writeFileSync(path, bytes);
  return runProgram({ path, memoryMiB: 4, limits: { instructions: 1e6 }, ...request });
}

/** `mipsCode` puts one instruction of its own first. */
const program = (source, bigEndian = false) =>
  elf(mipsCode(source, bigEndian), { address, bigEndian, symbols: { start: address } });
const call = (number) => `ori v0,zero,${number}; syscall`;
const ECHO = `ori a0,zero,0; addiu a1,sp,-64; ori a2,zero,64; ${call(4003)}; or a2,v0,zero; ori a0,zero,1; ${call(4004)}; or a0,v0,zero; ${call(4001)}`;

test.each([false, true])("a program reads, writes and exits (big-endian: %s)", async (bigEndian) => {
  const { status, output, instructions } = await run(program(ECHO, bigEndian), { input: Buffer.from("hello") });
  expect([status, Buffer.from(output).toString(), instructions]).toEqual([5, "hello", 13]);
});

test("an unknown call fails with the ENOSYS of MIPS", async () => {
  expect(await run(program(`${call(4999)}; or a0,v0,zero; ${call(4001)}`))).toMatchObject({ status: 89 });
});

test("a crash is placed, and has the signal's usual number", async () => {
  const { status, ending } = await run(program("ori t0,zero,1; lw t0,2(sp)"));
  expect([status, ending.reason]).toEqual([135, expect.stringMatching(/^misaligned access: reading address/)]);
  expect(ending.report).toMatch(/^At 0x004000ac in start\+0x8\n +lw t0,2\(sp\)\nRegisters:/);
});

test("output stops at its limit, to the byte", async () => {
  const { ending, output } = await run(program(ECHO), { input: Buffer.from("hello"), limits: { outputBytes: 2 } });
  expect([ending.limit, output.length]).toEqual(["output", 2]);
});

test.each([
  [Buffer.from("text"), /not a Linux executable/],
  [program(ECHO).subarray(0, 170), /cut short/],
  [elf(mipsCode(ECHO), { address, machine: 243 }), /RISC-V/],
  [elf(mipsCode(ECHO), { address, machine: 3 }), /32-bit x86/],
  [elf(mipsCode(ECHO), { address, type: 1 }), /object file/],
  [elf(mipsCode(ECHO)), /If it is a kernel/],
])("a file that cannot run is explained (%#)", async (bytes, message) => {
  await expect(run(bytes)).rejects.toMatchObject({ name: "UserError", message: expect.stringMatching(message) });
});

test("a write to a full disk fails with ENOSPC, and so does its replay", async () => {
  const write = `ori a0,zero,1; or a1,sp,zero; ori a2,zero,1; ${call(4004)}; or a0,v0,zero; ${call(4001)}`;
  writeFileSync(join(folder, "writer"), program(write));
  const stdio = ["pipe", openSync("/dev/full", "w"), "pipe"];
  const ENOSPC = { status: 28, stderr: "" };
  expect(await runCli(["run", "--record", "tape", "writer"], { cwd: folder, stdio })).toMatchObject(ENOSPC);
  expect(await runCli(["run", "--replay", "tape"], { cwd: folder })).toMatchObject(ENOSPC);
});

test("a recording of revision 1 replays, with each folder looked at anew and a full disk as a broken pipe", async () => {
  // It is of stored/folders.s, with its output on /dev/full, and ended so under the release that made it.
  const recording = join(import.meta.dirname, "stored/folders-1.recording");
  expect(await runCli(["run", "--replay", recording])).toMatchObject({ status: 141, stderr: "" });
});
