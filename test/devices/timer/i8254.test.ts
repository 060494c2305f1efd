import { expect, test } from "vitest";
import { I8254 } from "../../../src/devices/timer/i8254.ts";
import { manualClock, probeLine } from "../../support/hardware.ts";

const TICK = 1e9 / 1_193_182;

function setUp(counter, mode, count, bcd = 0) {
  const [clock, irq] = [manualClock(), probeLine()];
  const pit = new I8254(clock, irq);
  const { read, write } = pit.registers;
  const load = (value) => [value & 0xff, value >> 8].map((byte) => write(counter, 1, byte));
  clock.advance(TICK / 2);
  pit.setGate(2, true);
  write(3, 1, (counter << 6) | 0x30 | (mode << 1) | bcd);
  load(count);
  const tick = (ticks) => clock.advance(ticks * TICK);
  const outputs = (ticks) =>
    Array.from({ length: ticks }, () => {
      const level = Number(pit.output(counter));
      tick(1);
      return level;
    }).join("");
  return { pit, irq, tick, load, outputs, read, write, count: () => read(counter, 1) | (read(counter, 1) << 8) };
}

test.each([
  [0, "0000111111"],
  [2, "1110111011"],
  [3, "1100110011"],
  [4, "1111011111"],
])("mode %i with a count of 4 gives the data sheet's waveform", (mode, waveform) => {
  expect(setUp(2, mode, 4).outputs(10)).toBe(waveform);
});

test.each([
  [1, "000011"],
  [5, "111101"],
])("mode %i waits for a rising gate", (mode, waveform) => {
  const { pit, outputs } = setUp(2, mode, 4);
  expect(outputs(6)).toBe("111111");
  pit.setGate(2, false);
  pit.setGate(2, true);
  expect(outputs(6)).toBe(waveform);
});

test.each([
  [0, 1],
  [2, 100],
  [3, 100],
  [4, 1],
])("counter 0 in mode %i interrupts %i times in 100 periods", (mode, times) => {
  const { irq, tick } = setUp(0, mode, 1193);
  tick(119_301);
  expect(irq.edges).toBe(times);
});

test("a latched count stands still until it has been read", () => {
  const { tick, write, count } = setUp(0, 2, 1000);
  tick(100);
  write(3, 1, 0x00);
  tick(100);
  expect([count(), count()]).toEqual([900, 800]);
});

test("a low gate pauses mode 0, which counts on past zero", () => {
  const { pit, tick, count } = setUp(2, 0, 50);
  tick(10);
  pit.setGate(2, false);
  tick(1000);
  pit.setGate(2, true);
  tick(41);
  expect(count()).toBe(0xffff);
});

test("a new count in mode 2 waits for the end of the period", () => {
  const { tick, load, count } = setUp(0, 2, 100);
  tick(10);
  load(500);
  expect(count()).toBe(90);
  tick(95);
  expect(count()).toBe(495);
});

test("read-back gives the status, and then the count, here in BCD", () => {
  const { tick, read, write, count } = setUp(1, 0, 0x1000, 1);
  tick(1);
  write(3, 1, 0xc4);
  expect([read(1, 1), count()]).toEqual([0x31, 0x0999]);
});

test("Null Count is set from the writing of a count, even the same one, until the period ends", () => {
  const { load, tick, read, write } = setUp(0, 2, 10);
  const nullCount = () => {
    write(3, 1, 0xe2);
    return read(0, 1) & 0x40;
  };
  tick(3);
  load(10);
  expect(nullCount()).toBe(0x40);
  tick(8);
  expect(nullCount()).toBe(0);
});
