import { describe, expect, test } from "vitest";
import { Bus } from "../../src/core/bus.ts";
import { registers32 } from "../../src/core/device.ts";
import { Memory } from "../../src/core/memory.ts";
import { defineState, resetState, restoreState, saveState } from "../../src/core/state.ts";
import { manualClock } from "../support/hardware.ts";

describe("a bus", () => {
  const ram = () => new Memory(1 << 20).allocateRam(0x4000);
  const constant = (value) => registers32(4, { 0: { name: "ID", read: () => value } });

  test("a later mapping hides part of an earlier one until it is removed", () => {
    const bus = new Bus();
    bus.map(0, ram());
    bus.write(0x100, 4, 1);
    const remove = bus.map(0x100, constant(2));
    expect([bus.read(0x100, 4), bus.isMemory(0, 0x100), bus.isMemory(0, 0x101)]).toEqual([2, true, false]);
    remove();
    expect(bus.read(0x100, 4)).toBe(1);
  });

  test("a window follows changes on the bus behind it", () => {
    const [outer, inner] = [new Bus(), new Bus()];
    outer.map(0x1000, inner, { offset: 0x8000, size: 0x100 });
    expect(outer.read(0x1010, 4)).toBe(0);
    inner.map(0x8010, constant(7));
    inner.map(0x8100, constant(8));
    expect([outer.read(0x1010, 4), outer.read(0x1100, 4)]).toEqual([7, 0]);
  });

  test("big-endian registers are swapped, and ROM ignores writes", () => {
    const bus = new Bus();
    bus.map(0, ram(), { readOnly: true });
    bus.map(0x8000, constant(0x1122_3344), { bigEndian: true });
    bus.write(0, 4, 5);
    expect([bus.read(0x8000, 4), bus.read(0, 4)]).toEqual([0x4433_2211, 0]);
  });

  test("DMA that runs past the end of memory fails", () => {
    const bus = new Bus();
    bus.map(0, ram());
    expect([0x3ff0, 0x3ff1].map((address) => bus.writeBytes(address, new Uint8Array(16)))).toEqual([true, false]);
  });
});

describe("the clock", () => {
  test("timers fire in order of deadline, and a cancelled one does not", () => {
    const clock = manualClock();
    const fired = [];
    const timers = [30, 10, 20].map((deadline) => {
      const timer = clock.timer(() => fired.push(clock.now()));
      timer.at(deadline);
      return timer;
    });
    timers[1].cancel();
    clock.advance(100);
    expect(fired).toEqual([20, 30]);
  });

  test("a timer that keeps setting itself for now cannot hang it", () => {
    const clock = manualClock();
    const timer = clock.timer(() => timer.at(0));
    timer.at(0);
    clock.fireDue();
    expect(timer.pending).toBe(true);
  });
});

test("declared state is saved, reset and restored in place", () => {
  const clock = manualClock();
  const part = { state: defineState(3, { count: 1, fifo: [], ram: new Uint8Array(2), timer: clock.timer(() => {}) }) };
  const { fifo, ram, timer } = part.state;
  part.state.count = 5;
  fifo.push(8, 9);
  ram[1] = 4;
  timer.at(70);
  const saved = saveState(part);
  resetState(part);
  expect([part.state.count, fifo, ram[1], clock.nextDeadline]).toEqual([1, [], 0, Infinity]);
  restoreState(part, saved);
  expect([saved.version, part.state.count, fifo, ram[1], clock.nextDeadline]).toEqual([3, 5, [8, 9], 4, 70]);
});
