import { merge } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import { type Device, type DeviceRegister, registers8 } from "../../core/device.ts";
import { defineState } from "../../core/state.ts";
import type { IdeChannel } from "./ide-channel.ts";
import type { IdeDrive } from "./ide-drive.ts";

enum Command {
  Start = 0x01,
  ToMemory = 0x08,
}

enum Status {
  Active = 0x01,
  Error = 0x02,
  Interrupt = 0x04,
  DmaCapable = 0x60,
}

const DESCRIPTOR_SIZE = 8;
const END_OF_TABLE = 1 << 31;
/** A table of descriptors may not cross a boundary of this size, nor a region be larger. */
const SEGMENT = 0x1_0000;

/** The DMA engine of one IDE channel: "Programming Interface for Bus Master IDE Controller", revision 1.0. */
export class IdeBusMaster implements Device {
  readonly state = defineState(1, { command: 0, status: 0, table: 0 });

  readonly registers = registers8(8, {
    0: { name: "BMICOM", read: () => this.state.command, write: (value) => this.setCommand(value) },
    2: { name: "BMISTA", read: () => this.state.status, write: (value) => this.setStatus(value) },
    4: this.tableByte(0),
    5: this.tableByte(8),
    6: this.tableByte(16),
    7: this.tableByte(24),
  });

  /** `memory` gives nothing while the controller may not master the bus. */
  constructor(
    private readonly channel: IdeChannel,
    private readonly memory: () => Bus | undefined,
  ) {
    channel.onDmaRequest = () => this.run();
  }

  /** The channel's interrupt line has risen. */
  noteInterrupt(): void {
    this.state.status |= Status.Interrupt;
  }

  /** Moves all of a command's data, once the drive and the engine are both ready. */
  run(): void {
    const { drive } = this.channel;
    if (!(this.state.status & Status.Active) || !drive?.wantsDma) return;
    const memory = this.memory();
    if (!memory) return;
    this.state.status = (this.state.status & ~Status.Active) | this.walkTable(memory, drive);
    if (drive.data.remaining === 0) drive.blockEnded();
  }

  private tableByte(shift: number): DeviceRegister {
    return {
      name: "BMIDTP",
      read: () => this.state.table >>> shift,
      write: (value) => (this.state.table = merge(this.state.table, (value << shift) & ~3, 0xff << shift)),
    };
  }

  private setCommand(value: number): void {
    const { state } = this;
    if (!(value & Command.Start)) state.status &= ~Status.Active;
    else if (!(state.command & Command.Start)) state.status |= Status.Active;
    state.command = value & (Command.Start | Command.ToMemory);
    this.run();
  }

  private setStatus(value: number): void {
    const kept = this.state.status & ~(value & (Status.Error | Status.Interrupt));
    this.state.status = merge(kept, value, Status.DmaCapable);
  }

  /** Returns the status bits to set. The engine stays active if the table is longer than the data. */
  private walkTable(memory: Bus, { data }: IdeDrive): number {
    const { table } = this.state;
    for (let entry = table; entry < table + SEGMENT; entry += DESCRIPTOR_SIZE) {
      if (!memory.isMemory(entry, DESCRIPTOR_SIZE)) return Status.Error;
      const address = (memory.read(entry, 4) & ~1) >>> 0;
      const control = memory.read(entry + 4, 4);
      const length = control & (SEGMENT - 2) || SEGMENT;
      if (!memory.isMemory(address, Math.min(length, data.remaining))) return Status.Error;
      const moved = data.transfer(length, (piece, done) =>
        data.toDrive ? memory.readBytes(address + done, piece) : memory.writeBytes(address + done, piece),
      );
      if (control & END_OF_TABLE && moved === length) return 0;
      if (data.remaining === 0) return Status.Active;
    }
    return Status.Error;
  }
}
