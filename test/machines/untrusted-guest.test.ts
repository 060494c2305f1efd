/** Whatever a guest does to a machine, the emulator must neither throw nor hang. */
import { describe, expect, onTestFinished, test } from "vitest";
import { Bus } from "../../src/core/bus.ts";
import { rawProgram } from "../../src/loaders/raw.ts";
import { registry } from "../../src/machines/registry.ts";
import { Machine } from "../../src/session/loop/machine.ts";
import { Dice } from "../support/dice.ts";
import { machineSetup, memoryDisk } from "../support/hardware.ts";
import { SEEDS } from "../support/properties.ts";
import { WildDriver } from "../support/wild-driver.ts";

const LOAD_ADDRESSES = { mips: 0xffff_ffff_8003_0000n, arm: 0x1_0000n, x86: 0x7c00n };
const MEDIA = {
  versatilepb: ["disk"],
  virt: ["disk"],
  pc: ["disk", "cdrom", "floppy"],
  "3max": ["disk", "cdrom", "tape"],
};
const WITHOUT_DMA = ["versatilepb"];

/** Counts DMA on every bus until the test ends. A spy would keep the arguments of each of a million calls. */
function countTransfers() {
  const counter = { transfers: 0 };
  for (const name of ["readBytes", "writeBytes"]) {
    const transfer = Bus.prototype[name];
    Bus.prototype[name] = function (...args) {
      counter.transfers++;
      return transfer.apply(this, args);
    };
    onTestFinished(() => {
      Bus.prototype[name] = transfer;
    });
  }
  return counter;
}

async function build({ name, family, load }, dice) {
  const code = new Uint8Array(0x4000);
  dice.fill(code);
  const address = name === "virt" ? 0x4001_0000n : LOAD_ADDRESSES[family];
  const programs = [rawProgram("random", code, { address, skip: 0, entry: address })];
  const drives = (MEDIA[name] ?? ["disk", "cdrom"]).map((medium, id) => {
    return { disk: memoryDisk(new Uint8Array(1440 * 1024)), medium, id: medium === "floppy" ? 0 : id, boot: false };
  });
  const setup = { programs, drives, screens: 1, memoryMiB: 8, cacheMiB: 4, hotThreshold: 20, reboot: true };
  return { address, machine: new Machine(await load(), machineSetup(setup)) };
}

describe.each(registry)("the CPU of $name", (entry) => {
  test.each(SEEDS)("runs random bytes, with the firmware handling what they cause, seed %i", async (seed) => {
    const dice = new Dice(seed);
    const { machine, address } = await build(entry, dice);
    const [cpu] = machine.board.cpus;
    const start = machine.save();
    for (let round = 0; round < 100; round++) {
      machine.restore(start);
      cpu.pc = address + BigInt(dice.next() & 0x3ffc);
      cpu.run(100);
    }
    expect(cpu.statistics.blocksTranslated).toBeGreaterThan(90);
  });
});

describe.each(registry.filter(({ name }) => !name.startsWith("bare")))("the devices of $name", (entry) => {
  test.each(SEEDS)("take random accesses, input and DMA, seed %i", async (seed) => {
    const dice = new Dice(seed);
    const { machine } = await build(entry, dice);
    const driver = new WildDriver(entry.name, machine.board, dice);
    const start = machine.save();
    const counter = countTransfers();
    for (let episode = 0; episode < 6; episode++) {
      machine.restore(start);
      driver.startDevices();
      for (let burst = 0; burst < 40; burst++) {
        if (burst % 4 === 0) driver.startTransfer();
        const devices = driver.devices();
        const few = [dice.pick(devices), dice.pick(devices), dice.pick(devices)];
        for (let i = 0; i < 150; i++) driver.access(dice.pick(few));
        driver.wait();
      }
      for (const screen of machine.board.screens) screen.refresh();
    }
    expect(counter.transfers > 0).toBe(!WITHOUT_DMA.includes(entry.name));
  });
});
