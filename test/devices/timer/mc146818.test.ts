import { expect, test } from "vitest";
import { Clock } from "../../../src/core/clock.ts";
import { resetState } from "../../../src/core/state.ts";
import { Mc146818 } from "../../../src/devices/timer/mc146818.ts";
import { listeningLog, manualClock, probeLine } from "../../support/hardware.ts";

const [A, B, C] = [10, 11, 12];
const SECOND = 1e9;

function setUp(clock = manualClock(Date.UTC(2024, 1, 28, 23, 59, 58))) {
  const irq = probeLine();
  const log = listeningLog();
  const rtc = new Mc146818(clock, irq, log);
  resetState(rtc);
  return { log, rtc, clock, irq, time: () => [9, 8, 7, 6, 4, 2, 0].map((index) => rtc.read(index)) };
}

test("it counts in BCD into a leap day", () => {
  const { clock, time } = setUp();
  expect(time()).toEqual([0x24, 0x02, 0x28, 4, 0x23, 0x59, 0x58]);
  clock.advance(2 * SECOND);
  expect(time()).toEqual([0x24, 0x02, 0x29, 5, 0, 0, 0]);
});

test("binary and 12-hour modes change how the time reads", () => {
  const { rtc, time } = setUp();
  rtc.write(B, 0x04);
  expect(time()).toEqual([24, 2, 28, 4, 0x80 | 11, 59, 58]);
});

test("SET stops the clock, which then goes on from what was written", () => {
  const { rtc, clock, time } = setUp();
  rtc.write(B, 0x82);
  for (const [index, value] of [
    [7, 0x31],
    [8, 0x12],
    [9, 0x99],
    [6, 7],
  ])
    rtc.write(index, value);
  clock.advance(5 * SECOND);
  rtc.write(B, 0x02);
  clock.advance(3 * SECOND);
  expect(time()).toEqual([0, 1, 1, 1, 0, 0, 1]);
});

test("UIP is high only just before the seconds change", () => {
  const { rtc, clock } = setUp();
  const sample = (step) => {
    clock.advance(step);
    return [rtc.read(0), rtc.read(A)];
  };
  expect([0.99e9, 0.0099e9, 0.0002e9].map(sample)).toEqual([
    [0x58, 0x26],
    [0x58, 0xa6],
    [0x59, 0x26],
  ]);
});

test("the first update comes half a second after the divider is released", () => {
  const { rtc, clock } = setUp();
  rtc.write(A, 0x76);
  clock.advance(3.3 * SECOND);
  rtc.write(A, 0x26);
  clock.advance(0.49 * SECOND);
  expect(rtc.read(0)).toBe(0x58);
  clock.advance(0.02 * SECOND);
  expect(rtc.read(0)).toBe(0x59);
});

test("a periodic interrupt comes at its rate, and only after register C was read", () => {
  const { rtc, clock, irq } = setUp();
  rtc.write(A, 0x28);
  rtc.write(B, 0x42);
  clock.advance(SECOND / 2);
  expect([irq.edges, rtc.read(C), irq.raised]).toEqual([1, 0xc0, false]);
  for (let step = 0; step < 1000; step++) {
    clock.advance(SECOND / 1000);
    rtc.read(C);
  }
  expect(irq.edges).toBe(257);
});

test("periodic interrupts that a busy host missed are made up for", () => {
  let now = 0;
  const { rtc, clock, irq } = setUp(new Clock({ now: () => now, deadlineMoved() {} }, 0));
  rtc.write(A, 0x28);
  rtc.write(B, 0x42);
  for (now = SECOND / 2; now <= SECOND; now += 50_000) {
    clock.fireDue();
    if (irq.raised) rtc.read(C);
  }
  expect(irq.edges).toBe(256);
});

test("the alarm rings at its time, with any hour", () => {
  const { rtc, clock, irq } = setUp();
  for (const [index, value] of [
    [1, 0x05],
    [3, 0x00],
    [5, 0xff],
    [A, 0x20],
    [B, 0x22],
  ])
    rtc.write(index, value);
  clock.advance(6.9 * SECOND);
  expect(irq.raised).toBe(false);
  clock.advance(0.2 * SECOND);
  expect([irq.raised, rtc.read(C)]).toEqual([true, 0xb0]);
});

test("the ports reach the RAM, whatever the NMI bit", () => {
  const { registers } = setUp().rtc;
  registers.write(0, 2, 0x5ac0);
  registers.write(0, 1, 0x40);
  expect(registers.read(1, 1)).toBe(0x5a);
});

test("without SET, the 31st can be written in February if the month follows before the next update", () => {
  const { rtc, clock, time } = setUp();
  rtc.write(7, 0x31);
  rtc.write(8, 0x12);
  clock.advance(SECOND);
  expect(time().slice(0, 3)).toEqual([0x24, 0x12, 0x31]);
});

test("daylight saving is reported", () => {
  const { rtc, log } = setUp();
  rtc.write(B, 0x03);
  expect(log.missing()).toEqual(["the MC146818's daylight saving"]);
});
