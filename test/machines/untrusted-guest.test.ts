/** Whatever a guest does, the emulator must neither throw nor hang. `FUZZ_ROUNDS=100` tries more seeds. */
import { describe, expect, test } from "vitest";
import { Ram } from "../../src/core/memory.ts";
import { Random } from "../../src/core/random.ts";
import { rawProgram } from "../../src/loaders/raw.ts";
import { Machine } from "../../src/machines/machine.ts";
import { registry } from "../../src/machines/registry.ts";
import { machineSetup, memoryDisk } from "../support/hardware.ts";

const SEEDS = Array.from({ length: Number(process.env.FUZZ_ROUNDS ?? 1) }, (_, index) => index + 1);
const LOAD_ADDRESSES = { mips: 0x8003_0000n, arm: 0x1_0000n, x86: 0x7c00n };

async function build({ name, family, load }, seed) {
  const code = new Uint8Array(0x4000);
  new Random(seed).fill(code);
  const address = name === "virt" ? 0x4001_0000n : LOAD_ADDRESSES[family];
  const programs = [rawProgram("random", code, { address, skip: 0, entry: address })];
  const drives =
    name === "versatilepb" ? [] : [{ disk: memoryDisk(new Uint8Array(1 << 20)), medium: "disk", id: 0, boot: false }];
  const setup = { programs, drives, seed, screens: 1, memoryMiB: 8, cacheMiB: 4, randomMemory: true, hotThreshold: 20 };
  return { address, machine: new Machine(await load(), machineSetup({ ...setup, reboot: true })) };
}

describe.each(registry)("the CPU of $name", (entry) => {
  test.each(SEEDS)("runs random bytes, seed %i", async (seed) => {
    const { machine, address } = await build(entry, seed);
    const [cpu] = machine.board.cpus;
    const random = new Random(seed);
    for (let round = 0; round < 150; round++) {
      cpu.pc = address + BigInt(random.next() & 0x3ffc);
      cpu.run(100);
    }
    expect(cpu.statistics.blocksTranslated).toBeGreaterThan(0);
  });
});

describe.each(registry.filter(({ name }) => !name.startsWith("bare")))("the devices of $name", (entry) => {
  test.each(SEEDS)("take random accesses to every register, seed %i", async (seed) => {
    const { machine } = await build(entry, seed);
    const { bus, cpus, clock, screens } = machine.board;
    const random = new Random(seed);
    const below = (limit) => random.next() % limit;
    let accesses = 0;
    for (const space of [bus, cpus[0].ports].filter(Boolean)) {
      for (const { start, end } of space.ranges.filter(({ target }) => !(target instanceof Ram))) {
        for (let i = 0; i < 400; i++, accesses++) {
          const size = 1 << below(3);
          const address = start + (below(Math.min(end - start, below(4) ? 0x100 : 2 ** 24)) & -size);
          if (below(3)) space.write(address, size, random.next() >>> (8 * below(4)));
          else space.read(address, size);
        }
        clock.fireDue();
      }
    }
    for (const screen of screens) screen.refresh();
    expect(accesses).toBeGreaterThan(0);
  });
});
