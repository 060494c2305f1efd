import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { bootArguments, READY } from "../../../scripts/guests/boot.ts";
import { copy } from "../../../scripts/guests/host.ts";
import { linuxGuest } from "../../../scripts/guests/linux.ts";
import { createMachine } from "../../../src/index.ts";
import { registry } from "../../../src/machines/registry.ts";
import { runCli, startCli } from "../../support/cli.ts";
import { underGdb } from "../../support/gdb.ts";
import { writeGuests } from "../../support/programs.ts";
import { openSession } from "../../support/session.ts";
import { countingSpec } from "../../support/snapshots.ts";
import { scratchFolder } from "../../support/tools.ts";

const cwd = scratchFolder();
const timeout = 600_000;
vi.setConfig({ testTimeout: timeout });
vi.stubEnv("XDG_STATE_HOME", cwd);

const run = (...args) => runCli(args, { cwd, timeout });
const instructions = () => JSON.parse(readFileSync(join(cwd, "stats"), "utf8")).instructions;

async function stateIn(name) {
  const session = await openSession({ loadState: join(cwd, name), machines: [{}] }, { say() {} });
  const [{ machine }] = session.guests;
  const state = machine.save();
  const memories = machine.board.memories.map(({ bytes }) => createHash("sha1").update(bytes).digest("hex"));
  await session.close();
  return { state, memories };
}

function boot(architecture, jobs, modifiers = "R:") {
  const guest = linuxGuest(architecture);
  const disk = join(cwd, "disk.img");
  copy(guest.disk, disk);
  return bootArguments({ ...guest, disk: modifiers + disk }, jobs);
}

test.each(["mipsel", "armhf", "amd64"])(
  "Linux on %s, saved at a random instruction, ends as if unbroken",
  async (architecture) => {
    const args = ["-D", ...boot(architecture, ["boot"])];
    const unbroken = await run(...args, "--stats", "stats", "--save-state", "unbroken");
    const stop = Math.floor(Math.random() * instructions());
    const first = await run(...args, "--max-instructions", `${stop}`, "--save-state", "middle");
    const second = await run("--load-state", "middle", "--save-state", "resumed");
    expect([unbroken.status, first.status, second.status], `at ${stop}: ${second.stderr}`).toEqual([0, 124, 0]);
    expect(first.stdout + second.stdout, `at ${stop}`).toBe(unbroken.stdout);
    expect(await stateIn("resumed"), `at ${stop}`).toEqual(await stateIn("unbroken"));
  },
);

test.each(registry)("$name, resumed in a new process at a random instruction, ends as if unbroken", async (entry) => {
  const [end, stop] = [200_000, 1 + Math.floor(Math.random() * 199_999)];
  for (const [saveState, maxInstructions] of [
    ["unbroken", end],
    ["middle", stop],
  ]) {
    const spec = { ...countingSpec(entry, cwd), maxInstructions, saveState: join(cwd, saveState) };
    const machine = await createMachine(spec);
    await machine.run();
    await machine.close();
  }
  await run("--load-state", "middle", "--max-instructions", `${end}`, "--save-state", "resumed");
  expect(await stateIn("resumed"), `at ${stop}`).toEqual(await stateIn("unbroken"));
});

test("an interactive run on the host's clock replays exactly, and leaves the disk alone", async () => {
  const session = startCli([...boot("armhf", [], ""), "--record", "recording", "--stats", "stats"], { cwd, timeout });
  await session.waitFor(READY);
  session.child.stdin.write("date +%N >/when; sync; cat /proc/uptime; echo $((6*7))x\n");
  await session.waitFor("42x");
  session.child.stdin.write("head -c 9 /dev/urandom | md5sum; poweroff -f\n");
  const recorded = await session.finished;
  const [count, { mtimeMs }] = [instructions(), statSync(join(cwd, "disk.img"))];
  const replayed = await run("--replay", "recording", "--stats", "stats");
  expect(replayed).toMatchObject({ status: 0, stdout: recorded.stdout });
  expect([instructions(), statSync(join(cwd, "disk.img")).mtimeMs]).toEqual([count, mtimeMs]);
});

test("gdb stops in a booting kernel, at its interrupt vector, and steps back", async () => {
  const commands = ["break *0xffff0018", "continue", "stepi", "print/x $pc", "stepi 3", "reverse-stepi 3"];
  const args = boot("armhf", ["boot"]);
  const { transcript, stdout } = await underGdb(args, [], [...commands, "print/x $pc", "monitor walk pc"], timeout);
  expect(transcript).toMatch(/Breakpoint 1, 0xffff0018.*\$1 = (0xffff\w+)\n.*\$2 = \1\n.*L2\[.*is physical/s);
  expect(stdout).not.toContain(READY);
});

test("a kill during a save leaves the previous file whole", async () => {
  writeFileSync(join(cwd, "kept"), "previous");
  const args = [
    "-E",
    "testmips",
    "-S",
    "-M",
    "64",
    writeGuests(cwd).hello,
    "--max-instructions=3",
    "--save-state",
    "kept",
  ];
  const { child, finished } = startCli(args, { cwd });
  const draft = () => statSync(join(cwd, `kept.${child.pid}-1.partial`), { throwIfNoEntry: false });
  const watcher = watch(cwd, () => draft()?.size > 1e6 && child.kill("SIGKILL"));
  expect((await finished).signal).toBe("SIGKILL");
  watcher.close();
  expect(readdirSync(cwd)).toContain(`kept.${child.pid}-1.partial`);
  expect(readFileSync(join(cwd, "kept"), "utf8")).toBe("previous");
});
