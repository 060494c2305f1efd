/** Packets and their replies, as gdb's manual has them under "Remote Protocol". */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parseResumption } from "../../src/debug/gdb/resumption.ts";
import { fromGdbSignal, toGdbSignal } from "../../src/debug/gdb/signals.ts";
import { elf, mipsCode, ORIGIN } from "../support/programs.ts";
import { client, listening } from "../support/stub.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
/** gdb's numbers, in hex, for registers of a MIPS. */
const MIPS = { t0: "8", pc: "22", status: "23" };
const word = (value) => Buffer.from(Uint32Array.of(value).buffer).toString("hex");
const at = (offset) => (ORIGIN + offset).toString(16);

async function start(...args) {
  const emulator = await listening([...args, "--gdb", "0"], { cwd });
  onTestFinished(() => void emulator.child.kill("SIGKILL"));
  const socket = emulator.dial();
  return { ...emulator, socket, ask: client(socket) };
}

function startMips(source, ...options) {
  writeFileSync(join(cwd, "mips"), elf(mipsCode(source)));
  return start("-E", "testmips", "-C", "4Kc", "-M16", "-D", ...options, "mips");
}

const COUNTING = "again: addiu t0,t0,1; b again; nop";

test("each thread takes the first action of vCont that fits it", () => {
  const parsed = (actions) => {
    const { signals, ...rest } = parseResumption(actions, [2, 1, 3]);
    return { ...rest, signals: Object.fromEntries(signals) };
  };
  expect(parsed("S1e:3;c")).toEqual({ stepped: 3, isLocked: false, signals: { 1: 0, 2: 0, 3: 10 } });
  expect(parsed("c:1")).toEqual({ stepped: undefined, isLocked: true, signals: { 1: 0 } });
  expect(parsed("C0e")).toEqual({ stepped: undefined, isLocked: false, signals: { 1: 0, 2: 14, 3: 0 } });
  for (const actions of ["t:1", "c:9", "C07", "r10,20"]) expect(() => parsed(actions)).toThrow();
});

test("signals have the numbers of gdb's `info signals`", () => {
  expect([7, 10, 17, 19, 33, 34, 64].map(toGdbSignal)).toEqual([10, 30, 20, 17, 45, 46, 78]);
  for (let signal = 0; signal <= 64; signal++) expect(fromGdbSignal(toGdbSignal(signal))).toBe(signal);
});

test("a breakpoint stops where the CPU stands, and where nothing can be fetched", async () => {
  const { ask } = await startMips(COUNTING);
  expect(await ask(`Z1,${at(0)},4`, "c")).toBe("T05hwbreak:;thread:1;");
  expect(await ask(`p${MIPS.pc}`)).toBe(word(ORIGIN));
  expect(await ask("Z0,1000,4", `P${MIPS.pc}=${word(0x1000)}`, "c")).toBe("T05swbreak:;thread:1;");
  expect(await ask(`p${MIPS.pc}`)).toBe(word(0x1000));
});

test("a breakpoint that is not gdb's stops once each time round", async () => {
  const { ask } = await startMips(COUNTING, "-p", `0x${at(4)}`);
  expect(await ask("c", "c")).toBe("T05thread:1;");
  expect(await ask(`p${MIPS.t0}`)).toBe(word(1));
});

test("a write that a register cannot take is refused", async () => {
  const { ask } = await startMips(COUNTING);
  expect([await ask(`P0=${word(1)}`), await ask(`P0=${word(0)}`), await ask("P8=12")]).toEqual(["E01", "OK", "E01"]);
});

test("a step back finds the changes that were made before the instruction", async () => {
  const { ask } = await startMips(COUNTING);
  expect(await ask("s", `P${MIPS.t0}=${word(41)}`, "s", `p${MIPS.t0}`)).toBe(word(42));
  expect(await ask("bs", `p${MIPS.t0}`)).toBe(word(41));
  expect(await ask("bs", `p${MIPS.t0}`)).toBe(word(0));
  expect(await ask("s", "s", `p${MIPS.t0}`)).toBe(word(42));
});

test("a change at the first instruction of an interrupt's handler is repeated there", async () => {
  const { ask } = await startMips(`ori t0,zero,50; mtc0 t0,11; ori t0,zero,0x8001; mtc0 t0,12; ${COUNTING}`);
  await ask("Z0,80000180,4", "c", "z0,80000180,4", `P${MIPS.pc}=${word(ORIGIN + 20)}`, "s", "s", "s");
  const registers = await ask("g");
  expect(await ask("bc")).toContain("replaylog:begin");
  const EXL = 2;
  while ((await ask(`p${MIPS.status}`)) !== word(0x8001 | EXL)) await ask("s");
  expect(await ask(`p${MIPS.pc}`)).toBe(word(ORIGIN + 20));
  expect(await ask("s", "s", "s", "g")).toBe(registers);
});

test("a CPU that vCont does not name stays where it is, even at a breakpoint", async () => {
  const START_SECOND = `lui t2,0xb100; lui t3,0x8001; ori t3,t3,28; sw t3,0x30(t2); ori t3,zero,1; sw t3,0x20(t2)`;
  const { ask } = await startMips(`${START_SECOND}; ${COUNTING}`, "-n2");
  await ask(`Z0,${at(28)},4`, "c", `z0,${at(28)},4`);
  expect(await ask("vCont;s:2", `Z0,${at(28)},4`, "vCont;c:2")).toBe("T05swbreak:;thread:2;");
  expect(await ask(`p${MIPS.t0}`)).toBe(word(1));
  expect([await ask("Hg1", `p${MIPS.t0}`), await ask(`p${MIPS.pc}`)]).toEqual([word(0), word(ORIGIN + 28)]);
});

test("a guest stays stopped for the next gdb after a disconnection, and runs on after a detachment", async () => {
  const { ask, socket, dial, finished } = await startMips(COUNTING, "--max-instructions", "100000");
  await ask("s", "s");
  await once(socket.end(), "close");
  const next = client(dial());
  expect(await next("?", `p${MIPS.t0}`)).toBe(word(1));
  await next("D");
  expect((await finished).status).toBe(124);
});

test("in extended mode a run that was killed starts again", async () => {
  const { ask, socket, finished } = await startMips(COUNTING);
  expect(await ask("!", "s", "s", "vKill;1", "vRun;;61")).toBe("E01");
  expect(await ask("vRun;", `p${MIPS.pc}`)).toBe(word(ORIGIN));
  await ask("vKill;1");
  socket.end();
  expect((await finished).status).toBe(0);
});

test("an empty ARM takes a program, and a Thumb address before the CPSR that says so", async () => {
  const { ask } = await start("-E", "virt", "-M16");
  const MOVS_R0_42 = "2a20";
  expect(await ask(`M40010002,2:${MOVS_R0_42}`, `Pf=${word(0x4001_0002)}`, `P10=${word(0x1f3)}`, "s", "p0")).toBe(
    word(42),
  );
});

test("a change to the top of the x87's stack leaves each ST(i) as gdb has written it", async () => {
  const { ask } = await start("-E", "pc", "-M16");
  const ONE = "0000000000000080ff3f";
  expect(await ask(`P18=${ONE}`, `P21=${word(7 << 11)}`, "p18")).toBe(ONE);
  expect(await ask("p21")).toBe(word(7 << 11));
});
