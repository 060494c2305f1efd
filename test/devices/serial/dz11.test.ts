import { expect, test } from "vitest";
import { Dz11 } from "../../../src/devices/serial/dz11.ts";
import { SerialLine } from "../../../src/machines/ports.ts";
import { manualClock, probeLine } from "../../support/hardware.ts";

const [CSR, RBUF, TCR, TDR] = [0, 8, 16, 24];

function setUp(csr) {
  const [irq, sent] = [probeLine(), []];
  const lines = [0, 1, 2, 3].map(() => new SerialLine());
  for (const [index, line] of lines.entries()) line.onOutput((byte) => sent.push([index, byte]));
  const { registers } = new Dz11(manualClock(), lines, irq);
  const set = (offset, value, size = 2) => registers.write(offset, size, value);
  set(CSR, csr);
  return { lines, irq, sent, set, get: (offset) => registers.read(offset, 2) };
}

test("the transmit scanner takes the enabled lines in turn", () => {
  const { set, get, sent, irq } = setUp(0x4020);
  expect([get(CSR), irq.raised]).toEqual([0x4020, false]);
  set(TCR, 0b1010);
  expect([get(CSR), irq.raised]).toEqual([0xc120, true]);
  for (const byte of [1, 2, 3]) set(TDR, byte);
  expect(sent).toEqual([
    [1, 1],
    [3, 2],
    [1, 3],
  ]);
});

test("the bytes for DTR and breaks neither send nor disable a line", () => {
  const { set, get, sent } = setUp(0x20);
  set(TCR, 0x08, 1);
  set(TCR + 1, 0x04, 1);
  set(TDR + 1, 0, 1);
  expect([get(TCR), sent]).toEqual([0x0408, []]);
});

test("input waits for its line's receiver, and then names the line", () => {
  const { set, get, lines, irq } = setUp(0x60);
  lines[3].deliver(Uint8Array.of(65));
  expect([irq.raised, get(RBUF)]).toEqual([false, 0]);
  set(RBUF, 0x1e1b);
  expect([irq.raised, get(CSR), get(RBUF), get(RBUF), irq.raised]).toEqual([true, 0xe0, 0x8341, 0, false]);
});

test.each([0x20, 0x60])("a console that only polls gets its input, with CSR %i", (csr) => {
  const { get, lines } = setUp(csr);
  lines[3].deliver(Uint8Array.of(65));
  for (let poll = 0; poll < 100; poll++) get(CSR);
  expect(get(RBUF)).toBe(0x8341);
});

test("maintenance mode loops each line back, and a clear ends it", () => {
  const { set, get, sent } = setUp(0x28);
  set(TCR, 0x04);
  set(TDR, 9);
  expect([get(RBUF), sent]).toEqual([0x8209, []]);
  set(CSR, 0x10);
  expect([get(CSR), get(TCR)]).toEqual([0, 0]);
});
