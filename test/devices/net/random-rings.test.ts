/** Whatever a driver puts in a card's rings, the card neither throws, hangs nor keeps it. */
import { expect, test } from "vitest";
import { silentLog } from "../../../src/core/log.ts";
import { Am7990 } from "../../../src/devices/net/am7990.ts";
import { E1000 } from "../../../src/devices/net/e1000.ts";
import { Pcnet } from "../../../src/devices/net/pcnet.ts";
import { TestEthernet } from "../../../src/devices/test/ether.ts";
import { virtioMmio } from "../../../src/devices/virtio/mmio.ts";
import { VirtioNet } from "../../../src/devices/virtio/net.ts";
import { cardBench, DATAGRAM, onPci } from "../../support/cards.ts";
import { Dice } from "../../support/dice.ts";
import { probeLine } from "../../support/hardware.ts";
import { retainedBytes } from "../../support/memory-growth.ts";

/** Where a card's own registers also appear on its bus, for descriptors to point at. */
const REGISTERS = 0x20_0000;
const ROUNDS = 1500;

const anyAddress = (dice) => dice.pick([dice.below(0x10_0000), REGISTERS + dice.below(32), dice.next()]);
const usualAddress = (dice) => (dice.oneIn(30) ? anyAddress(dice) : 0x2000 + dice.below(0x8_0000));

/** Starts a LANCE on a random block at 0, whose rings lie in random memory. Returns one round of abuse. */
function lanceDriver({ bus, ram }, dice, setCsr, styles) {
  return () => {
    if (dice.oneIn(3)) {
      const style = dice.pick(styles);
      const [size, address] = style ? [16, style === 3 ? 8 : 0] : [8, 0];
      dice.fill(ram.bytes.subarray(0, 0x1000));
      for (let at = 0x100; at < 0x1000; at += size) bus.write(at + address, style ? 4 : 2, usualAddress(dice));
      for (let at = 0x102; !style && at < 0x1000; at += size) bus.write(at, 1, dice.below(8));
      // Most descriptors are the chip's, and start a frame.
      for (let at = style ? 0x107 : 0x103; at < 0x1000; at += size) ram.bytes[at] |= dice.oneIn(4) ? 0 : 0x82;
      bus.write(0, 2, dice.oneIn(4) ? dice.next() : 0);
      const pointer = () =>
        dice.oneIn(20) ? anyAddress(dice) : 0x100 * (1 + dice.below(8)) + (style ? 0 : dice.next() & 0xe000_0000);
      for (const at of style ? [20, 24] : [16, 20]) bus.write(at, 4, pointer());
      for (const [index, value] of [
        [0, 4],
        [58, style],
        [1, 0],
        [2, 0],
        [0, 0x43],
      ])
        setCsr(index, value);
    }
    setCsr(dice.pick([0, 0, 0, 3, 4, 5, 15, 24, 25, 30, 31, 76, 78]), dice.next() & (dice.oneIn(9) ? 0xffff : 0xfffa));
  };
}

