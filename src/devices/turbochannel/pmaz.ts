import { KiB } from "../../core/bits.ts";
import { registers32 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import type { Ram } from "../../core/memory.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { Ncr53c94, type ScsiDma } from "../storage/ncr53c94.ts";
import type { ScsiBus } from "../storage/scsi/bus.ts";
import { optionSlot, wordSpaced } from "./option.ts";

/** PMAZ-AA: a 53C94, whose DMA goes to and from a buffer on the module. */
export class Pmaz implements Stateful, ScsiDma {
  static readonly MEMORY_SIZE = 128 * KiB;

  readonly state = defineState(1, { address: 0 });
  readonly slot = optionSlot("PMAZ-AA", 0xc_0000);
  readonly chip: Ncr53c94;

  constructor(
    private readonly buffer: Ram,
    bus: ScsiBus,
    irq: InterruptLine,
    log: Log,
  ) {
    const setAddress = (value: number) => (this.state.address = value % buffer.size);
    this.chip = new Ncr53c94(bus, this, irq, log);
    this.slot.map(0, wordSpaced(this.chip.registers));
    this.slot.map(0x4_0000, registers32(4, { 0: { name: "DMA Address", write: setAddress } }));
    this.slot.map(0x8_0000, buffer);
  }

  read(into: Uint8Array): void {
    this.walk(into, (piece, at) => piece.set(this.buffer.bytes.subarray(at, at + piece.length)));
  }

  write(data: Uint8Array): void {
    this.walk(data, (piece, at) => this.buffer.write(at, piece));
  }

  /** The address wraps round at the end of the buffer. */
  private walk(bytes: Uint8Array, move: (piece: Uint8Array, at: number) => void): void {
    const { state, buffer } = this;
    for (let done = 0; done < bytes.length; ) {
      const piece = bytes.subarray(done, done + buffer.size - state.address);
      move(piece, state.address);
      done += piece.length;
      state.address = (state.address + piece.length) % buffer.size;
    }
  }
}
