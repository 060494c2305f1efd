import { expect, test } from "vitest";
import { rawProgram } from "../../src/loaders/raw.ts";
import { testmips } from "../../src/machines/mips/test-machines.ts";
import { Machine } from "../../src/session/loop/machine.ts";
import { SpinDetector } from "../../src/session/loop/spin.ts";
import { machineSetup } from "../support/hardware.ts";
import { mipsCode, ORIGIN } from "../support/programs.ts";

/** Register s1 points at free memory. */
function boot(source) {
  const address = BigInt(ORIGIN);
  const program = rawProgram("loop", mipsCode(`lui s1,0x8002; ${source}`), { address, skip: 0, entry: address });
  const setup = { programs: [program], bigEndian: false, cpu: "R3000", memoryMiB: 4, cacheMiB: 4, countedTime: false };
  return new Machine(testmips, machineSetup(setup));
}

function isFoundIdle(source) {
  const { cpus, memories, clock } = boot(source).board;
  const [cpu] = cpus;
  cpu.engine.mayEndEarly = true;
  const detector = new SpinDetector(cpu, memories, clock, (budget) => cpu.run(budget));
  return Array.from({ length: 200 }).some(() => cpu.run(1000) > 0 && detector.isSpinning());
}

test.each([
  ["does nothing", true, "again: b again; nop"],
  ["waits for a word to change", true, "again: lw t0,0(s1); nop; beq t0,zero,again; nop"],
  ["takes a lock and gives it back", true, "again: sw s1,0(s1); b next; nop; next: b again; sw zero,0(s1)"],
  ["counts in a register", false, "again: b again; addiu t0,t0,1"],
  ["counts in memory", false, "again: lw t0,0(s1); nop; addiu t0,t0,1; sw t0,0(s1); b again; or t0,zero,zero"],
  [
    "counts in video memory",
    false,
    "lui s1,0xb200; again: lw t0,0(s1); nop; addiu t0,t0,1; sw t0,0(s1); b again; or t0,zero,zero",
  ],
  ["polls a device", false, "again: lb zero,0(s0); b again; nop"],
  ["prints", false, "again: b again; sb zero,0(s0)"],
])("a loop that %s is idle: %s", (_, idle, source) => {
  expect(isFoundIdle(source)).toBe(idle);
});

/** Waits for the console's interrupt, whose handler at 0x80000080 is a copy of the last two instructions. */
const HALT_AT_KEY = `
  lui t0,0x8000; lui t1,0x8001; lw t2,60(t1); lw t3,64(t1); sw t2,0x80(t0); sw t3,0x84(t0);
  ori t0,zero,0x401; mtc0 t0,12; again: b again; nop; nop; nop; nop; sb zero,16(s0); nop`;

test("a machine stops executing an idle loop, and wakes for input", async () => {
  const machine = boot(HALT_AT_KEY);
  const outcome = machine.run();
  const isAsleep = async () => {
    const before = machine.instructions;
    await new Promise((resolve) => setTimeout(resolve, 20));
    return machine.instructions === before;
  };
  await expect.poll(isAsleep, { timeout: 20_000 }).toBe(true);
  machine.input({ kind: "serial", port: 0, bytes: Uint8Array.of(1) });
  expect(await outcome).toEqual({ reason: "poweredOff", status: 0 });
});

/** Starts the timer, and waits until a handler that never acknowledges it has counted to 50 in k1. */
const COUNT_INTERRUPTS = `
  b start; nop; mfc0 k0,14; addiu k1,k1,1; jr k0; rfe;
  start: lui t0,0x8000; lui t1,0x8001; ${[0, 4, 8, 12].map((at) => `lw t2,${16 + at}(t1); sw t2,${0x80 + at}(t0)`).join("; ")};
  lui t0,0xb500; ori t1,zero,200; sw t1,0x100(t0); ori t0,zero,0x1001; mtc0 t0,12;
  again: sltiu t0,k1,50; bne t0,zero,again; nop; sb zero,16(s0); nop`;

test("a loop is not idle while an interrupt is only held back for some instructions", async () => {
  expect(await boot(COUNT_INTERRUPTS).run()).toEqual({ reason: "poweredOff", status: 0 });
});

test("a run to a number of instructions executes an idle loop", async () => {
  expect(await boot("again: b again; nop").run(2e7)).toEqual({ reason: "instructionLimit" });
});
