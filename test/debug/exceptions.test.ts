import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.ts";
import { elf, HALT, mipsCode, ORIGIN, words } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();

function run(file, ...args) {
  writeFileSync(join(cwd, "guest"), file);
  return runCli([...args, "-M16", "-D", "guest"], { cwd });
}

/** Puts a handler that skips the instruction at the general vector, and makes 3,000 system calls. */
const CALLS = elf(
  mipsCode(`lui t0,0x8000; lui t1,0x0220; ori t1,t1,8; sw t1,0x180(t0); lui s1,0x8001; ori s1,s1,36; ori t2,zero,3000
    again: syscall; mtc0 zero,12; addiu t2,t2,-1; bne t2,zero,again; nop; ${HALT}`),
  { symbols: { start: ORIGIN } },
);

test("the log of exceptions is the same in both tiers, and changes no count", async () => {
  const counted = async (...options) => {
    const { stdout } = await run(CALLS, "-E", "testmips", "-C", "4Kc", "--stats", "stats", ...options);
    return [stdout, JSON.parse(readFileSync(join(cwd, "stats"), "utf8")).instructions];
  };
  const [log, count] = await counted("--trace-exceptions");
  expect(log.match(/^\[\d+\] system call \(Sys\) at 0x80010020 <start\+0x20>: code 8$/gm)).toHaveLength(3000);
  expect(await counted("-J", "-c", "exception_trace = 1")).toEqual([log, count]);
  expect(await counted()).toEqual(["", count]);
});

test("a MIPS that crashes in a handler names the exception", async () => {
  const source = "lui t0,0x40; mtc0 t0,12; b next; sw zero,0x1234(zero); next: nop";
  const { stderr, status } = await run(elf(mipsCode(source), { symbols: { culprit: ORIGIN + 16 } }), "-E", "malta");
  expect(stderr).toContain(
    "TLB miss on a store (TLBS) at 0x80010010 <culprit>: code 3, address 0x1234, in a delay slot",
  );
  expect(status).toBe(126);
});

test("an ARM whose vectors are where there is no memory names the exception", async () => {
  const address = 0x4001_0000;
  // mov r0, #0x10000000; mcr p15, 0, r0, c12, c0, 0; mov r1, #1; stm r1, {r0}
  const code = words([0xe3a0_0201, 0xee0c_0f10, 0xe3a0_1001, 0xe881_0001]);
  const { stderr } = await run(elf(code, { machine: 40, address, symbols: { culprit: address + 12 } }), "-E", "virt");
  expect(stderr).toContain("data abort at 0x4001000c <culprit>: DFSR 0x801 (write to 0x1, alignment fault)");
});

test("a triple fault names the chain, and the debugger shows the tables", async () => {
  const address = 0x10_0000;
  const code = Buffer.from("0f011d000020000f0b", "hex");
  const kernel = elf(code, { machine: 3, address, symbols: { culprit: address + 7 } });
  const { stdout, stderr } = await run(kernel, "-E", "pc", "-c", "step", "-c", "reg ,0", "-c", "gdt", "-c", "idt");
  expect(stderr).toMatch(
    /triple fault.*\n +invalid opcode \(#UD\) at 0x100007 <culprit>.*\n.*#GP.*\n.*#GP.*\n.*#DF.*\n.*#GP/,
  );
  expect(stdout).toMatch(
    /cs = 0x0008 base=0x0+ limit=0xffffffff dpl=0 32-bit code.* tr = .*idtr = +base=0x0+ limit=0x0+\n/s,
  );
  expect(stdout).toContain("0x0010: base=0x00000000 limit=0xffffffff dpl=0 32-bit data");
});
