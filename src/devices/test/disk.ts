import { highWord, joinWords, lowWord } from "../../core/bits.ts";
import type { Device, IoRegion } from "../../core/device.ts";
import { type Drive, SECTOR_SIZE } from "../../core/disk.ts";
import type { Log } from "../../core/log.ts";
import type { Ram } from "../../core/memory.ts";
import { defineState } from "../../core/state.ts";
import { anyWidthRegisters } from "./registers.ts";

enum Operation {
  Read = 0,
  Write = 1,
}

/** The test machines' disk controller, `disk`. It moves one sector at once between an IDE drive and its buffer. */
export class TestDisk implements Device {
  static readonly BUFFER_OFFSET = 0x4000;
  /** A whole page, of which the first sector is used. */
  static readonly BUFFER_SIZE = 0x1000;

  readonly state = defineState(1, { offset: 0n, id: 0, operation: 0, status: 0 });
  readonly registers: IoRegion;

  constructor(
    private readonly drives: readonly Drive[],
    private readonly buffer: Ram,
    private readonly log: Log,
  ) {
    const { state } = this;
    this.registers = anyWidthRegisters("disk", log, TestDisk.BUFFER_OFFSET, {
      0x00: { name: "OFFSET", read: () => state.offset, write: (offset) => (state.offset = offset) },
      0x08: {
        name: "OFFSET_HIGH32",
        read: () => highWord(state.offset),
        write: (high) => (state.offset = joinWords(lowWord(state.offset), lowWord(high))),
      },
      0x10: { name: "ID", read: () => state.id, write: (id) => (state.id = lowWord(id)) },
      0x20: { name: "START_OPERATION", read: () => state.operation, write: (value) => this.start(lowWord(value)) },
      0x30: { name: "STATUS", read: () => state.status, write: (status) => (state.status = lowWord(status)) },
    });
  }

  private start(operation: number): void {
    const { state } = this;
    state.operation = operation;
    if (operation === Operation.Read || operation === Operation.Write) state.status = Number(this.transfer(operation));
    else this.log.unsupported("disk: an operation other than read and write");
    state.offset = BigInt.asUintN(64, state.offset + BigInt(SECTOR_SIZE));
  }

  private transfer(operation: Operation): boolean {
    const disk = this.drives.find(({ id }) => id === this.state.id)?.disk;
    if (!disk) return false;
    const offset = Number(this.state.offset);
    const fits = offset + SECTOR_SIZE <= disk.size;
    const sector = this.buffer.bytes.subarray(0, SECTOR_SIZE);
    if (operation === Operation.Write) return fits && !disk.readOnly && disk.write(offset, sector);
    this.buffer.willWrite(0, SECTOR_SIZE);
    sector.fill(0);
    return fits && disk.read(offset, sector);
  }
}
