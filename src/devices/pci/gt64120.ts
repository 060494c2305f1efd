import { bits, sizeMask, swapBytes } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import { type DeviceRegister, type IoRegion, registers32 } from "../../core/device.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { CONFIG_ENABLE, type PciBus, type PciDevice } from "./bus.ts";
import { PciFunction } from "./function.ts";

/** The internal registers that do something here. The others keep what is written to them. */
export enum Gt {
  CpuConfiguration = 0x000,
  IoLow = 0x048,
  IoHigh = 0x050,
  Memory0Low = 0x058,
  Memory0High = 0x060,
  InternalSpace = 0x068,
  Memory1Low = 0x080,
  Memory1High = 0x088,
  IoRemap = 0x0f0,
  Memory0Remap = 0x0f8,
  Memory1Remap = 0x100,
  /** The first of four. */
  DmaControl = 0x840,
  TimerControl = 0x864,
  PciCommand = 0xc00,
  InterruptCause = 0xc18,
  InterruptAcknowledge = 0xc34,
  ConfigAddress = 0xcf8,
  ConfigData = 0xcfc,
}

/** The decode registers count in units of 2 MiB. */
export const GT_UNIT = 2 ** 21;

const SIZE = 0x1000;
const LOW_BITS = 0x7fff;
const HIGH_BITS = 0x7f;
const REMAP_BITS = 0x7ff;
const CPU_LITTLE_ENDIAN = 0x1000;
const MASTER_NO_SWAP = 0x0000_0001;
const SLAVE_NO_SWAP = 0x0001_0000;
const MASTER_ABORT = 1 << 18;
const DMA_CHANNEL_ENABLE = 1 << 12;
const TIMER_ENABLES = 0x55;

const WINDOWS = [
  { name: "PCI_0 I/O", space: "io", low: Gt.IoLow, high: Gt.IoHigh, remap: Gt.IoRemap },
  { name: "PCI_0 Memory 0", space: "memory", low: Gt.Memory0Low, high: Gt.Memory0High, remap: Gt.Memory0Remap },
  { name: "PCI_0 Memory 1", space: "memory", low: Gt.Memory1Low, high: Gt.Memory1High, remap: Gt.Memory1Remap },
] as const;

const AFTER_RESET: Readonly<Record<number, number>> = {
  ...{ [Gt.IoLow]: 0x080, [Gt.IoHigh]: 0x0f, [Gt.IoRemap]: 0x080 },
  ...{ [Gt.Memory0Low]: 0x090, [Gt.Memory0High]: 0x1f, [Gt.Memory0Remap]: 0x090 },
  ...{ [Gt.Memory1Low]: 0x790, [Gt.Memory1High]: 0x1f, [Gt.Memory1Remap]: 0x790 },
  [Gt.InternalSpace]: 0x0a0,
};

export interface Gt64120Wiring {
  /** The CPU's address space, where the chip places its own registers and its windows onto PCI. */
  readonly cpuBus: Bus;
  readonly pciBus: PciBus;
  readonly bigEndian: boolean;
  readonly log: Log;
  /** Runs an interrupt acknowledge cycle on PCI, and returns the vector. */
  acknowledge(): number;
}

/** Galileo GT-64120 system controller, as a bridge to PCI. Its registers are little-endian on any CPU. */
export class Gt64120 implements PciDevice {
  readonly state;
  readonly pci = new PciFunction({ vendor: 0x11ab, device: 0x4620, revision: 0x10, classCode: 0x06_00_00 });
  private readonly registers: IoRegion;
  private unmappers: (() => void)[] = [];

  constructor(private readonly wiring: Gt64120Wiring) {
    const words = Uint32Array.from({ length: SIZE / 4 }, (_, index) => AFTER_RESET[4 * index] ?? 0);
    if (!wiring.bigEndian) {
      words[Gt.CpuConfiguration / 4] = CPU_LITTLE_ENDIAN;
      words[Gt.PciCommand / 4] = MASTER_NO_SWAP | SLAVE_NO_SWAP;
    }
    this.state = defineState(1, { words });
    const table = this.table();
    const plain = registers32(SIZE, table, "merge");
    this.registers = {
      ...plain,
      read: (offset, size) =>
        (offset & ~3) === Gt.ConfigData ? this.readConfig(offset & 3, size) : plain.read(offset, size),
      write: (offset, size, value) =>
        (offset & ~3) === Gt.ConfigData ? this.writeConfig(offset & 3, size, value) : plain.write(offset, size, value),
    };
  }

