import { sizeMask } from "../../core/bits.ts";
import type { Device, IoRegion } from "../../core/device.ts";
import { defineState } from "../../core/state.ts";
import { CONFIG_ENABLE, type PciBus } from "./bus.ts";

const DATA = 4;
const RESET_CONTROL = 1;
const ADDRESS_BITS = CONFIG_ENABLE | 0xff_fffc;

/** PCI configuration mechanism 1, at ports 0xcf8 to 0xcff. */
export class PciConfigPorts implements Device {
  readonly state = defineState(1, { address: 0 });

  readonly registers: IoRegion = {
    size: 8,
    read: (offset, size) => {
      if (offset === 0 && size === 4) return this.state.address;
      if (offset === RESET_CONTROL) return this.resetControl.read(0, 1);
      return this.selects(offset, size) ? this.pci.readConfig(this.target(offset), size) : sizeMask(size);
    },
    write: (offset, size, value) => {
      if (offset === 0 && size === 4) this.state.address = (value & ADDRESS_BITS) >>> 0;
      else if (offset === RESET_CONTROL) this.resetControl.write(0, 1, value & 0xff);
      else if (this.selects(offset, size)) this.pci.writeConfig(this.target(offset), size, value);
    },
  };

  /** Only a whole word reaches the address register. A byte at 0xcf9 goes on to the PIIX's `resetControl`. */
  constructor(
    private readonly pci: PciBus,
    private readonly resetControl: IoRegion,
  ) {}

  private selects(offset: number, size: number): boolean {
    return offset >= DATA && offset + size <= this.registers.size && (this.state.address & CONFIG_ENABLE) !== 0;
  }

  private target(offset: number): number {
    return (this.state.address & ~CONFIG_ENABLE) + offset - DATA;
  }
}
