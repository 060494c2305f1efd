import { Bus } from "../../src/core/bus.ts";
import { resetState } from "../../src/core/state.ts";
import { Command, Config } from "../../src/devices/pci/config-space.ts";
import { NetworkCable } from "../../src/machines/ports.ts";
import { cpuContext } from "./hardware.ts";

/** UDP to the cable's address, with both checksums right, as `tcpdump -vv` finds. */
export const DATAGRAM = Buffer.from(
  "020406080a0c10203000002008004500001e00010000401166cc0a0000020a00000103e807d0000a77b66869",
  "hex",
);

/** A megabyte of RAM, a clock and a cable. */
export function cardBench() {
  const { bus, ram, clock } = cpuContext({ ramMiB: 1, cacheBytes: 0 });
  return { bus, ram, clock, cable: new NetworkCable(Uint8Array.of(2, 4, 6, 8, 10, 12)) };
}

/** The same, with a PCI card that is a bus master. `region` is its first BAR's. */
export function onPci(create) {
  const bench = cardBench();
  const card = create(bench.cable, bench.clock);
  resetState(card);
  card.pci.connect({ io: new Bus(), memory: new Bus(), dma: bench.bus, interruptChanged() {} });
  card.pci.write(Config.Command, 2, Command.BusMaster);
  return { ...bench, card, region: card.pci.description.bars[0].target };
}
