import { describe, expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { Memory } from "../../../src/core/memory.ts";
import { resetState } from "../../../src/core/state.ts";
import { assignResources } from "../../../src/devices/pci/assign.ts";
import { PciBus } from "../../../src/devices/pci/bus.ts";
import { piixIde } from "../../../src/devices/pci/piix-ide.ts";
import { listeningLog, probeLine } from "../../support/hardware.ts";
import { drive, patterned } from "../../support/sample-drives.ts";

const [DATA, ERROR, COUNT, LOW, MID, HIGH, DEVICE, STATUS] = [0, 1, 2, 3, 4, 5, 6, 7].map((offset) => 0x1f0 + offset);
const [CONTROL, BUS_MASTER] = [0x3f6, 0x1000];
const IMAGE = patterned(1 << 20);
const sectors = (first, count) => IMAGE.slice(512 * first, 512 * (first + count));

function setUp(first = drive(IMAGE.slice())) {
  const [io, dma, irq, parts] = [new Bus(), new Bus(), probeLine(), []];
  const ram = new Memory(1 << 21).allocateRam(1 << 20);
  dma.map(0, ram);
  const bus = new PciBus({ io, memory: new Bus(), dma, route: () => irq });
  const log = listeningLog();
  const add = (part) => parts.push(part) && part;
  const pci = bus.plug(1, 1, piixIde({ model: "piix4", drives: [first], irq: () => irq, log, add }));
  for (const part of parts) resetState(part);
  assignResources(bus, { io: BUS_MASTER, memory: 0, irq: () => 0 });
  const set = (port, ...values) => values.map((value, i) => io.write(port + i, 1, value));
  return {
    ...{ log, io, ram, irq, pci, set, disk: first.disk },
    get: (port) => io.read(port, 1),
    command: (code, lba = 0, count = 1) => set(COUNT, count, lba, lba >> 8, lba >> 16, 0xe0, code),
    take: (length) => new Uint8Array(Uint16Array.from({ length: length / 2 }, () => io.read(DATA, 2)).buffer),
    give: (bytes) => new Uint16Array(Uint8Array.from(bytes).buffer).map((word) => io.write(DATA, 2, word)),
    startDma(toMemory, ...regions) {
      const table = regions.flatMap(([address, length], i) => [
        address,
        length | (i === regions.length - 1 ? 1 << 31 : 0),
      ]);
      ram.write(0x100, new Uint8Array(Int32Array.from(table).buffer));
      io.write(BUS_MASTER + 4, 4, 0x100);
      set(BUS_MASTER, toMemory ? 9 : 1);
    },
  };
}

describe("a disk", () => {
  test("takes only the transfer modes that it has, and reports a feature that it lacks", () => {
    const { set, command, get, log } = setUp();
    const status = (feature, count) => {
      set(ERROR, feature);
      command(0xef, 0, count);
      return get(STATUS);
    };
    expect([0x0c, 0x22, 0x42].map((mode) => status(3, mode))).toEqual([0x50, 0x50, 0x50]);
    expect([0x0d, 0x10, 0x45].map((mode) => status(3, mode))).toEqual([0x41, 0x41, 0x41]);
    expect([status(5, 1), log.missing()]).toEqual([0x41, ["ATA feature 0x05"]]);
  });

  test("recalibrates and seeks at any step rate, but not past its end", () => {
    const { command, get } = setUp();
    const error = (code, lba) => command(code, lba) && get(ERROR);
    expect([error(0x1f, 0), error(0x73, 2047), error(0x70, 2048)]).toEqual([0, 0, 0x10]);
  });

  test("has no high-order byte in its Device register", () => {
    const { set, get } = setUp();
    set(DEVICE, 0xa0);
    set(DEVICE, 0xe3);
    set(CONTROL, 0x80);
    expect(get(DEVICE)).toBe(0xe3);
  });

  test("identifies itself, with a checksum", () => {
    const { command, take } = setUp();
    command(0xec);
    const bytes = Buffer.from(take(512));
    expect([bytes.readUInt32LE(120), bytes.readUInt32LE(200), bytes.reduce((a, b) => a + b) % 256]).toEqual([
      2048, 2048, 0,
    ]);
    expect(bytes.subarray(54, 94).swap16().toString()).toMatch(/^GXemul hard disk +$/);
  });

  test("interrupts before each sector that it reads, and not after the last", () => {
    const { command, take, get, irq } = setUp();
    command(0x20, 5, 2);
    for (const sector of [5, 6]) expect([irq.raised, get(STATUS), take(512)]).toEqual([true, 0x58, sectors(sector, 1)]);
    expect([irq.raised, get(STATUS)]).toEqual([false, 0x50]);
  });

  test("interrupts after each block that it writes, and not before the first", () => {
    const { command, give, get, irq, disk } = setUp();
    command(0xc6, 0, 2);
    command(0xc5, 100, 3);
    expect([irq.raised, get(STATUS)]).toEqual([false, 0x58]);
    give(sectors(0, 2));
    expect([irq.raised, get(STATUS)]).toEqual([true, 0x58]);
    give(sectors(2, 1));
    expect([irq.raised, get(STATUS), disk.bytes.slice(51_200, 52_736)]).toEqual([true, 0x50, sectors(0, 3)]);
  });

  test("takes cylinder, head and sector in the geometry that the guest chose", () => {
    const { set, take } = setUp();
    set(COUNT, 17, 0, 0, 0, 0xa3, 0x91);
    set(COUNT, 1, 3, 2, 0, 0xa1, 0x20);
    expect(take(512)).toEqual(sectors((2 * 4 + 1) * 17 + 2, 1));
  });

  test("reaches beyond 2 TiB with 48-bit addresses", () => {
    const offsets = [];
    const { set, get } = setUp({ ...drive(IMAGE), disk: { size: 2 ** 45, read: (offset) => offsets.push(offset) } });
    set(COUNT, 0, 0x04, 0x05, 0);
    set(COUNT, 1, 0x01, 0x02, 0x03, 0x40, 0x24);
    set(CONTROL, 0x80);
    expect([offsets, get(MID)]).toEqual([[0x05_0403_0201 * 512], 5]);
  });

  test("flushes to the host when asked, or after each write once its cache is off", () => {
    const { command, set, give, disk } = setUp();
    command(0xe7);
    set(ERROR, 0x82);
    command(0xef);
    command(0x30);
    give(sectors(0, 1));
    expect(disk.flushes).toBe(2);
  });

  test.each([
    ["a sector past its end", drive(IMAGE), 0x20, 2048, 0x10],
    ["an unknown command", drive(IMAGE), 0x01, 0, 0x04],
    ["a write when read-only", drive(IMAGE, { readOnly: true }), 0x30, 0, 0x04],
    ["a read that the host fails", { ...drive(IMAGE), disk: { size: 4096, read: () => false } }, 0x20, 0, 0x40],
  ])("reports an error for %s", (_, attached, code, lba, error) => {
    const { command, get, irq } = setUp(attached);
    command(code, lba);
    expect([irq.raised, get(STATUS), get(ERROR)]).toEqual([true, 0x41, error]);
  });
});

describe("a channel", () => {
  test("holds an interrupt back while nIEN is set, and the alternate status leaves it", () => {
    const { command, set, get, irq } = setUp();
    set(CONTROL, 0x02);
    command(0x10);
    expect([irq.raised, get(CONTROL)]).toEqual([false, 0x50]);
    set(CONTROL, 0);
    expect(irq.raised).toBe(true);
  });

  test("is busy during a reset, and shows no status for an absent drive", () => {
    const { set, get } = setUp();
    set(CONTROL, 0x04);
    expect(get(STATUS)).toBe(0x80);
    set(CONTROL, 0);
    expect([ERROR, COUNT, LOW, MID, HIGH, STATUS].map(get)).toEqual([1, 1, 1, 0, 0, 0x50]);
    set(DEVICE, 0xb0);
    expect([get(STATUS), get(0x177)]).toEqual([0, 0]);
  });

  test("leaves its ports when PCI I/O is disabled", () => {
    const { pci, io } = setUp();
    pci.write(4, 2, 0);
    expect(io.find(STATUS)).toBeUndefined();
  });
});

describe("DMA", () => {
  test("scatters a read over its regions, once both drive and engine have started", () => {
    const { command, startDma, get, irq, ram } = setUp();
    command(0xc8, 3, 130);
    expect(irq.raised).toBe(false);
    startDma(true, [0x2_0000, 0], [0x1000, 1024]);
    expect([irq.raised, get(BUS_MASTER + 2), get(STATUS)]).toEqual([true, 0x04, 0x50]);
    expect(
      Buffer.concat([ram.bytes.slice(0x2_0000, 0x3_0000), ram.bytes.slice(0x1000, 0x1400)]).equals(sectors(3, 130)),
    ).toBe(true);
  });

  test("writes, and stays active when the table is longer than the data", () => {
    const { command, startDma, get, ram, disk } = setUp();
    ram.write(0x1000, sectors(9, 1));
    startDma(false, [0x1000, 1024]);
    command(0xca, 1);
    expect([get(BUS_MASTER + 2), disk.bytes.slice(512, 1024)]).toEqual([0x05, sectors(9, 1)]);
  });

  test.each([
    ["a table that is too short", [0x1000, 256], 0x00],
    ["a region outside memory", [0x4000_0000, 512], 0x02],
  ])("stops without an interrupt at %s", (_, region, status) => {
    const { command, startDma, get, irq } = setUp();
    command(0xc8);
    startDma(true, region);
    expect([irq.raised, get(BUS_MASTER + 2)]).toEqual([false, status]);
  });
});

describe("a CD-ROM", () => {
  function sendPacket(packet, features = 0) {
    const rig = setUp(drive(IMAGE, { medium: "cdrom", readOnly: true }));
    rig.set(ERROR, features, 0, 0, 0x00, 0x0c, 0xa0, 0xa0);
    expect([rig.get(STATUS), rig.get(COUNT)]).toEqual([0x58, 1]);
    rig.give([...packet, ...Array(12 - packet.length).fill(0)]);
    return rig;
  }
  const READ_TWO_BLOCKS = [0x28, 0, 0, 0, 0, 1, 0, 0, 2];

  test("refuses IDENTIFY DEVICE with its signature", () => {
    const { command, get } = setUp(drive(IMAGE, { medium: "cdrom" }));
    command(0xec);
    expect([STATUS, MID, HIGH].map(get)).toEqual([0x41, 0x14, 0xeb]);
  });

  test("reads in blocks no larger than the host's limit", () => {
    const { get, take, irq } = sendPacket(READ_TWO_BLOCKS);
    for (const [first, count] of [
      [4, 6],
      [10, 2],
    ]) {
      expect([irq.raised, get(STATUS), get(COUNT), get(HIGH)]).toEqual([true, 0x58, 2, 2 * count]);
      expect(take(512 * count)).toEqual(sectors(first, count));
    }
    expect([irq.raised, get(STATUS), get(COUNT)]).toEqual([true, 0x50, 3]);
  });

  test("reads by DMA", () => {
    const { startDma, get, ram } = sendPacket(READ_TWO_BLOCKS, 1);
    startDma(true, [0x1000, 4096]);
    expect([get(BUS_MASTER + 2), get(COUNT), ram.bytes.slice(0x1000, 0x2000)]).toEqual([4, 3, sectors(4, 8)]);
  });

  test("puts the sense key in the error register", () => {
    const { get } = sendPacket([0x2a]);
    expect([get(STATUS), get(ERROR)]).toEqual([0x41, 0x50]);
  });
});
