import type { Bus } from "../../core/bus.ts";
import { type Device, type DeviceRegister, type IoRegion, registers8 } from "../../core/device.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { withBit } from "../interrupt/bitmap.ts";
import { stored } from "../registers.ts";

/** A DMA channel, as the device that it serves sees it. */
export interface DmaChannel {
  /** Whether the guest lets transfers happen. */
  readonly ready: boolean;
  /** `listener` runs when the channel may have become ready. */
  onReady(listener: () => void): void;
  /**
   * Moves bytes between `buffer` and memory, in the direction that the guest programmed.
   * It stops early at the terminal count.
   */
  transfer(buffer: Uint8Array): { readonly moved: number; readonly terminal: boolean };
}

enum Mode {
  Transfer = 0x0c,
  ToMemory = 0x04,
  FromMemory = 0x08,
  AutoInitialise = 0x10,
  Decrement = 0x20,
}

const MEMORY_TO_MEMORY = 0x01;
const CONTROLLER_DISABLED = 0x04;
const SET_BIT = 0x04;
const ALL_CHANNELS = 0x0f;
/** Which of the eight page registers belongs to each channel. */
const PAGE_REGISTER = [7, 3, 1, 2];

/** Intel 8237A DMA controller, with the page registers that a PC/AT adds to it. */
export class I8237 implements Device {
  readonly state = defineState(1, {
    baseAddress: new Uint16Array(4),
    baseCount: new Uint16Array(4),
    address: new Uint16Array(4),
    count: new Uint16Array(4),
    mode: new Uint8Array(4),
    pages: new Uint8Array(8),
    command: 0,
    mask: ALL_CHANNELS,
    terminalCounts: 0,
    highByteNext: false as boolean,
  });

  readonly registers: IoRegion;
  readonly pageRegisters: IoRegion;
  private readonly listeners: (() => void)[] = [];

  /** @param unit The bytes in one transfer. The AT's second controller moves words, and has its ports 2 apart. */
  constructor(
    private readonly memory: Bus,
    private readonly unit: 1 | 2,
    private readonly log: Log,
  ) {
    const { state } = this;
    const table: DeviceRegister[] = [
      ...[0, 1, 2, 3].flatMap((channel) => [
        this.wordRegister(`Address ${channel}`, state.baseAddress, state.address, channel),
        this.wordRegister(`Count ${channel}`, state.baseCount, state.count, channel),
      ]),
      { name: "Status, command", read: () => this.takeStatus(), write: (value) => this.setCommand(value) },
      { name: "Request", write: (value) => value & SET_BIT && log.unsupported("8237 software requests") },
      { name: "Single mask", write: (value) => this.setOneMask(value) },
      { name: "Mode", write: (value) => (state.mode[value & 3] = value) },
      { name: "Clear byte pointer", write: () => (state.highByteNext = false) },
      { name: "Master clear", write: () => this.masterClear() },
      { name: "Clear mask", write: () => this.setMask(0) },
      { name: "All masks", read: () => state.mask, write: (value) => this.setMask(value) },
    ];
    this.registers = registers8(16 * unit, Object.fromEntries(table.map((register, i) => [i * unit, register])));
    this.pageRegisters = registers8(
      8,
      Array.from(state.pages, (_, i) => stored<number>(`Page ${i}`, state.pages, i)),
    );
  }

  channel(index: number): DmaChannel {
    const { state } = this;
    return {
      get ready() {
        return !(state.mask & (1 << index)) && !(state.command & CONTROLLER_DISABLED);
      },
      onReady: (listener) => this.listeners.push(listener),
      transfer: (buffer) => this.transfer(index, buffer),
    };
  }

  private wordRegister(name: string, base: Uint16Array, current: Uint16Array, channel: number): DeviceRegister {
    const nextShift = (): number => {
      this.state.highByteNext = !this.state.highByteNext;
      return this.state.highByteNext ? 0 : 8;
    };
    return {
      name,
      read: () => current[channel] >> nextShift(),
      write: (value) => {
        const shift = nextShift();
        base[channel] = (base[channel] & ~(0xff << shift)) | (value << shift);
        current[channel] = base[channel];
      },
    };
  }

  private transfer(channel: number, buffer: Uint8Array): { moved: number; terminal: boolean } {
    const { state, unit, memory } = this;
    const mode = state.mode[channel];
    // The address wraps within its page: nothing carries into the page register.
    const page = (state.pages[PAGE_REGISTER[channel]] & -unit) << 16;
    for (let moved = 0; moved < buffer.length; moved += unit) {
      const address = page + state.address[channel] * unit;
      const datum = buffer.subarray(moved, moved + unit);
      if ((mode & Mode.Transfer) === Mode.ToMemory) memory.writeBytes(address, datum);
      if ((mode & Mode.Transfer) === Mode.FromMemory) memory.readBytes(address, datum);
      state.address[channel] += mode & Mode.Decrement ? -1 : 1;
      if (state.count[channel]-- === 0) {
        this.reachTerminalCount(channel);
        return { moved: moved + datum.length, terminal: true };
      }
    }
    return { moved: buffer.length, terminal: false };
  }

  private reachTerminalCount(channel: number): void {
    const { state } = this;
    state.terminalCounts |= 1 << channel;
    if (state.mode[channel] & Mode.AutoInitialise) {
      state.address[channel] = state.baseAddress[channel];
      state.count[channel] = state.baseCount[channel];
    } else {
      state.mask |= 1 << channel;
    }
  }

  private takeStatus(): number {
    const status = this.state.terminalCounts;
    this.state.terminalCounts = 0;
    return status;
  }

  private setCommand(value: number): void {
    if (value & MEMORY_TO_MEMORY) this.log.unsupported("8237 memory-to-memory transfers");
    this.state.command = value;
    this.setMask(this.state.mask);
  }

  private setOneMask(value: number): void {
    this.setMask(withBit(this.state.mask, value & 3, (value & SET_BIT) !== 0));
  }

  private setMask(mask: number): void {
    this.state.mask = mask & ALL_CHANNELS;
    for (const listener of this.listeners) listener();
  }

  private masterClear(): void {
    Object.assign(this.state, { command: 0, mask: ALL_CHANNELS, terminalCounts: 0, highByteNext: false });
  }
}
