import { expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { resetState } from "../../../src/core/state.ts";
import { Pcnet } from "../../../src/devices/net/pcnet.ts";
import { Command, Config } from "../../../src/devices/pci/config-space.ts";
import { NetworkCable } from "../../../src/machines/ports.ts";
import { Dice } from "../../support/dice.ts";
import { cpuContext } from "../../support/hardware.ts";

const [RDP, RAP, BDP] = [0x10, 0x12, 0x16];

function rig() {
  const { bus, clock, ram } = cpuContext();
  const cable = new NetworkCable(Uint8Array.of(2, 4, 6, 8, 10, 12));
  const card = new Pcnet(clock, cable);
  resetState(card);
  card.pci.connect({ io: new Bus(), memory: new Bus(), dma: bus, interruptChanged() {} });
  card.pci.write(Config.Command, 2, Command.BusMaster);
  const ports = card.pci.description.bars[0].target;
  const set = (port, index, value) => {
    ports.write(RAP, 2, index);
    ports.write(port, 2, value);
  };
  return { bus, ram, cable, card, set };
}

test("a frame is spread over two buffers, with its length in the last descriptor", () => {
  const { bus, cable, card, set } = rig();
  const words = (address, ...values) => values.map((value, i) => bus.write(address + 4 * i, 4, value));
  words(0x100, 0x0010_0000, 0x0806_0402, 0x0c0a, 0, 0, 0x200, 0x300);
  words(0x200, 0x1000, 0x8000_ffc0, 0, 0, 0x2000, 0x8000_ffc0, 0, 0);
  set(BDP, 20, 2);
  set(RDP, 1, 0x100);
  set(RDP, 0, 0x43);
  set(RDP, 0, 0x140);
  expect(card.pci.interrupting).toBe(false);
  cable.deliver(Uint8Array.from({ length: 100 }, (_, i) => 2 * i + 2));
  expect([0x206, 0x216, 0x218].map((address) => bus.read(address, 2))).toEqual([0x200, 0x100, 104]);
  expect([bus.read(0x2000, 1), card.pci.interrupting]).toEqual([130, true]);
});

test("random registers and rings give only frames of a possible size", () => {
  const { ram, cable, set } = rig();
  const [dice, sizes] = [new Dice(5), []];
  cable.send = ({ length }) => sizes.push(length);
  for (let i = 0; i < 5000; i++) {
    if (i % 50 === 0) dice.fill(ram.bytes.subarray(0, 0x2000));
    set(dice.oneIn(9) ? BDP : RDP, dice.pick([1, 2, 15, 20, 24, 25, 30, 31, 76, 78]), dice.pick([0, 0, dice.next()]));
    set(RDP, 0, dice.pick([2, 2, 3, 4, 8]));
    cable.deliver(new Uint8Array(dice.below(200)).fill(0xff));
  }
  expect(sizes.length).toBeGreaterThan(0);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(1536);
});
