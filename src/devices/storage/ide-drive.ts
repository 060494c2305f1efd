import { hex } from "../../core/bits.ts";
import type { Log } from "../../core/log.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { type DataPhase, dataPhaseState } from "./data-phase.ts";

export enum AtaStatus {
  Error = 0x01,
  DataRequest = 0x08,
  SeekComplete = 0x10,
  Ready = 0x40,
  Busy = 0x80,
}

export enum AtaError {
  Aborted = 0x04,
  NotFound = 0x10,
  Uncorrectable = 0x40,
}

/** The registers of the command block, by their offsets. */
export enum TaskFile {
  Data = 0,
  Features = 1,
  Count = 2,
  LbaLow = 3,
  LbaMid = 4,
  LbaHigh = 5,
  Device = 6,
  Command = 7,
}

enum Feature {
  EnableWriteCache = 0x02,
  TransferMode = 0x03,
  DisableWriteCache = 0x82,
}

/** Reverting to power-on defaults, and reading ahead, each off and on. Neither changes what a guest sees. */
const HARMLESS_FEATURES = [0x66, 0xcc, 0x55, 0xaa];

/** The high five bits of a transfer mode. */
enum ModeKind {
  DefaultPio = 0,
  Pio = 1,
  MultiwordDma = 4,
  UltraDma = 8,
}

/** As IDENTIFY reports them. */
const FASTEST_MODES: Readonly<Record<number, number | undefined>> = {
  [ModeKind.DefaultPio]: 1,
  [ModeKind.Pio]: 4,
  [ModeKind.MultiwordDma]: 2,
  [ModeKind.UltraDma]: 2,
};

export interface AtaCommand {
  readonly name: string;
  run(log: Log): void;
}

export type AtaCommands = Readonly<Record<number, AtaCommand | undefined>>;

const IDLE = AtaStatus.Ready | AtaStatus.SeekComplete;
const DIAGNOSTIC_PASSED = 0x01;
const IDENTIFY_WORDS = 256;
const CHECKSUM_SIGNATURE = 0xa5;
const POWER_MODE_ACTIVE = 0xff;

/** What hard disks and packet devices share on an IDE cable (ATA/ATAPI-6). Commands take no time. */
export abstract class IdeDrive implements Stateful {
  readonly state = defineState(1, {
    /** Each register keeps what was written before in its high byte, for 48-bit commands. */
    taskFile: new Uint16Array(8),
    status: 0,
    error: 0,
    interrupt: false as boolean,
    /** The bytes left of the block that DRQ announced. */
    blockLeft: 0,
    /** The size of the current command's blocks, or 0 if it uses DMA. */
    blockSize: 0,
    data: dataPhaseState(),
    transferMode: ModeKind.MultiwordDma * 8 + 2,
    writeCache: true as boolean,
    /** A disk's sectors per block of READ MULTIPLE, and the geometry that the guest chose (0 for its own). */
    multiple: 16,
    heads: 0,
    sectors: 0,
    /** Whether a packet device is in a packet's data phase. */
    inPacket: false as boolean,
  });

  /** Hears when `state.interrupt` has changed. */
  onInterrupt: () => void = () => {};

  protected abstract readonly commands: AtaCommands;

  private readonly common: AtaCommands = {
    0xe0: { name: "STANDBY IMMEDIATE", run: () => this.complete() },
    0xe1: { name: "IDLE IMMEDIATE", run: () => this.complete() },
    0xe2: { name: "STANDBY", run: () => this.complete() },
    0xe3: { name: "IDLE", run: () => this.complete() },
    0xe5: { name: "CHECK POWER MODE", run: () => this.checkPowerMode() },
    0xe6: { name: "SLEEP", run: () => this.complete() },
    0xef: { name: "SET FEATURES", run: (log) => this.setFeatures(log) },
  };

  /** The data of the current command. */
  abstract get data(): DataPhase;

  get wantsDma(): boolean {
    return (this.state.status & AtaStatus.DataRequest) !== 0 && this.state.blockSize === 0;
  }

  reset(): void {
    this.data.cancel();
    this.state.error = DIAGNOSTIC_PASSED;
    this.state.blockLeft = 0;
    this.placeSignature();
    this.setInterrupt(false);
  }

  execute(code: number, log: Log): void {
    const command = this.commands[code] ?? this.common[code];
    this.setInterrupt(false);
    this.state.error = 0;
    this.state.blockLeft = 0;
    this.state.inPacket = false;
    if (command) command.run(log);
    else this.lack(`ATA command ${hex(code, 2)}`, log);
  }

