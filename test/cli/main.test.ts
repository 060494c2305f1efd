import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { silentLog } from "../../src/core/log.ts";
import { createImage, createOverlay, mergeImage } from "../../src/disks/create.ts";
import { runCli, startCli } from "../support/cli.ts";
import { writeGuests } from "../support/programs.ts";
import { scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
writeGuests(cwd);

const run = (line, options) => runCli(line.split(" "), { cwd, ...options });
const start = (line) => startCli(line.split(" "), { cwd });
const stats = () => JSON.parse(readFileSync(join(cwd, "stats"), "utf8"));

test("standard output holds only what the guest printed, and --stats counts its instructions", async () => {
  expect(await run("-Etestmips --stats stats hello")).toMatchObject({ status: 0, stdout: "hello\n", stderr: "" });
  // One to find the console, two for each character, and one to halt.
  expect(stats()).toMatchObject({ instructions: 14, seconds: expect.any(Number), engine: { blocksTranslated: 1 } });
});

test("a refusal is one message with no stack trace, and status 125", async () => {
  const stderr = "gxemul-ts: cannot read missing: no such file or directory.\n";
  expect(await run("-E testmips missing")).toMatchObject({ status: 125, stdout: "", stderr });
});

test("piped input far longer than any buffer arrives whole, and under -D at the same instructions", async () => {
  const text = "0123456789\x03\x02\r\n".repeat(15_000);
  const instructions = async (delay) => {
    const { child, finished } = start("-D -Etestmips --stats stats echo");
    child.stdin.write(text.slice(0, 100_000));
    await setTimeout(delay);
    child.stdin.end(`${text.slice(100_000)}.`);
    expect((await finished).stdout === `> ${text}`).toBe(true);
    return stats().instructions;
  };
  expect(await instructions(100)).toBe(await instructions(0));
});

test("a pipe that is open but silent does not stall a -D run, and is heard later", async () => {
  const { child, waitFor, finished } = start("-D -Etestmips echo");
  await waitFor("> ");
  child.stdin.write("late.");
  expect(await finished).toMatchObject({ status: 0, stdout: "> late" });
});

test("the end of input does not end the run, and a limit does, with status 124", async () => {
  const result = await run("-Etestmips --timeout 0.2 echo", { input: "hi" });
  expect(result).toMatchObject({ status: 124, stderr: "gxemul-ts: stopped at the limit of 0.2 seconds.\n" });
});

test("--max-output cuts at the very byte", async () => {
  expect(await run("-q -Etestmips --max-output 7 chatter")).toMatchObject({
    status: 124,
    stdout: "abcabca",
    stderr: "",
  });
});

test("a crash has status 126", async () => {
  expect(await run("-T -Etestmips absent")).toMatchObject({
    status: 126,
    stderr: expect.stringContaining("0x1e000000"),
  });
});

test.each([
  ["SIGHUP", 129, ({ child }) => child.kill("SIGHUP")],
  ["SIGINT", 130, ({ child }) => child.kill("SIGINT")],
  ["SIGTERM", 143, ({ child }) => child.kill("SIGTERM")],
  ["a closed pipe", 141, ({ child }) => child.stdout.destroy()],
])("%s ends the run quietly, with its files written and its disks flushed", async (_, status, interrupt) => {
  const [base, overlay, merged] = ["base", "overlay", "merged"].map((name) => join(cwd, `${name}${status}`));
  createImage(base, 4096);
  createOverlay(overlay);
  const emulator = startCli(["-Etestmips", "-d", `0:${base}`, "-d", `V0:${overlay}`, "--stats=stats", "writer"], {
    cwd,
  });
  await emulator.waitFor("abc");
  interrupt(emulator);
  expect(await emulator.finished).toMatchObject({ status, stderr: "" });
  expect(stats()).toMatchObject({ reason: "stopped", status });
  await mergeImage({ path: base }, [overlay], merged, silentLog, () => {});
  expect(readFileSync(merged, "latin1")[0]).toBe("W");
});

test("a second SIGHUP does not cut the saving of a snapshot short", async () => {
  const { child, waitFor, finished } = start("-Etestmips -S -M16 --save-state hung-up spin");
  await waitFor("spinning");
  const timer = setInterval(() => child.kill("SIGHUP"), 2);
  await finished;
  clearInterval(timer);
  expect(existsSync(join(cwd, "hung-up"))).toBe(true);
});

test.each([
  ["--memroy 4", "--memory"],
  ["run --timout 4 hello", "--timeout"],
  ["-E tesmips hello", "testmips"],
  ["-E testmips -C R3001 hello", "R3000"],
  ["demo arm -C cortex-a16", "Cortex-A15"],
  ["dmeo", "demo"],
  ["demo mps", "mips"],
  ["disk craete", "create"],
])("%s gets the suggestion %s", async (line, suggestion) => {
  expect(await run(line)).toMatchObject({
    status: 125,
    stderr: expect.stringContaining(`Did you mean "${suggestion}"?`),
  });
});

test("an image is refused while another run has it, and free once that run is killed", async () => {
  expect((await run("disk create image 1M")).status).toBe(0);
  const { child, waitFor, finished } = start("-Etestmips -d image spin");
  await waitFor("spinning");
  const refused = await run("-Etestmips -d image hello");
  child.kill("SIGKILL");
  await finished;
  expect(refused).toMatchObject({ status: 125, stderr: expect.stringContaining(`another run (process ${child.pid})`) });
  expect((await run("-Etestmips -d image hello")).status).toBe(0);
});

test("the machines of a configuration file run together, and the later ones' lines are labelled", async () => {
  const machine = (name, file) => `machine( name(${name}) type(testmips) load(${file}) )\n`;
  writeFileSync(join(cwd, "two.conf"), machine("a", "echo") + machine("b", "hello"));
  expect(await run("-D @two.conf", { input: "in\n." })).toMatchObject({ status: 0, stdout: "> in\n[b] hello\n" });
});
