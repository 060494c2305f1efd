import { expect, test } from "vitest";
import { Uart16550 } from "../../../src/devices/serial/uart16550.ts";
import { SerialLine } from "../../../src/machines/ports.ts";
import { listeningLog, manualClock, probeLine } from "../../support/hardware.ts";

const [DATA, IER, IIR, LCR, MCR, LSR, MSR] = [0, 1, 2, 3, 4, 5, 6];

function setUp() {
  const [clock, line, irq, sent] = [manualClock(), new SerialLine(), probeLine(), []];
  const log = listeningLog();
  const { registers } = new Uart16550(clock, line, irq, log);
  line.onOutput((byte) => sent.push(byte));
  const get = (offset) => registers.read(offset, 1);
  return { log, clock, line, irq, sent, get, set: (offset, value) => registers.write(offset, 1, value) };
}

test("DLAB puts the divisor in the place of the data", () => {
  const { get, set, sent } = setUp();
  set(LCR, 0x83);
  set(DATA, 3);
  expect(get(DATA)).toBe(3);
  set(LCR, 0x03);
  set(DATA, 65);
  expect([sent, get(LSR)]).toEqual([[65], 0x60]);
});

test("the transmitter interrupts when enabled and after each byte, until IIR is read", () => {
  const { get, set, irq } = setUp();
  set(IER, 0x02);
  set(DATA, 65);
  expect([irq.edges, get(IIR), irq.raised, get(IIR)]).toEqual([2, 0x02, false, 0x01]);
});

test("input below the trigger level is a timeout, and outranks the transmitter", () => {
  const { get, set, line } = setUp();
  set(IIR, 0x41);
  set(IER, 0x03);
  line.deliver(Uint8Array.of(1, 2, 3, 4));
  expect([get(IIR), get(DATA), get(IIR)]).toEqual([0xc4, 1, 0xcc]);
});

test("a driver's emptying of the receiver loses no input", () => {
  const { get, set, line } = setUp();
  line.deliver(Uint8Array.of(7));
  set(IIR, 0x07);
  expect([get(LSR), get(DATA)]).toEqual([0x60, 0]);
  expect([get(LSR), get(DATA)]).toEqual([0x61, 7]);
});

test("a long paste arrives whole, a FIFO at a time", () => {
  const { clock, get, set, line, irq } = setUp();
  const text = Uint8Array.from({ length: 100 }, (_, i) => i);
  const received = [];
  set(IIR, 0x01);
  set(IER, 0x01);
  line.deliver(text);
  for (; irq.raised; clock.advance(1e6)) while (get(LSR) & 1) received.push(get(DATA));
  expect([received, irq.edges]).toEqual([[...text], 7]);
});

test("loop mode returns data and modem lines, and can overrun", () => {
  const { get, set, sent } = setUp();
  set(MCR, 0x1a);
  expect([get(MSR), get(MSR)]).toEqual([0x92, 0x90]);
  set(DATA, 1);
  set(DATA, 2);
  expect([get(LSR), get(DATA), get(LSR), sent]).toEqual([0x63, 2, 0x60, []]);
});

test("switching the FIFOs on brings the transmitter's interrupt back", () => {
  const { get, set } = setUp();
  set(IER, 0x02);
  expect([get(IIR), get(IIR)]).toEqual([0x02, 0x01]);
  set(IIR, 0x01);
  expect(get(IIR)).toBe(0xc2);
});

test("a break is reported, but not a driver's probing for a later chip", () => {
  const { set, log } = setUp();
  set(LCR, 0xe0);
  expect(log.missing()).toEqual([]);
  set(LCR, 0x43);
  expect(log.missing()).toEqual(["a break on a 16550's line"]);
});
