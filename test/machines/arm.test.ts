import { expect, test } from "vitest";
import { families } from "../../src/cpus/families.ts";
import { DeviceTree, flatten, unflatten } from "../../src/firmware/device-tree.ts";
import { parseProgram } from "../../src/loaders/formats.ts";
import { rawProgram } from "../../src/loaders/raw.ts";
import { testarm } from "../../src/machines/arm/test-machines.ts";
import { versatilepb } from "../../src/machines/arm/versatilepb.ts";
import { virt } from "../../src/machines/arm/virt.ts";
import { Machine } from "../../src/session/loop/machine.ts";
import { littleEndian } from "../support/arm-cpu.ts";
import { listeningLog, machineSetup, memoryDisk } from "../support/hardware.ts";

const [LOOP, SEMIHOST, HVC] = [0xeaff_fffe, 0xef12_3456, 0xe140_0070];
const bytesOf = (words) => Uint8Array.from(littleEndian(words));

/** The words are a file with no format, which a board puts 64 KiB into RAM. */
function boot(definition, words, overrides = {}) {
  const programs = [parseProgram("kernel", bytesOf(words), families)];
  const machine = new Machine(definition, machineSetup({ programs, memoryMiB: 8, cacheMiB: 2, ...overrides }));
  const { bus, cpus } = machine.board;
  const read = (address, length) => Buffer.from(Array.from({ length }, (_, i) => bus.read(address + i, 1)));
  const output = [];
  machine.board.serial(0).onOutput((byte) => output.push(byte));
  return { machine, bus, cpus, read, output, r: cpus[0].regs.r };
}

const text = (node, name) => Buffer.from(node.properties.get(name)).toString();

test("a program on testarm can return, which halts the machine", async () => {
  const programs = [rawProgram("f", bytesOf([0xe12f_ff1e]), { address: 0x8000n, skip: 0, entry: 0x8000n })];
  expect(await boot(testarm, [0], { programs }).machine.run(100)).toEqual({ reason: "poweredOff", status: 0 });
});

test("versatilepb hands a kernel its number, and a tagged list", () => {
  const { read, r } = boot(versatilepb, [LOOP], { bootArguments: "abc", initrd: Uint8Array.of(1, 2, 3) });
  const tags = [5, 0x5441_0001, 1, 4096, 0, 4, 0x5441_0002, 8 << 20, 0, 4, 0x5442_0005, 4 << 20, 3, 3, 0x5441_0009];
  expect([r[0].low, r[1].low, r[2].low]).toEqual([0, 0x183, 0x100]);
  expect(read(0x100, 72)).toEqual(Buffer.from(bytesOf([...tags, 0x63_6261, 0, 0])));
  expect([...read(4 << 20, 3)]).toEqual([1, 2, 3]);
});

test("the device tree of virt has a framebuffer only when there is a screen", () => {
  const nodes = (screens) => {
    const { read, r } = boot(virt, [LOOP], { screens });
    return [...unflatten(read(r[2].low, 4096)).root.children.keys()];
  };
  expect(nodes(1)).toContain("framebuffer@10000000");
  expect(nodes(0)).not.toContain("framebuffer@10000000");
});

test("a tree from --dtb keeps its nodes, and gets the memory and the command line", () => {
  const given = new DeviceTree();
  given.root.set({ "#address-cells": 1, "#size-cells": 1 }).child("mine", { compatible: "a,b" });
  const { read, r } = boot(versatilepb, [LOOP], { deviceTree: flatten(given), bootArguments: "quiet" });
  const { children } = unflatten(read(r[2].low, 4096)).root;
  expect([text(children.get("mine"), "compatible"), text(children.get("chosen"), "bootargs")]).toEqual([
    "a,b\0",
    "quiet\0",
  ]);
  expect(Buffer.from(children.get("memory@0").properties.get("reg")).toString("hex")).toBe("0000000000800000");
});

test("a part of the real board that is left out is reported by name, and is still absent", async () => {
  const log = listeningLog();
  const { bus, machine } = boot(versatilepb, [LOOP], { log, haltOnAbsentMemory: true });
  bus.read(0x1001_000e, 2);
  expect([log.missing(), (await machine.run(10)).reason]).toEqual([["the SMC91C111 Ethernet controller"], "crashed"]);
});

