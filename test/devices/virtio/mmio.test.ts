import { describe, expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { Random } from "../../../src/core/random.ts";
import { VirtioBlock } from "../../../src/devices/virtio/block.ts";
import { VirtioEntropy } from "../../../src/devices/virtio/entropy.ts";
import { VirtioKeyboard, VirtioMouse } from "../../../src/devices/virtio/input.ts";
import { virtioMmio } from "../../../src/devices/virtio/mmio.ts";
import { cpuContext, memoryDisk, probeLine } from "../../support/hardware.ts";

const [DESCRIPTORS, AVAILABLE, USED, HEADER, DATA, RESULT] = [0x1000, 0x2000, 0x3000, 0x4000, 0x5000, 0x6000];
const [NOTIFY, ACK, STATUS, CONFIG] = [0x50, 0x64, 0x70, 0x100];
const [NEXT, WRITE, INDIRECT, NEEDS_RESET] = [1, 2, 4, 64];

/** Sets a device up as section 3.1.1 of the specification says, with a queue of 8. */
function driver({ virtio }) {
  const { bus, ram } = cpuContext({ ramMiB: 1, cacheBytes: 0 });
  const irq = probeLine();
  const registers = virtioMmio(virtio, bus, irq);
  const write = (at, value) => registers.write(at, 4, value);
  const steps = [STATUS, 3, 0x24, 1, 0x20, 1, STATUS, 11, 0x38, 8, 0x80, DESCRIPTORS, 0x90, AVAILABLE, 0xa0, USED];
  for (let at = 0, all = [...steps, 0x44, 1, STATUS, 15]; at < all.length; at += 2) write(all[at], all[at + 1]);
  const put = (at, words) => ram.write(at, new Uint8Array(Uint32Array.from(words).buffer));
  /** A descriptor is [address, length, flags, next]. */
  const describe = (at, chain) =>
    put(
      at,
      chain.flatMap(([address, length, flags, next = 0]) => [address, 0, length, flags | (next << 16)]),
    );
  const submit = (chain) => {
    describe(DESCRIPTORS, chain);
    bus.write(AVAILABLE + 2, 2, bus.read(AVAILABLE + 2, 2) + 1);
    write(NOTIFY, 0);
  };
  return { bus, ram, irq, registers, write, put, describe, submit, used: () => bus.read(USED + 2, 2) };
}

describe("a block device", () => {
  const transfer = (flags, length = 512) => [
    [HEADER, 16, NEXT, 1],
    [DATA, length, flags | NEXT, 2],
    [RESULT, 1, WRITE],
  ];

  function blockDriver(readOnly = false) {
    const disk = memoryDisk(
      Uint8Array.from({ length: 2048 }, (_, at) => at >> 9),
      readOnly,
    );
    return { disk, ...driver(new VirtioBlock(disk, "name", silentLog)) };
  }

  test("reads a sector, and interrupts until it is acknowledged", () => {
    const { bus, irq, registers, write, put, submit } = blockDriver();
    put(HEADER, [0, 0, 3, 0]);
    submit(transfer(WRITE));
    expect([registers.read(CONFIG, 4), bus.read(DATA + 511, 1), bus.read(USED + 8, 4), irq.raised]).toEqual([
      4,
      3,
      513,
      true,
    ]);
    write(ACK, 1);
    expect(irq.raised).toBe(false);
  });

  test("writes through an indirect table, and flushes for a driver that cannot ask", () => {
    const { disk, put, describe, submit } = blockDriver();
    put(HEADER, [1, 0, 1, 0]);
    put(DATA, [0x77]);
    describe(0x7000, transfer(0));
    submit([[0x7000, 48, INDIRECT]]);
    expect([disk.bytes[512], disk.flushes]).toEqual([0x77, 1]);
  });

  test.each([
    ["past the end", false, [0, 0, 3, 0], transfer(WRITE, 1024), 1],
    ["for part of a sector", false, [0, 0, 0, 0], transfer(WRITE, 100), 1],
    ["to write a read-only disk", true, [1, 0, 0, 0], transfer(0), 1],
    ["of an unknown type", false, [99, 0, 0, 0], transfer(0), 2],
  ])("answers a request %s with an error", (_, readOnly, header, chain, result) => {
    const { bus, put, submit } = blockDriver(readOnly);
    put(HEADER, header);
    submit(chain);
    expect(bus.read(RESULT, 1)).toBe(result);
  });

  test.each([
    ["a loop", [[HEADER, 16, NEXT, 0]]],
    ["a buffer outside memory", transfer(WRITE, 2 ** 31)],
    ["a link outside the table", [[HEADER, 16, NEXT, 8]]],
    ["an indirect table that names itself", [[DESCRIPTORS, 16, INDIRECT]]],
    ["no status byte", [[HEADER, 16, 0]]],
  ])("asks to be reset after a chain with %s", (_, chain) => {
    const { registers, write, submit, used } = blockDriver();
    submit(chain);
    expect([registers.read(STATUS, 4) & NEEDS_RESET, used()]).toEqual([NEEDS_RESET, 0]);
    write(STATUS, 0);
    expect(registers.read(STATUS, 4)).toBe(0);
  });
});

test("the entropy device gives the bytes of the machine's generator", () => {
  const { ram, submit } = driver(new VirtioEntropy(new Random(5), silentLog));
  const expected = new Uint8Array(16);
  new Random(5).fill(expected);
  submit([[DATA, 16, WRITE]]);
  expect(ram.bytes.slice(DATA, DATA + 16)).toEqual(expected);
});

/** Offers one buffer at a time, and returns the events as [type, code, value]. */
function events({ bus, submit }, count) {
  return Array.from({ length: count }, () => {
    submit([[DATA, 8, WRITE]]);
    return [bus.read(DATA, 2), bus.read(DATA + 2, 2), bus.read(DATA + 4, 4) | 0];
  });
}

test.each([
  ["KeyA", 30],
  ["F12", 88],
  ["ArrowUp", 103],
  ["ContextMenu", 127],
])("the keyboard holds %s, as Linux's key %i, until the driver has room", (name, code) => {
  const keyboard = new VirtioKeyboard(silentLog);
  const guest = driver(keyboard);
  keyboard.key(name, true);
  expect(events(guest, 2).flat()).toEqual([1, code, 1, 0, 0, 0]);
});

test("the mouse sends only what has changed", () => {
  const mouse = new VirtioMouse(silentLog);
  const guest = driver(mouse);
  mouse.move({ dx: -3, dy: 0, wheel: 1, buttons: 2 });
  expect(events(guest, 4).flat()).toEqual([2, 0, -3, 2, 8, -1, 1, 0x111, 1, 0, 0, 0]);
});
