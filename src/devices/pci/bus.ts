import { bits, sizeMask } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Stateful } from "../../core/state.ts";
import type { Pin } from "./config-space.ts";
import type { PciFunction } from "./function.ts";

/** A device with a PCI function. Both have state, so a board adds both. */
export interface PciDevice extends Stateful {
  readonly pci: PciFunction;
}

export interface PciWiring {
  /** Where BARs appear. */
  readonly io: Bus;
  readonly memory: Bus;
  /** What bus masters reach. */
  readonly dma: Bus;
  /** The wire that a slot's pin is on. Pins that share a wire must get the same object. */
  route(slot: number, pin: Pin): InterruptLine;
}

export interface Plugged {
  readonly slot: number;
  readonly index: number;
  readonly pci: PciFunction;
}

/** The enable bit of a configuration address. */
export const CONFIG_ENABLE = 1 << 31;

/** One PCI bus, number 0, with no bridges to others. */
export class PciBus {
  readonly functions: Plugged[] = [];

  constructor(readonly wiring: PciWiring) {}

  /** Makes `pci` function `index` of the device in `slot`. */
  plug(slot: number, index: number, pci: PciFunction): PciFunction {
    const { io, memory, dma } = this.wiring;
    const plugged = { slot, index, pci };
    this.functions.push(plugged);
    pci.connect({ io, memory, dma, interruptChanged: () => this.drive(this.wireOf(plugged)) });
    return pci;
  }

  /** `address` holds the bus, device, function and register, as in configuration mechanism 1. */
  find(address: number): PciFunction | undefined {
    if (bits(address, 23, 16) !== 0) return undefined;
    for (const { slot, index, pci } of this.functions) {
      if (slot === bits(address, 15, 11) && index === bits(address, 10, 8)) return pci;
    }
    return undefined;
  }

  readConfig(address: number, size: number): number {
    return this.find(address)?.read(address & 0xff, size) ?? sizeMask(size);
  }

  writeConfig(address: number, size: number, value: number): void {
    this.find(address)?.write(address & 0xff, size, value);
  }

  private wireOf({ slot, pci }: Plugged): InterruptLine | undefined {
    const { pin } = pci.description;
    return pin === undefined ? undefined : this.wiring.route(slot, pin);
  }

  private drive(wire: InterruptLine | undefined): void {
    wire?.set(this.functions.some((other) => other.pci.interrupting && this.wireOf(other) === wire));
  }
}
