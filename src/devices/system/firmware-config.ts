import type { Device, IoRegion } from "../../core/device.ts";
import { defineState } from "../../core/state.ts";

export enum ConfigItem {
  Signature = 0x00,
  Features = 0x01,
  CpuCount = 0x05,
  BootMenu = 0x0e,
  MostCpus = 0x0f,
  Directory = 0x19,
  FirstFile = 0x20,
}

const SELECTOR = 0;
const PORT_INTERFACE = 1;
const DIRECTORY_ENTRY = 64;

/** QEMU's firmware configuration device (fw_cfg), by which firmware such as SeaBIOS learns about the machine. */
export class FirmwareConfig implements Device {
  readonly state = defineState(1, { item: 0, offset: 0 });
  private readonly items: Map<number, ArrayLike<number>>;

  /** A 16-bit selector, then a byte of data. Past its end, an item reads as zeros. */
  readonly registers: IoRegion = {
    size: 2,
    read: (offset) => {
      const item = this.items.get(this.state.item) ?? [];
      return offset !== SELECTOR && this.state.offset < item.length ? item[this.state.offset++] : 0;
    },
    write: (offset, _, value) => {
      if (offset === SELECTOR) Object.assign(this.state, { item: value, offset: 0 });
    },
  };

  constructor(cpuCount: number, files: Readonly<Record<string, Uint8Array>>) {
    const text = new TextEncoder();
    const entries = Object.entries(files);
    const directory = new Uint8Array(4 + DIRECTORY_ENTRY * entries.length);
    const view = new DataView(directory.buffer);
    this.items = new Map<number, ArrayLike<number>>([
      [ConfigItem.Signature, text.encode("QEMU")],
      [ConfigItem.Features, [PORT_INTERFACE]],
      [ConfigItem.CpuCount, [cpuCount]],
      [ConfigItem.MostCpus, [cpuCount]],
      [ConfigItem.BootMenu, [0]],
      [ConfigItem.Directory, directory],
    ]);
    view.setUint32(0, entries.length);
    for (const [index, [name, bytes]] of entries.entries()) {
      const at = 4 + DIRECTORY_ENTRY * index;
      view.setUint32(at, bytes.length);
      view.setUint16(at + 4, ConfigItem.FirstFile + index);
      directory.set(text.encode(name), at + 8);
      this.items.set(ConfigItem.FirstFile + index, bytes);
    }
  }
}
