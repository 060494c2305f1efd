import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { Ram } from "../../src/core/memory.ts";
import { Random } from "../../src/core/random.ts";
import { createMachine } from "../../src/index.ts";
import { registry } from "../../src/machines/registry.ts";
import { piecesOf } from "../../src/state/pages.ts";
import { encodeValue } from "../../src/state/values.ts";
import { runCli } from "../support/cli.ts";
import { openSession } from "../support/session.ts";
import { countingSpec } from "../support/snapshots.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const at = (name) => join(folder, name);
vi.stubEnv("XDG_STATE_HOME", at("home"));

const open = (machine, run = {}) => openSession({ ...run, machines: [machine] }, { say() {} });
const testmips = countingSpec(registry[0], folder);

function stateOf({ guests }, index = 0) {
  const { machine } = guests[index];
  return Object.entries(machine.save()).flatMap(([key, value]) =>
    (key === "parts" ? Object.entries(value) : [[key, value]]).map(
      ([name, part]) => `${name} ${encodeValue([part]).toString("base64")}`,
    ),
  );
}

/** Reads and writes every device's registers at random, and returns what was read. */
function poke({ guests: [{ machine }] }, seed) {
  const random = new Random(seed);
  const { bus, cpus } = machine.board;
  const answers = [];
  for (const space of [bus, cpus[0].ports].filter(Boolean)) {
    for (const { start, end, target } of space.ranges.filter((range) => !(range.target instanceof Ram))) {
      const offsets = Object.keys(target.table ?? {}).map(Number);
      for (let i = 0; i < 24; i++) {
        const offset = offsets.length > 0 ? offsets[random.next() % offsets.length] : random.next() % 256;
        const address = start + (offset % (end - start));
        const size = space === bus && address % 4 === 0 && end - address >= 4 ? 4 : 1;
        if (random.next() & 1) answers.push(`${address.toString(16)}: ${space.read(address, size)}`);
        else space.write(address, size, random.next() >>> (random.next() % 32));
      }
    }
  }
  return answers;
}

test.each(registry)("$name leaves no state out of a snapshot", async (entry) => {
  const saveState = at(`${entry.name}.snapshot`);
  const original = await open({ ...countingSpec(entry, folder), screens: 1 }, { saveState });
  await original.advance(1001);
  poke(original, 1);
  await original.close();
  const resumed = await open({}, { loadState: saveState });
  expect(stateOf(resumed)).toEqual(stateOf(original));
  expect(poke(resumed, 2)).toEqual(poke(original, 2));
  for (const { guests } of [original, resumed]) await guests[0].machine.run(3000);
  expect(stateOf(resumed)).toEqual(stateOf(original));
});

/** With the memories. */
const wholeStateOf = (session) =>
  session.guests.map(({ machine }, index) => [
    stateOf(session, index),
    machine.board.memories.map((ram) => [...piecesOf(ram)].map((piece) => encodeValue(piece).toString("base64"))),
  ]);

/** Runs to each count in turn, with a snapshot and a new session between them. */
async function stateAfter(machines, counts) {
  let state = [];
  for (const [index, maxInstructions] of counts.entries()) {
    const start = index === 0 ? { machines } : { machines: [{ cache: 2 }], loadState: at("relay") };
    const session = await openSession({ ...start, maxInstructions, saveState: at("relay") }, { say() {} });
    await session.run();
    state = wholeStateOf(session);
    await session.close();
  }
  return state;
}

test("several machines are saved together, and go on as if unbroken", async () => {
  const machines = ["testmips", "virt"].map((wanted) =>
    countingSpec(
      registry.find(({ name }) => name === wanted),
      folder,
    ),
  );
  expect(await stateAfter(machines, [1_234_567, 3_000_000])).toEqual(await stateAfter(machines, [3_000_000]));
});

const oneOfEachFamily = registry.filter(({ name }) => ["testmips", "virt", "pc"].includes(name));

test.each(oneOfEachFamily)("$name resumes from each instruction of a delay slot, IT block or REP", async (entry) => {
  const machines = [countingSpec(entry, folder)];
  expect(await stateAfter(machines, [3, 4, 5, 6, 7, 8, 103])).toEqual(await stateAfter(machines, [103]));
});

test("a truncated, corrupted or newer snapshot is refused", async () => {
  await (await createMachine(testmips)).saveState(at("whole"));
  const whole = readFileSync(at("whole"));
  const changed = (index, byte) => Uint8Array.from(whole).with(index, byte);
  for (const [bytes, message] of [
    [whole.subarray(0, 5), /truncated/],
    [whole.subarray(0, 100), /truncated/],
    [whole.subarray(0, -1), /truncated/],
    [changed(60, whole[60] ^ 1), /corrupted/],
    [changed(0, 0), /is not a snapshot/],
    [changed(8, 2), /version 2, which is newer/],
  ]) {
    writeFileSync(at("bad"), bytes);
    await expect(createMachine({ loadState: at("bad") })).rejects.toThrow(message);
  }
  expect(await runCli(["--load-state", at("bad")])).toMatchObject({ status: 125, stdout: "" });
});

async function saveWithDisk(disk, name) {
  const session = await open({ ...testmips, disks: [disk] }, { saveState: at(name) });
  session.guests[0].drives[0].disk.write(512, Buffer.alloc(512, 7));
  await session.close();
}

test("a temporary overlay is kept, and a disk that has changed is refused", async () => {
  writeFileSync(at("a.img"), Buffer.alloc(4096, 1));
  await saveWithDisk(`R:${at("a.img")}`, "a");
  const resumed = await open({}, { loadState: at("a") });
  const bytes = new Uint8Array(1024);
  resumed.guests[0].drives[0].disk.read(0, bytes);
  await resumed.close();
  expect([bytes[511], bytes[512]]).toEqual([1, 7]);
  writeFileSync(at("a.img"), Buffer.alloc(4096, 2));
  await expect(createMachine({ loadState: at("a") })).rejects.toThrow(/a.img has changed.*contents differ/);
});

test("someone else's snapshot opens only the disks that its user names", async () => {
  writeFileSync(at("b.img"), Buffer.alloc(4096, 1));
  await saveWithDisk(at("b.img"), "b");
  vi.stubEnv("XDG_STATE_HOME", at("another home"));
  await expect(createMachine({ loadState: at("b") })).rejects.toThrow(/saved by someone else/);
  writeFileSync(at("copy.img"), readFileSync(at("b.img")));
  await (await createMachine({ loadState: at("b"), disks: [at("copy.img")] })).close();
  expect(existsSync(at("another home"))).toBe(false);
});

test("a snapshot is not written over one of the machine's files", async () => {
  await expect(createMachine({ ...testmips, saveState: testmips.files[0] })).rejects.toThrow(/would be lost/);
});
