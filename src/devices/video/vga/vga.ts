import { MiB } from "../../../core/bits.ts";
import { Bus } from "../../../core/bus.ts";
import type { Clock } from "../../../core/clock.ts";
import { type Device, type IoRegion, registers32 } from "../../../core/device.ts";
import type { Ram } from "../../../core/memory.ts";
import type { PciDevice } from "../../pci/bus.ts";
import { type Decoded, PciFunction } from "../../pci/function.ts";
import { DispiRegisters } from "./dispi.ts";
import { VGA_PORTS, vgaPorts } from "./ports.ts";
import { defineVgaState } from "./registers.ts";
import { VgaScreen } from "./screen.ts";
import { VgaWindow, WINDOW } from "./window.ts";

const DISPI_PORTS = 0x1ce;
/** The ports between these two ranges belong to a parallel port. */
const MONOCHROME_PORTS = { base: 0x3b0, size: 0x0c };
const COLOUR_PORTS = { base: 0x3c0, size: 0x20 };

/** Offsets in BAR 2. */
enum Mmio {
  Ports = 0x400,
  Dispi = 0x500,
  Extensions = 0x600,
  Size = 0x1000,
}

enum ByteOrder {
  Little = 0x1e1e_1e1e,
  Big = 0xbebe_bebe,
}

/**
 * A VGA with the Bochs VBE extensions, as the PCI device 1234:1111 that QEMU calls its standard VGA. BAR 0 is video
 * memory, and BAR 2 repeats the registers for machines without I/O ports. The legacy ranges always answer.
 */
export class Vga implements Device, PciDevice {
  static readonly MEMORY_SIZE = 16 * MiB;

  readonly state = defineVgaState();
  /** Ports 0x3b0 to 0x3df. */
  readonly registers: IoRegion;
  readonly screen: VgaScreen;
  readonly pci: PciFunction;
  private readonly window: VgaWindow;
  private readonly dispi: DispiRegisters;

  /** @param rom A video BIOS, to offer as the expansion ROM. */
  constructor(
    readonly memory: Ram,
    clock: Clock,
    rom?: Ram,
  ) {
    const remap = () => this.window.remap();
    this.window = new VgaWindow(this.state, memory);
    this.dispi = new DispiRegisters(this.state, memory, remap);
    this.registers = vgaPorts(this.state, clock, remap);
    this.screen = new VgaScreen(this.state, memory, this.dispi, clock);
    const legacy: Decoded[] = [
      { space: "memory", address: WINDOW.base, target: this.window.bus },
      { space: "io", address: MONOCHROME_PORTS.base, target: this.ports(MONOCHROME_PORTS) },
      { space: "io", address: COLOUR_PORTS.base, target: this.ports(COLOUR_PORTS) },
      { space: "io", address: DISPI_PORTS, target: this.dispiPorts() },
    ];
    this.pci = new PciFunction({
      vendor: 0x1234,
      device: 0x1111,
      revision: 2,
      classCode: 0x03_00_00,
      subsystemVendor: 0x1af4,
      subsystem: 0x1100,
      bars: [
        { space: "memory", target: memory, prefetchable: true },
        undefined,
        { space: "memory", target: this.mmio() },
      ],
      rom,
      decodes: () => legacy,
    });
  }

  restored(): void {
    this.window.remap();
    this.screen.invalidate();
  }

  private ports({ base, size }: typeof COLOUR_PORTS): Bus {
    const ports = new Bus(size);
    ports.map(0, this.registers, { offset: base - VGA_PORTS.base, size });
    return ports;
  }

  /** The index, then the data: at the next port on x86, and at the next even one elsewhere. */
  private dispiPorts(): IoRegion {
    const { dispi } = this.state;
    return {
      size: 4,
      read: (offset) => (offset === 0 ? dispi.index : this.dispi.read(dispi.index)),
      write: (offset, _, value) => {
        if (offset === 0) dispi.index = value & 0xffff;
        else this.dispi.write(dispi.index, value & 0xffff);
      },
    };
  }

  private mmio(): Bus {
    const { state } = this;
    const mmio = new Bus(Mmio.Size);
    // There is no EDID block at offset 0, and a driver must find zeros there.
    mmio.map(0, registers32(Mmio.Size, {}));
    mmio.map(Mmio.Ports, this.ports(COLOUR_PORTS));
    mmio.map(Mmio.Dispi, {
      size: 0x20,
      read: (offset) => this.dispi.read(offset >> 1),
      write: (offset, _, value) => this.dispi.write(offset >> 1, value & 0xffff),
    });
    const extensions = registers32(8, {
      0: { name: "QEXT_SIZE", read: () => extensions.size },
      4: {
        name: "QEXT_BYTEORDER",
        read: () => (state.bigEndianPixels ? ByteOrder.Big : ByteOrder.Little),
        write: (value) => (state.bigEndianPixels = value === ByteOrder.Big),
      },
    });
    mmio.map(Mmio.Extensions, extensions);
    return mmio;
  }
}
