import { expect, test } from "vitest";
import { Pcnet } from "../../../src/devices/net/pcnet.ts";
import { onPci } from "../../support/cards.ts";

const [RDP, RAP, BDP] = [0x10, 0x12, 0x16];

function rig() {
  const { bus, clock, cable, card, region: ports } = onPci((cable, clock) => new Pcnet(clock, cable));
  const set = (port, index, value) => {
    ports.write(RAP, 2, index);
    ports.write(port, 2, value);
  };
  const words = (address, ...values) => values.map((value, i) => bus.write(address + 4 * i, 4, value));
  const sent = [];
  cable.send = ({ length }) => sent.push(length);
  // Started in the 32-bit style, with two descriptors in each ring.
  words(0x100, 0x1010_0000, 0x0806_0402, 0x0c0a, 0, 0, 0x200, 0x300);
  set(BDP, 20, 2);
  set(RDP, 1, 0x100);
  set(RDP, 0, 0x43);
  set(RDP, 0, 0x140);
  return { bus, clock, cable, card, set, words, sent, status: () => ports.read(RDP, 2) };
}

test("a frame is spread over two buffers, with its length in the last descriptor", () => {
  const { bus, cable, card, words } = rig();
  words(0x200, 0x1000, 0x8000_ffc0, 0, 0, 0x2000, 0x8000_ffc0, 0, 0);
  expect(card.pci.interrupting).toBe(false);
  cable.deliver(Uint8Array.from({ length: 100 }, (_, i) => 2 * i + 2));
  expect([0x206, 0x216, 0x218].map((address) => bus.read(address, 2))).toEqual([0x200, 0x100, 104]);
  expect([bus.read(0x2000, 1), card.pci.interrupting]).toEqual([130, true]);
});

test("a frame is found by polling, with no demand", () => {
  const { clock, words, sent } = rig();
  words(0x300, 0x1000, 0x8300_ffc0);
  clock.advance(1e8);
  expect(sent).toEqual([64]);
});

test("a frame that is too long is reported, and sent", () => {
  const { set, words, sent, status } = rig();
  words(0x300, 0x1000, 0x8300_f000 | (-1519 & 0xfff));
  set(RDP, 0, 0x48);
  expect([sent, status()]).toEqual([[1519], 0xc2f3]);
});

test("a chain with no end is an underflow, which stops the transmitter", () => {
  const { bus, set, words, sent, status } = rig();
  words(0x300, 0x1000, 0x8200_ffc0);
  set(RDP, 0, 0x48);
  expect([sent, status() & 0x10, bus.read(0x306, 2), bus.read(0x308, 4)]).toEqual([[], 0, 0x4200, 0xc000_0000]);
});

test("under LTINTEN, only a marked frame interrupts", () => {
  const { card, set, words } = rig();
  set(RDP, 5, 0x4000);
  const interrupts = [0x8300_ffc0, 0x9300_ffc0].map((flags, index) => {
    words(0x300 + 16 * index, 0x1000, flags);
    set(RDP, 0, 0x48);
    return card.pci.interrupting;
  });
  expect(interrupts).toEqual([false, true]);
});