const CARDS = {
  Am7990(dice) {
    const bench = cardBench();
    const { registers } = new Am7990(bench.clock, bench.bus, bench.cable, probeLine());
    const setCsr = (index, value) => [index, value].map((word, i) => registers.write(4 - 4 * i, 2, word));
    return { ...bench, region: registers, abuse: lanceDriver(bench, dice, setCsr, [0]) };
  },

  PCnet(dice) {
    const bench = onPci((cable, clock) => new Pcnet(clock, cable));
    const setCsr = (index, value) => [index, value].map((word, i) => bench.region.write(0x12 - 2 * i, 2, word));
    return { ...bench, abuse: lanceDriver(bench, dice, setCsr, [0, 1, 2, 3]) };
  },

  e1000(dice) {
    const bench = onPci((cable) => new E1000(cable));
    const { bus, ram, region } = bench;
    const set = (offset, value) => region.write(offset, 4, value);
    const abuse = () => {
      dice.fill(ram.bytes.subarray(0, 256));
      for (let at = 0; at < 256; at += 16) {
        if (!dice.oneIn(9)) bus.write64(at, BigInt(usualAddress(dice)));
        bus.write(at + 8, 2, dice.below(dice.oneIn(50) ? 0x1_0000 : 600));
        bus.write(at + 10, 1, dice.pick([0, 0x10]));
      }
      for (const control of [0, 0x100, 0x400, 0x5000]) set(control, (dice.next() & ~(control ? 0 : 1 << 26)) | 0x8002);
      for (const ring of [0x2800, 0x3800]) {
        set(ring, dice.oneIn(20) ? anyAddress(dice) : 0);
        set(ring + 8, dice.oneIn(50) ? dice.below(0x1000) : 256);
        if (dice.oneIn(9)) set(ring + 0x10, dice.below(18));
        set(ring + 0x18, dice.below(18));
      }
    };
    return { ...bench, abuse };
  },

  virtio(dice) {
    const bench = cardBench();
    const { bus } = bench;
    const region = virtioMmio(new VirtioNet(bench.cable, silentLog).virtio, bus, probeLine());
    const set = (...pairs) => pairs.map(([offset, value]) => region.write(offset, 4, value));
    const rarely = (usual) => (dice.oneIn(60) ? dice.pick([anyAddress(dice), dice.below(20)]) : usual);
    const restart = () => {
      set([0x70, 0], [0x20, dice.pick([0, 2])], [0x24, 1], [0x20, dice.below(2)]);
      for (const queue of [0, 1]) {
        bus.write(0x102 + 0x100 * queue, 2, 0);
        set([0x30, queue], [0x38, rarely(8)], [0x80, rarely(0)], [0x90, rarely(0x100 + 0x100 * queue)]);
        set([0xa0, rarely(0x400 + 0x100 * queue)], [0x44, 1]);
      }
      set([0x70, 15]);
    };
    const abuse = () => {
      if (region.read(0x70, 4) !== 15) restart();
      for (let at = 0; at < 128; at += 16) {
        const fields = [
          usualAddress(dice),
          0,
          rarely(dice.below(2000)),
          rarely(dice.pick([0, 0, 2, 2, 1, 3])) | (rarely(dice.below(8)) << 16),
        ];
        for (const [i, value] of fields.entries()) bus.write(at + 4 * i, 4, value);
      }
      for (const queue of [0, 1]) {
        const ring = 0x100 + 0x100 * queue;
        for (let i = 0; i < 8; i++) bus.write(ring + 4 + 2 * i, 2, rarely(dice.below(8)));
        bus.write(ring + 2, 2, bus.read(ring + 2, 2) + rarely(1));
        set([0x50, queue]);
      }
    };
    return { ...bench, region, abuse };
  },

  ether(dice) {
    const bench = cardBench();
    const { registers } = new TestEthernet(bench.cable, bench.ram, probeLine(), () => {}, silentLog);
    const abuse = () => {
      registers.write(16, 4, dice.next() >>> dice.below(32));
      registers.write(32, 4, dice.below(3));
    };
    return { ...bench, region: registers, abuse };
  },
};

test.each(Object.keys(CARDS))("%s goes on sending and receiving through random rings, and keeps nothing", (name) => {
  const dice = new Dice(7);
  const { bus, clock, cable, region, abuse } = CARDS[name](dice);
  bus.map(REGISTERS, region);
  const counts = { sent: 0, longest: 0, before: 0 };
  cable.send = ({ length }) => {
    counts.sent++;
    counts.longest = Math.max(counts.longest, length);
  };
  const retained = () => retainedBytes() - cable.backlog.reduce((sum, { length }) => sum + length, 0);
  for (let round = 0; round < ROUNDS; round++) {
    if (round === ROUNDS / 10) counts.before = retained();
    abuse();
    const frame = new Uint8Array(dice.below(dice.oneIn(9) ? 16_384 : 2000));
    frame.set(DATAGRAM.subarray(0, frame.length));
    frame[dice.below(40)] = dice.next();
    if (round % 4 === 0) cable.deliver(frame);
    clock.advance(1e6);
  }
  expect(retained() - counts.before).toBeLessThan(1e6);
  expect(counts.sent).toBeGreaterThan(ROUNDS / 10);
  expect(counts.longest).toBeLessThan(0x1_1010);
  expect(cable.available).toBeLessThan(ROUNDS / 8);
});

test("an e1000 whose ring describes billions of bytes sends a part of them at a time", () => {
  const { bus, cable, region } = onPci((cable) => new E1000(cable));
  let sent = 0;
  cable.send = () => sent++;
  // A context for segments of 8 bytes, and then 60,000 packets of 64 KiB.
  for (const [i, word] of [14, 34, 0x2300_0000, 0x0008_3600].entries()) bus.write(4 * i, 4, word);
  for (let at = 16; at < 960_000; at += 16) bus.write(at + 8, 4, 0x2510_ffff);
  for (const [offset, value] of [
    [0x400, 2],
    [0x3808, 0xf_ff80],
    [0x3818, 60_000],
  ])
    region.write(offset, 4, value);
  expect([sent, region.read(0x3810, 4)]).toEqual([Math.ceil((0xffff - 54) / 8), 2]);
});
