import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ARCHITECTURES } from "../../../scripts/guests/architectures.ts";
import { findTool } from "../../../scripts/guests/host.ts";
import { musl, USER_TARGETS, userProgram } from "../../../scripts/guests/user-mode.ts";
import { runProgram } from "../../../src/programs/index.ts";
import { runCli } from "../../support/cli.ts";

const source = (name) => join(import.meta.dirname, "programs", `${name}.c`);
const misbehaving = (architecture) => userProgram(architecture, "misbehave", source("misbehave"), ["-w", "-static"]);
const misbehave = (architecture, how, request = {}) =>
  runProgram({ path: misbehaving(architecture), args: [how], memoryMiB: 32, limits: { seconds: 100 }, ...request });

const CALLS_FLAGS = ["-w", "-O1", "-D_FILE_OFFSET_BITS=64", "-fPIE", "-lm"];

async function compareCalls(architecture, name, flags, libraryRoot) {
  const path = userProgram(architecture, `calls${name}`, source("calls"), [...CALLS_FLAGS, ...flags]);
  const args = ["-L", libraryRoot, path, "argument"];
  const options = { input: "input\n", encoding: "utf8", timeout: 100_000 };
  const { status, stdout } = spawnSync(findTool(USER_TARGETS[architecture].qemu), args, options);
  expect(status).toBe(42);
  expect(await runCli(["run", ...args], { input: options.input })).toMatchObject({ status, stdout, stderr: "" });
}

describe.each(["-static", "-pie"])(
  "with %s, files, memory, signals, processes and threads are as under QEMU",
  (link) => {
    test.each(Object.keys(USER_TARGETS))("for glibc on %s", (architecture) =>
      compareCalls(architecture, link, [link], USER_TARGETS[architecture].libraryRoot),
    );

    test.each(Object.keys(ARCHITECTURES))("for musl on %s", (architecture) => {
      const { libraryRoot, flag } = musl(architecture);
      return compareCalls(architecture, `-musl${link}`, [link, flag], libraryRoot);
    });
  },
);

describe.each(["mipsel", "mips64el", "armhf", "amd64"])("a crash on %s", (architecture) => {
  test("names the cause, the instruction, the registers and the callers", async () => {
    const { status, ending } = await misbehave(architecture, "null");
    expect([status, ending.reason]).toEqual([139, "null pointer: reading address 0x4 (SIGSEGV)"]);
    expect(ending.report).toMatch(/^At \w+ in inner\+\w+\n +(lw|ldr|mov)\b.*\nRegisters:\n[^#]*sp [\da-f]{8}/);
    expect(ending.report.match(/(?<=#\d \w+ in )\w+/g)).toEqual(["inner", "outer", "main"]);
  });

  test.each([
    ["recurse", 139, /^stack overflow/],
    ["divide", 136, /^division by zero/],
    ["constant", 139, /not writable/],
    ["abort", 134, /aborted/],
    ...(architecture === "amd64" ? [] : [["misalign", 135, /^misaligned access/]]),
  ])("%s ends with status %i and says why", async (how, status, reason) => {
    expect(await misbehave(architecture, how)).toMatchObject({
      status,
      ending: { reason: expect.stringMatching(reason) },
    });
  });
});

test.each([
  ["spin", "time", { seconds: 0.3 }],
  ["spin", "instructions", { instructions: 1e6 }],
  ["print", "output", { outputBytes: 1000 }],
  ["fork", "processes", {}],
  ["hog", "memory", {}],
  ["fill", "memory", {}],
  ["pause", "deadlock", {}],
])("%s ends at the limit on %s, and the next run is unharmed", async (how, limit, limits) => {
  const calm = () => misbehave("mipsel", "behave", { deterministic: true });
  const { instructions } = await calm();
  const result = await misbehave("mipsel", how, { limits: { seconds: 100, ...limits } });
  expect(result).toMatchObject({ status: 124, ending: { limit } });
  expect(result.output.length).toBe(limits.outputBytes ?? 0);
  expect(await calm()).toMatchObject({ status: 0, instructions });
});

test("a program gets no socket", async () => {
  expect(await misbehave("mipsel", "socket")).toMatchObject({ status: 1, refusals: ["using the network"] });
});

test("both engines count the same instructions, through signals and threads", async () => {
  const path = userProgram("armhf", "calls-static", source("calls"), [...CALLS_FLAGS, "-static"]);
  const request = { path, args: ["x"], input: Buffer.from("y\n"), deterministic: true, limits: { seconds: 100 } };
  const { instructions } = await runProgram(request);
  expect(await runProgram({ ...request, engine: "interpreter" })).toMatchObject({ status: 42, instructions });
});

test("-u is run, and --strace shows each call with its result", async () => {
  const { status, stderr } = await runCli(["-u", "linux", "--strace", misbehaving("mipsel"), "socket"]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/^100 socket\(2, 2, 0\) = -1 EACCES\n100 exit_group\(1\) = \?\n.*refused using the network$/m);
});

test("a dynamic program without -L is told what it lacks", async () => {
  const { status, stderr } = await runCli(["run", userProgram("armhf", "dynamic", source("misbehave"), ["-w"])]);
  expect(status).toBe(125);
  expect(stderr).toMatch(/ld-linux-armhf.so.3 was not found.\n.*-L/);
});
