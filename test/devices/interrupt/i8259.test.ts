import { expect, test } from "vitest";
import { I8259Pair } from "../../../src/devices/interrupt/i8259.ts";
import { probeLine } from "../../support/hardware.ts";

function setUp(icw4 = 0x01) {
  const output = probeLine();
  const pic = new I8259Pair(output);
  for (const [chip, vector, icw3] of [
    [pic.master, 0x20, 4],
    [pic.slave, 0x28, 2],
  ]) {
    chip.write(0, 1, 0x11);
    for (const word of [vector, icw3, icw4]) chip.write(1, 1, word);
  }
  const raise = (...irqs) => {
    for (const irq of irqs) pic.line(irq).set(true);
  };
  const read = (chip, ocw3) => {
    chip.write(0, 1, ocw3);
    return chip.read(0, 1);
  };
  return { pic, output, raise, read, eoi: (chip = pic.master) => chip.write(0, 1, 0x20) };
}

test("requests come in order of priority, the slave's in the place of IRQ 2", () => {
  const { pic, raise, eoi } = setUp();
  raise(3, 14, 1);
  const vectors = [1, 2, 3].map(() => {
    const vector = pic.acknowledge();
    eoi(pic.slave);
    eoi();
    return vector;
  });
  expect(vectors).toEqual([0x21, 0x2e, 0x23]);
});

test("an interrupt in service holds back its own and lower levels, but not higher ones", () => {
  const { pic, output, raise, read } = setUp();
  raise(4);
  pic.acknowledge();
  pic.line(4).set(false);
  raise(4, 5);
  expect(output.raised).toBe(false);
  raise(3);
  expect([output.raised, read(pic.master, 0x0a), read(pic.master, 0x0b)]).toEqual([true, 0x38, 0x10]);
});

test("a masked request waits until it is unmasked", () => {
  const { pic, output, raise } = setUp();
  pic.master.write(1, 1, 0x04);
  raise(9);
  expect(output.raised).toBe(false);
  pic.master.write(1, 1, 0);
  expect([output.raised, pic.acknowledge()]).toEqual([true, 0x29]);
});

test("a level-triggered line interrupts again while it is high, and is spurious once it has dropped", () => {
  const { pic, output, raise, read, eoi } = setUp();
  pic.elcr.write(0, 2, 0xffff);
  expect(pic.elcr.read(0, 2)).toBe(0xdef8);
  raise(5);
  pic.acknowledge();
  eoi();
  expect(output.raised).toBe(true);
  pic.line(5).set(false);
  expect([output.raised, pic.acknowledge(), read(pic.master, 0x0b)]).toEqual([false, 0x27, 0]);
});

test("automatic EOI leaves nothing in service", () => {
  const { pic, raise, read } = setUp(0x03);
  raise(1);
  expect([pic.acknowledge(), read(pic.master, 0x0b)]).toEqual([0x21, 0]);
});

test("setting the lowest priority rotates the others", () => {
  const { pic, raise } = setUp();
  pic.master.write(0, 1, 0xc4);
  raise(0, 6);
  expect(pic.acknowledge()).toBe(0x26);
});

test("a poll acknowledges the highest request", () => {
  const { pic, raise, read } = setUp();
  raise(6);
  expect([read(pic.master, 0x0c), read(pic.master, 0x0c), read(pic.master, 0x0b)]).toEqual([0x86, 0, 0x40]);
});

test("in special mask mode, masking the level in service lets lower ones through", () => {
  const { pic, output, raise } = setUp();
  raise(1, 5);
  pic.acknowledge();
  pic.master.write(1, 1, 0x02);
  expect(output.raised).toBe(false);
  pic.master.write(0, 1, 0x68);
  expect(pic.acknowledge()).toBe(0x25);
});
