import type { Device, IoRegion } from "../../core/device.ts";
import { defineState } from "../../core/state.ts";

enum Item {
  Signature = 0x00,
  Features = 0x01,
  CpuCount = 0x05,
  MostCpus = 0x0f,
}

const SELECTOR = 0;
const PORT_INTERFACE = 1;

/**
 * QEMU's firmware configuration device (fw_cfg), by which firmware such as SeaBIOS learns about the machine.
 * The items that it lacks read as zeros, which say that there are no files and that no boot menu is wanted.
 */
export class FirmwareConfig implements Device {
  readonly state = defineState(1, { item: 0, offset: 0 });
  private readonly items: Readonly<Record<number, ArrayLike<number> | undefined>>;

  /** A 16-bit selector, then a byte of data. */
  readonly registers: IoRegion = {
    size: 2,
    read: (offset) => {
      const item = this.items[this.state.item] ?? [];
      return offset !== SELECTOR && this.state.offset < item.length ? item[this.state.offset++] : 0;
    },
    write: (offset, _, value) => {
      if (offset === SELECTOR) Object.assign(this.state, { item: value, offset: 0 });
    },
  };

  constructor(cpuCount: number) {
    this.items = {
      [Item.Signature]: new TextEncoder().encode("QEMU"),
      [Item.Features]: [PORT_INTERFACE],
      [Item.CpuCount]: [cpuCount],
      [Item.MostCpus]: [cpuCount],
    };
  }
}
