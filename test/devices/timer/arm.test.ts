import { describe, expect, test } from "vitest";
import { MICROSECOND, SECOND } from "../../../src/core/clock.ts";
import { GenericTimer } from "../../../src/devices/timer/generic-timer.ts";
import { Pl031 } from "../../../src/devices/timer/pl031.ts";
import { Sp804 } from "../../../src/devices/timer/sp804.ts";
import { manualClock, probeLine } from "../../support/hardware.ts";

function onBench(create) {
  const [clock, irq] = [manualClock(), probeLine()];
  const { registers } = create(clock, irq);
  return { clock, irq, read: (at) => registers.read(at, 4), write: (at, value) => registers.write(at, 4, value) };
}

describe("the SP804", () => {
  const [LOAD, VALUE, CONTROL, INTCLR, BGLOAD] = [0x20, 0x24, 0x28, 0x2c, 0x38];

  function started(control) {
    const bench = onBench((clock, irq) => new Sp804(clock, 1e6, irq));
    bench.write(LOAD, 100);
    bench.write(CONTROL, control);
    return { ...bench, wait: (ticks) => bench.clock.advance(ticks * MICROSECOND) };
  }

  test("interrupts at zero, and then once a period however late it is acknowledged", () => {
    const { irq, read, write, wait } = started(0xe2);
    wait(99);
    expect([read(VALUE), irq.raised]).toEqual([1, false]);
    wait(31);
    expect([read(VALUE), irq.raised]).toEqual([71, true]);
    write(INTCLR, 0);
    wait(70);
    expect(irq.raised).toBe(false);
    wait(1);
    expect(irq.raised).toBe(true);
  });

  test("stops at zero when it is one-shot", () => {
    const { irq, read, write, wait } = started(0xa3);
    wait(150);
    write(INTCLR, 0);
    wait(1000);
    expect([read(VALUE), irq.edges]).toEqual([0, 1]);
  });

  test("wraps at 16 bits when it runs free, through its prescaler", () => {
    const { read, wait } = started(0x84);
    wait(16 * 102);
    expect(read(VALUE)).toBe(0xfffe);
  });

  test("takes a background load only when it next reloads", () => {
    const { read, write, wait } = started(0xe2);
    write(BGLOAD, 500);
    expect(read(VALUE)).toBe(100);
    wait(101);
    expect(read(VALUE)).toBe(500);
  });
});

test("the PL031 counts seconds from what it is loaded with, and rings at its match", () => {
  const { clock, irq, read, write } = onBench((clock, irq) => new Pl031(clock, irq));
  expect(read(0)).toBe(Date.UTC(2020, 0, 1) / 1000);
  for (const [register, value] of [
    [8, 1000],
    [4, 1003],
    [0x10, 1],
  ])
    write(register, value);
  clock.advance(2.9 * SECOND);
  expect([read(0), irq.raised]).toEqual([1002, false]);
  clock.advance(0.2 * SECOND);
  expect(irq.raised).toBe(true);
  write(0x1c, 1);
  expect(irq.raised).toBe(false);
});

test("the generic timer holds its line from its compare value on, unless it is masked", () => {
  const [clock, physical, virtual] = [manualClock(), probeLine(), probeLine()];
  const { systemRegisters } = new GenericTimer(clock, { physical, virtual });
  const { "0 c14 c3 0": tval, "0 c14 c3 1": ctl, "1 c14": count } = systemRegisters;
  tval.write(625, 0);
  ctl.write(1, 0);
  clock.advance(10 * MICROSECOND - 1);
  expect([virtual.raised, tval.read()]).toEqual([false, 1n]);
  clock.advance(1);
  expect([virtual.raised, physical.raised, count.read(), count.allowsUser(false)]).toEqual([true, false, 625, false]);
  ctl.write(3, 0);
  expect([virtual.raised, ctl.read()]).toEqual([false, 7]);
});