  readData(size: number): number {
    const { data, state } = this;
    if (state.blockLeft === 0 || data.toDrive) return 0;
    const count = Math.min(size, state.blockLeft);
    let value = 0;
    for (let i = 0; i < count; i++) value |= data.readByte() << (8 * i);
    this.moved(count);
    return value >>> 0;
  }

  writeData(size: number, value: number): void {
    const { data, state } = this;
    if (state.blockLeft === 0 || !data.toDrive) return;
    const count = Math.min(size, state.blockLeft);
    for (let i = 0; i < count; i++) data.writeByte(value >>> (8 * i));
    this.moved(count);
  }

  setInterrupt(pending: boolean): void {
    if (pending === this.state.interrupt) return;
    this.state.interrupt = pending;
    this.onInterrupt();
  }

  /** A block of PIO data, or all DMA data, has been moved. */
  abstract blockEnded(): void;

  /** Sets the registers and status by which a host knows the kind of drive after a reset (9.12). */
  protected abstract placeSignature(): void;

  protected requestData(blockSize: number): void {
    this.state.status = IDLE | AtaStatus.DataRequest;
    this.state.blockSize = blockSize;
    this.state.blockLeft = Math.min(blockSize, this.data.remaining);
  }

  protected idle(): void {
    this.state.status = IDLE;
  }

  protected complete(): void {
    this.idle();
    this.setInterrupt(true);
  }

  protected abort(error: number = AtaError.Aborted): void {
    this.state.error = error;
    this.state.status = AtaStatus.Ready | AtaStatus.Error;
    this.setInterrupt(true);
  }

  /** Sends the reply to an IDENTIFY command: the words that all drives have (8.15), and `own`. */
  protected identify(model: string, serial: string, own: Readonly<Record<number, number>>): void {
    const { transferMode } = this.state;
    const selected = (kind: ModeKind) => (transferMode >> 3 === kind ? 0x100 << (transferMode & 7) : 0);
    const words = {
      ...ataString(10, serial, 20),
      ...ataString(23, "1.0", 8),
      ...ataString(27, model, 40),
      49: 0x0b00, // IORDY, LBA and DMA
      51: 0x0200, // PIO mode 2
      53: 0x0007, // words 54-58, 64-70 and 88 are valid
      63: 0x0007 | selected(ModeKind.MultiwordDma),
      64: 0x0003, // PIO modes 3 and 4
      ...{ 65: 120, 66: 120, 67: 120, 68: 120 }, // cycle times
      80: 0x007e, // ATA-1 to ATA/ATAPI-6
      88: 0x0007 | selected(ModeKind.UltraDma),
      ...own,
    };
    const bytes = new Uint8Array(2 * IDENTIFY_WORDS);
    for (const [index, word] of Object.entries(words)) bytes.set([word, word >> 8], 2 * Number(index));
    bytes[bytes.length - 2] = CHECKSUM_SIGNATURE;
    bytes[bytes.length - 1] = -bytes.reduce((sum, byte) => sum + byte);
    this.data.reply(bytes);
    this.requestData(bytes.length);
    this.setInterrupt(true);
  }

  private moved(count: number): void {
    this.state.blockLeft = this.data.failed ? 0 : this.state.blockLeft - count;
    if (this.state.blockLeft === 0) this.blockEnded();
  }

  private lack(feature: string, log: Log): void {
    log.unsupported(feature);
    this.abort();
  }

  private checkPowerMode(): void {
    this.state.taskFile[TaskFile.Count] = POWER_MODE_ACTIVE;
    this.complete();
  }

  private setFeatures(log: Log): void {
    const { state } = this;
    const feature = state.taskFile[TaskFile.Features] & 0xff;
    if (feature === Feature.EnableWriteCache) state.writeCache = true;
    if (feature === Feature.DisableWriteCache) state.writeCache = false;
    if (feature === Feature.TransferMode) this.setTransferMode(state.taskFile[TaskFile.Count] & 0xff);
    else if (feature in Feature || HARMLESS_FEATURES.includes(feature)) this.complete();
    else this.lack(`ATA feature ${hex(feature, 2)}`, log);
  }

  private setTransferMode(mode: number): void {
    if ((mode & 7) > (FASTEST_MODES[mode >> 3] ?? -1)) {
      this.abort();
    } else {
      if (mode >> 3 >= ModeKind.MultiwordDma) this.state.transferMode = mode;
      this.complete();
    }
  }
}

/** Text goes two characters to a word, the first in the high byte. */
function ataString(first: number, text: string, length: number): Record<number, number> {
  const padded = text.padEnd(length);
  const word = (i: number) => (padded.charCodeAt(2 * i) << 8) | padded.charCodeAt(2 * i + 1);
  return Object.fromEntries(Array.from({ length: length / 2 }, (_, i) => [first + i, word(i)]));
}