  write(register: Gt, value: number): void {
    this.registers.write(register, 4, value);
  }

  /** RAM wins where a window overlaps it. The I/O window ignores its remap register, as ISA's 16-bit decoders do. */
  restored(): void {
    const { cpuBus, pciBus } = this.wiring;
    for (const unmap of this.unmappers) unmap();
    this.unmappers = WINDOWS.map(({ space, low, high, remap }) => {
      const size = Math.max(0, this.get(high) + 1 - (this.get(low) & HIGH_BITS)) * GT_UNIT;
      const offset = space === "io" ? 0 : this.get(remap) * GT_UNIT;
      return cpuBus.map(this.get(low) * GT_UNIT, pciBus.wiring[space], { size, offset, priority: -2 });
    });
    this.unmappers.push(cpuBus.map(this.get(Gt.InternalSpace) * GT_UNIT, this.registers, { priority: -1 }));
  }

  private get(offset: number): number {
    return this.state.words[offset / 4];
  }

  private set(offset: number, value: number): void {
    this.state.words[offset / 4] = value;
  }

  private table(): Record<number, DeviceRegister> {
    const table: Record<number, DeviceRegister> = {};
    const define = (offset: number, name: string, write = (value: number) => this.set(offset, value)): void => {
      table[offset] = { name, read: () => this.get(offset), write };
    };
    const decoder = (offset: number, name: string, mask: number, remap?: number): void =>
      define(offset, name, (value) => {
        this.set(offset, value & mask);
        if (remap) this.set(remap, value & REMAP_BITS);
        this.restored();
      });
    for (let offset = 0; offset < SIZE; offset += 4) define(offset, Gt[offset] ?? "");
    for (const { name, low, high, remap } of WINDOWS) {
      decoder(low, `${name} Low Decode`, LOW_BITS, remap);
      decoder(high, `${name} High Decode`, HIGH_BITS);
      decoder(remap, `${name} Remap`, REMAP_BITS);
    }
    decoder(Gt.InternalSpace, "Internal Space Decode", LOW_BITS);
    const unmodelled = (offset: number, name: string, enables: number, feature: string): void =>
      define(offset, name, (value) => {
        if (value & enables) this.wiring.log.unsupported(`the GT-64120's ${feature}`);
        this.set(offset, value);
      });
    for (const n of [0, 1, 2, 3]) unmodelled(Gt.DmaControl + 4 * n, `Channel ${n} Control`, DMA_CHANNEL_ENABLE, "DMA");
    unmodelled(Gt.TimerControl, "Timer/Counter Control", TIMER_ENABLES, "timers");
    define(Gt.InterruptCause, "Interrupt Cause", (kept) =>
      this.set(Gt.InterruptCause, this.get(Gt.InterruptCause) & kept),
    );
    table[Gt.InterruptAcknowledge] = { name: "PCI_0 Interrupt Acknowledge", read: this.wiring.acknowledge };
    return table;
  }

  /** The function that the configuration address names. When there is none, the cycle ends in a master abort. */
  private addressed(): PciFunction | undefined {
    const address = this.get(Gt.ConfigAddress);
    const found = address & CONFIG_ENABLE ? this.wiring.pciBus.find(address) : undefined;
    if (!found) this.set(Gt.InterruptCause, this.get(Gt.InterruptCause) | MASTER_ABORT);
    return found;
  }

  /** The chip's own configuration space is never swapped. */
  private swaps(target: PciFunction): boolean {
    return target !== this.pci && !(this.get(Gt.PciCommand) & MASTER_NO_SWAP);
  }

  private configOffset(lane: number, size: number, swapped: boolean): number {
    return 4 * bits(this.get(Gt.ConfigAddress), 7, 2) + (swapped ? Math.max(0, 4 - size - lane) : lane);
  }

  private readConfig(lane: number, size: number): number {
    const target = this.addressed();
    if (!target) return sizeMask(size);
    const swapped = this.swaps(target);
    const value = target.read(this.configOffset(lane, size, swapped), size);
    return swapped ? swapBytes(value, size) : value;
  }

  private writeConfig(lane: number, size: number, value: number): void {
    const target = this.addressed();
    if (!target) return;
    const swapped = this.swaps(target);
    target.write(this.configOffset(lane, size, swapped), size, swapped ? swapBytes(value, size) : value);
  }
}
