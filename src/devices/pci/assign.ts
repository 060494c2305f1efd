import { alignUp } from "../../core/bits.ts";
import type { PciBus } from "./bus.ts";
import { Command, Config, type Pin } from "./config-space.ts";
import { barSize } from "./function.ts";

export interface PciResources {
  /** The lowest free address in each space. */
  readonly io: number;
  readonly memory: number;
  /** The number that the guest is to find in a function's Interrupt Line register. */
  irq(slot: number, pin: Pin): number;
}

/** Does what firmware does before it starts a kernel: gives every BAR an address, and enables every function. */
export function assignResources(bus: PciBus, { io, memory, irq }: PciResources): void {
  const free = { io, memory };
  const bars = bus.functions.flatMap(({ pci }) =>
    (pci.description.bars ?? []).flatMap((bar, index) => (bar ? [{ pci, bar, index }] : [])),
  );
  // With the largest first, alignment leaves no holes.
  for (const { pci, bar, index } of bars.sort((a, b) => barSize(b.bar) - barSize(a.bar))) {
    const address = alignUp(free[bar.space], barSize(bar));
    pci.write(Config.Bar0 + 4 * index, 4, address);
    free[bar.space] = address + barSize(bar);
  }
  for (const { slot, pci } of bus.functions) {
    const { pin } = pci.description;
    if (pin !== undefined) pci.write(Config.InterruptLine, 1, irq(slot, pin));
    pci.write(Config.Command, 2, pci.read(Config.Command, 2) | Command.Io | Command.Memory | Command.BusMaster);
  }
}
