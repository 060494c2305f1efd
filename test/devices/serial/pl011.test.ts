import { expect, test } from "vitest";
import { Pl011 } from "../../../src/devices/serial/pl011.ts";
import { SerialLine } from "../../../src/machines/ports.ts";
import { listeningLog, probeLine } from "../../support/hardware.ts";

const [DR, FR, CR, IMSC, ICR] = [0, 0x18, 0x30, 0x38, 0x44];
const [RX, TX, RXFE] = [0x10, 0x20, 0x10];

function uart() {
  const [line, irq, sent] = [new SerialLine(), probeLine(), []];
  const log = listeningLog();
  const { registers } = new Pl011(line, irq, log);
  line.onOutput((byte) => sent.push(byte));
  return {
    log,
    line,
    irq,
    sent,
    read: (at) => registers.read(at, 4),
    write: (at, value) => registers.write(at, 4, value),
  };
}

test("the receive interrupt lasts until the last byte is read", () => {
  const { line, irq, read, write } = uart();
  write(IMSC, RX);
  line.deliver(Uint8Array.of(1, 2));
  expect([read(DR), irq.raised, read(DR), irq.raised, read(FR) & RXFE]).toEqual([1, true, 2, false, RXFE]);
});

test("a byte that is sent raises the transmit interrupt, until that is cleared", () => {
  const { irq, sent, write } = uart();
  write(IMSC, TX);
  write(DR, 65);
  expect([sent, irq.raised]).toEqual([[65], true]);
  write(ICR, TX);
  expect(irq.raised).toBe(false);
});

test("a driver that empties the FIFO as it starts loses nothing that was typed ahead", () => {
  const { line, irq, read, write } = uart();
  line.deliver(Uint8Array.of(7));
  write(ICR, RX);
  while (!(read(FR) & RXFE)) read(DR);
  write(IMSC, RX);
  expect([irq.raised, read(DR)]).toEqual([true, 7]);
});

test("in loopback, it receives what it sends", () => {
  const { sent, read, write } = uart();
  write(CR, 0x381);
  write(DR, 9);
  expect([sent, read(DR)]).toEqual([[], 9]);
});

test("a handler that takes one byte and then clears the interrupt gets the whole of a paste", () => {
  const { line, irq, read, write } = uart();
  const received = [];
  write(IMSC, RX);
  line.deliver(Uint8Array.of(1, 2, 3));
  for (; irq.raised; write(ICR, RX)) received.push(read(DR));
  expect(received).toEqual([1, 2, 3]);
});

test("a handler that clears the interrupt and leaves the reading for later is not interrupted again", () => {
  const { line, irq, write } = uart();
  write(IMSC, RX);
  line.deliver(Uint8Array.of(1, 2));
  write(ICR, RX);
  expect(irq.raised).toBe(false);
});

test("in loopback, the modem outputs come back as the inputs", () => {
  const { read, write } = uart();
  const inputs = [0x400, 0x800, 0x1000, 0x2000].map((output) => {
    write(CR, 0x381 | output);
    return read(FR) & 0x107;
  });
  expect(inputs).toEqual([0x2, 0x1, 0x4, 0x100]);
});

test("DMA is reported", () => {
  const { write, log } = uart();
  write(0x48, 1);
  expect(log.missing()).toEqual(["DMA for a PL011"]);
});
