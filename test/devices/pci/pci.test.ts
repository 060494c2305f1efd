import { expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { resetState, restoreState, saveState } from "../../../src/core/state.ts";
import { assignResources } from "../../../src/devices/pci/assign.ts";
import { PciBus } from "../../../src/devices/pci/bus.ts";
import { PciFunction } from "../../../src/devices/pci/function.ts";
import { probeLine } from "../../support/hardware.ts";

const region = (size, value) => ({ size, read: () => value, write() {} });

function setUp() {
  const wire = probeLine();
  const bus = new PciBus({ io: new Bus(), memory: new Bus(), dma: new Bus(), route: () => wire });
  const card = (slot) => {
    const bars = [
      { space: "io", target: region(20, slot) },
      { space: "memory", target: region(0x1000, slot), prefetchable: true },
    ];
    const capabilities = [
      { id: 9, body: [1, 2, 3] },
      { id: 5, body: [4] },
    ];
    return bus.plug(
      slot,
      0,
      new PciFunction({ vendor: 0x1234, device: 0x5678, classCode: 0x020000, pin: 0, bars, capabilities }),
    );
  };
  return { bus, wire, ...bus.wiring, cards: [card(3), card(4)] };
}

test("a function answers at its own address only, and its identity is read-only", () => {
  const { bus } = setUp();
  bus.writeConfig(3 << 11, 4, 0);
  const addresses = [3 << 11, 5 << 11, (3 << 11) | (1 << 8), (1 << 16) | (3 << 11)];
  expect(addresses.map((address) => bus.readConfig(address, 4))).toEqual([0x5678_1234, ...Array(3).fill(0xffff_ffff)]);
});

test("writing ones to a BAR shows its size and kind", () => {
  const [card] = setUp().cards;
  const sizes = [0x10, 0x14, 0x18, 0x30].map((offset) => {
    card.write(offset, 4, 0xffff_ffff);
    return card.read(offset, 4);
  });
  expect(sizes).toEqual([0xffff_ffe1, 0xffff_f008, 0, 0]);
});

test("a BAR decodes only while its space is enabled, and follows reset and snapshots", () => {
  const { cards, memory } = setUp();
  const seen = () => memory.read(0x9000_0000, 4);
  cards[0].write(0x14, 4, 0x9000_0000);
  expect(seen()).toBe(0);
  cards[0].write(0x04, 2, 0x02);
  expect(seen()).toBe(3);
  const saved = saveState(cards[0]);
  resetState(cards[0]);
  expect(seen()).toBe(0);
  restoreState(cards[0], saved);
  expect(seen()).toBe(3);
});

test("capabilities are chained from the header", () => {
  const [card] = setUp().cards;
  const found = [card.read(0x06, 2), card.read(0x34, 1), card.read(0x40, 4), card.read(0x48, 4)];
  expect(found).toEqual([0x10, 0x40, 0x0201_4809, 0x04_0005]);
});

test("a shared wire is high while any function that may interrupt does", () => {
  const { cards, wire } = setUp();
  for (const card of cards) card.interrupt.set(true);
  cards[0].interrupt.set(false);
  expect(wire.raised).toBe(true);
  cards[1].write(0x04, 2, 0x400);
  expect([wire.raised, cards[1].read(0x06, 2) & 8]).toEqual([false, 8]);
});

test("firmware gives every BAR its own aligned place, and enables DMA", () => {
  const { bus, cards, io, memory, dma } = setUp();
  expect(cards[0].dma).toBeUndefined();
  assignResources(bus, { io: 0x1004, memory: 0x8000_0000, irq: (slot) => slot + 7 });
  expect([io.read(0x1020, 1), io.read(0x1040, 1), memory.read(0x8000_1000, 1), cards[1].read(0x3c, 1)]).toEqual([
    3, 4, 4, 11,
  ]);
  expect(cards[0].dma).toBe(dma);
});
