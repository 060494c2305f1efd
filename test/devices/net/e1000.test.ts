import { expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { resetState } from "../../../src/core/state.ts";
import { E1000 } from "../../../src/devices/net/e1000.ts";
import { Command, Config } from "../../../src/devices/pci/config-space.ts";
import { NetworkCable } from "../../../src/machines/ports.ts";
import { Dice } from "../../support/dice.ts";
import { cpuContext } from "../../support/hardware.ts";

test("random rings and offloads are worked through, and the card goes on sending", () => {
  const { bus, ram } = cpuContext();
  const cable = new NetworkCable(Uint8Array.of(2, 4, 6, 8, 10, 12));
  const card = new E1000(cable);
  resetState(card);
  card.pci.connect({ io: new Bus(), memory: new Bus(), dma: bus, interruptChanged() {} });
  card.pci.write(Config.Command, 2, Command.BusMaster);
  const set = (offset, value) => card.pci.description.bars[0].target.write(offset, 4, value);
  const dice = new Dice(7);
  let sent = 0;
  cable.send = () => sent++;
  for (const ring of [0x2800, 0x3800]) set(ring + 8, 256);
  set(0x400, 2);
  for (let i = 0; i < 1000; i++) {
    dice.fill(ram.bytes.subarray(0, 256));
    for (let at = 0; at < 256; at += 16) {
      if (!dice.oneIn(9)) bus.write64(at, BigInt(dice.below(0x10_0000)));
      bus.write(at + 8, 2, dice.below(600));
      bus.write(at + 10, 1, dice.pick([0, 0x10]));
    }
    set(0x100, dice.next());
    for (const tail of [0x2818, 0x3818]) set(tail, dice.below(18));
    cable.deliver(new Uint8Array(dice.below(3000)).fill(0xff));
  }
  expect(sent).toBeGreaterThan(500);
});