test("versatilepb has a card in a slot for each drive, and refuses a third", () => {
  const drives = (count) => Array.from({ length: count }, (_, id) => ({ disk: memoryDisk(new Uint8Array(4096)), id }));
  const { bus } = boot(versatilepb, [LOOP], { drives: drives(1) });
  const statusAfterAppCmd = (base) => {
    bus.write(base + 0x0c, 4, 0x440 | 55);
    return bus.read(base + 0x34, 4);
  };
  expect([0x1000_5000, 0x1000_b000].map(statusAfterAppCmd)).toEqual([0x40, 0x04]);
  expect(bus.read(0x1000_0048, 4)).toBe(1);
  expect(() => boot(versatilepb, [LOOP], { drives: drives(3) })).toThrow(/two slots for SD cards, not 3/);
});

test("the device tree has a seed that repeats unless the key is secret, and is new after a reboot", async () => {
  const seedOf = ({ read, r }) => unflatten(read(r[2].low, 4096)).root.child("chosen").properties.get("rng-seed");
  const booted = boot(virt, [HVC], { reboot: true });
  const first = seedOf(booted);
  expect([first.length, seedOf(boot(virt, [HVC]))]).toEqual([32, first]);
  expect(seedOf(boot(virt, [HVC], { secretKey: () => new Uint8Array(32).fill(7) }))).not.toEqual(first);
  booted.r[0].low = 0x8400_0009;
  await booted.machine.run(2);
  expect(seedOf(booted)).not.toEqual(first);
});

test("what cannot be booted is refused with its cause", () => {
  const blob = flatten(new DeviceTree());
  for (let length = 0; length < blob.length; length += 4) {
    expect(() => unflatten(blob.subarray(0, length))).toThrow(/not a whole device tree blob/);
  }
  expect(() => boot(virt, [LOOP], { initrd: new Uint8Array(5 << 20) })).toThrow(/RAM disk does not fit.*Raise -M/s);
  expect(() => boot(virt, [LOOP], { programs: [] })).toThrow(/nothing to run/);
  expect(() => boot(virt, [0x5619_0527, 0, 0, 0xff, ...new Array(20).fill(0)])).toThrow(
    /uImage that has been cut short/,
  );
});

test("PSCI starts a second CPU once, with its context", async () => {
  const { machine, cpus, r } = boot(virt, [HVC, LOOP], { cpus: 2 });
  const cpuOn = async () => {
    for (const [n, value] of [0x8400_0003, 1, 0x4001_0004, 77].entries()) r[n].low = value;
    cpus[0].pc = 0x4001_0000n;
    await machine.run(machine.instructions + 50_000);
    return r[0].low;
  };
  expect([await cpuOn(), await cpuOn()]).toEqual([0, -4]);
  expect([cpus[1].regs.r[0].low, cpus[1].pc]).toEqual([77, 0x4001_0004n]);
});

function semihostingCall(operation, block, semihosting = true) {
  const booted = boot(versatilepb, [SEMIHOST, LOOP], { semihosting });
  booted.bus.writeBytes(0x2000, bytesOf(block));
  booted.r[0].low = operation;
  booted.r[1].low = 0x2000;
  return booted;
}

test("semihosting prints only when it is asked for", async () => {
  const calls = [true, false].map((enabled) => semihostingCall(4, [0x6968], enabled));
  for (const { machine } of calls) await machine.run(1);
  expect(calls.map(({ output }) => Buffer.from(output).toString())).toEqual(["hi", ""]);
});

test.each([
  ["SYS_OPEN", 0x01],
  ["SYS_REMOVE", 0x0e],
  ["SYS_SYSTEM", 0x12],
])("semihosting refuses %s of a host's file", async (_, operation) => {
  const { machine, r } = semihostingCall(operation, [0x200c, 0, 1, 0x2e]);
  await machine.run(1);
  expect(r[0].low).toBe(-1);
});

test.each([
  [HVC, 0x8400_0005, "PSCI function 0x84000005"],
  [SEMIHOST, 0x12, "semihosting operation 0x12"],
])("a call that the firmware lacks fails, and is reported: %#", async (instruction, number, name) => {
  const log = listeningLog();
  const { machine, r } = boot(virt, [instruction, LOOP], { log, semihosting: true });
  r[0].low = number;
  await machine.run(1);
  expect([r[0].low, log.missing()]).toEqual([-1, [name]]);
});

test("a semihosted read waits for input, and takes one line", async () => {
  const { machine, r, read } = semihostingCall(6, [1, 0x3000, 10]);
  const running = machine.run(10);
  machine.input({ kind: "serial", port: 0, bytes: Buffer.from("ab\rcd") });
  await running;
  expect([r[0].low, read(0x3000, 4).toString()]).toEqual([7, "ab\n\0"]);
});
