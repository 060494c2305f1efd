import { bits } from "../../core/bits.ts";
import { type Drive, SECTOR_SIZE } from "../../core/disk.ts";
import type { Log } from "../../core/log.ts";
import { defineState, resetState, type Stateful } from "../../core/state.ts";
import { DataPhase, dataPhaseState } from "./data-phase.ts";
import { cid, csd, isHighCapacity, scr, sdStatus, switchStatus } from "./sd-registers.ts";

/** CURRENT_STATE. Programming takes no time, so the card is never seen at it. */
enum Phase {
  Idle,
  Ready,
  Identification,
  Standby,
  Transfer,
  Sending,
  Receiving,
}

enum Status {
  APP_CMD = 1 << 5,
  READY_FOR_DATA = 1 << 8,
  ERROR = 1 << 19,
  ILLEGAL_COMMAND = 1 << 22,
  WP_VIOLATION = 1 << 26,
  BLOCK_LEN_ERROR = 1 << 29,
  OUT_OF_RANGE = 1 << 31,
}

enum Ocr {
  Voltages = 0x00ff_8000,
  HighCapacity = 1 << 30,
  PoweredUp = 1 << 31,
}

/** One word or four, the most significant first. `undefined` is silence. */
export type SdResponse = readonly number[] | undefined;

interface Command {
  readonly name: string;
  /** Where it is legal; anywhere, if absent. */
  readonly phases?: readonly Phase[];
  /** Whether its argument starts with the address of the card that is meant. */
  readonly addressed?: boolean;
  /** `status` makes the usual response, R1. */
  run(argument: number, status: () => number[]): SdResponse;
}

/** Any would do. Programs that were written for QEMU take this one for granted. */
const ADDRESS_STEP = 0x4567;
/** ACMD41 with none of these bits only asks what the card can do. */
const VOLTAGE_WINDOW = 0x00ff_ffff;
const HIGH_VOLTAGE = 1;
/** The commands by which a host looks for MMC and SDIO cards. */
const OTHER_CARDS = [1, 5, 52];

const IDLE = [Phase.Idle];
const STANDBY = [Phase.Standby];
const TRANSFER = [Phase.Transfer];
const BUSY = [Phase.Sending, Phase.Receiving];
const IDENTIFIED = [Phase.Standby, Phase.Transfer, ...BUSY];

function words(bytes: Uint8Array): number[] {
  const view = new DataView(bytes.buffer);
  return [0, 4, 8, 12].map((offset) => view.getUint32(offset));
}

/** An SD memory card (SD Physical Layer Simplified Specification 2.00, chapter 4), which cannot erase or lock. */
export class SdCard implements Stateful {
  readonly state = defineState(1, {
    phase: Phase.Idle as Phase,
    address: 0,
    /** The bits that the next status reports, once. */
    errors: 0,
    applicationCommand: false as boolean,
    busWidth: 0,
    blockLength: SECTOR_SIZE,
    /** Where the next block of a transfer of many is, or -1. */
    nextBlock: -1,
    data: dataPhaseState(),
  });

  private readonly data = new DataPhase(this.state.data, () => this.drive.disk);

  private readonly commands: Readonly<Record<number, Command | undefined>> = {
    0: { name: "GO_IDLE_STATE", run: () => void resetState(this) },
    2: { name: "ALL_SEND_CID", phases: [Phase.Ready], run: () => this.enter(Phase.Identification, this.identity()) },
    3: { name: "SEND_RELATIVE_ADDR", phases: [Phase.Identification, Phase.Standby], run: (_, r1) => this.publish(r1) },
    6: { name: "SWITCH_FUNC", phases: TRANSFER, run: (request, r1) => this.send(switchStatus(request), r1) },
    7: { name: "SELECT_CARD", phases: IDENTIFIED, run: (argument, r1) => this.select(argument >>> 16, r1) },
    8: { name: "SEND_IF_COND", phases: IDLE, run: (echo) => (bits(echo, 11, 8) === HIGH_VOLTAGE ? [echo] : undefined) },
    9: { name: "SEND_CSD", phases: STANDBY, addressed: true, run: () => words(csd(this.drive.disk)) },
    10: { name: "SEND_CID", phases: STANDBY, addressed: true, run: () => this.identity() },
    12: { name: "STOP_TRANSMISSION", phases: BUSY, run: (_, r1) => this.enter(Phase.Transfer, r1()) },
    13: { name: "SEND_STATUS", phases: IDENTIFIED, addressed: true, run: (_, r1) => r1() },
    16: { name: "SET_BLOCKLEN", phases: TRANSFER, run: (length, r1) => this.setBlockLength(length, r1) },
    17: this.blocks("READ_SINGLE_BLOCK", Phase.Sending, false),
    18: this.blocks("READ_MULTIPLE_BLOCK", Phase.Sending, true),
    24: this.blocks("WRITE_BLOCK", Phase.Receiving, false),
    25: this.blocks("WRITE_MULTIPLE_BLOCK", Phase.Receiving, true),
    55: { name: "APP_CMD", run: (argument, r1) => this.expectApplicationCommand(argument >>> 16, r1) },
  };

  private readonly applicationCommands: Readonly<Record<number, Command | undefined>> = {
    6: { name: "SET_BUS_WIDTH", phases: TRANSFER, run: (width, r1) => this.setBusWidth(width, r1) },
    13: { name: "SD_STATUS", phases: TRANSFER, run: (_, r1) => this.send(sdStatus(this.state.busWidth), r1) },
    23: { name: "SET_WR_BLK_ERASE_COUNT", phases: TRANSFER, run: (_, r1) => r1() },
    41: { name: "SD_SEND_OP_COND", phases: IDLE, run: (conditions) => this.powerUp(conditions) },
    42: { name: "SET_CLR_CARD_DETECT", phases: TRANSFER, run: (_, r1) => r1() },
    51: { name: "SEND_SCR", phases: TRANSFER, run: (_, r1) => this.send(scr(), r1) },
  };

  constructor(
    private readonly drive: Drive,
    private readonly log: Log,
  ) {}

  get sending(): boolean {
    return this.state.phase === Phase.Sending && this.data.remaining > 0;
  }

  get receiving(): boolean {
    return this.state.phase === Phase.Receiving && this.data.remaining > 0;
  }

  command(index: number, argument: number): SdResponse {
    const { state } = this;
    const { phase } = state;
    const application = state.applicationCommand ? this.applicationCommands[index] : undefined;
    const command = application ?? this.commands[index];
    state.applicationCommand = false;
    if (!command && !OTHER_CARDS.includes(index)) this.log.unsupported(`SD command ${index}`);
    if (!command || command.phases?.includes(phase) === false) {
      state.errors |= Status.ILLEGAL_COMMAND;
      return undefined;
    }
    if (command.addressed && argument >>> 16 !== state.address) return undefined;
    const response = command.run(argument, () => {
      const { errors } = state;
      const mode = application || state.applicationCommand ? Status.APP_CMD : 0;
      state.errors = 0;
      return [(errors | (phase << 9) | Status.READY_FOR_DATA | mode) >>> 0];
    });
    state.errors &= ~Status.ILLEGAL_COMMAND;
    return response;
  }

  /** Only while the card is `sending`. */
  readByte(): number {
    const byte = this.data.readByte();
    if (this.data.remaining === 0) this.blockEnded();
    return byte;
  }

  /** Only while the card is `receiving`. */
  writeByte(byte: number): void {
    this.data.writeByte(byte);
    if (this.data.remaining === 0) this.blockEnded();
  }

  private enter(phase: Phase, response: SdResponse): SdResponse {
    this.state.phase = phase;
    return response;
  }

  private identity(): SdResponse {
    return words(cid(this.drive.id + 1));
  }

  private powerUp(conditions: number): SdResponse {
    if (!(conditions & VOLTAGE_WINDOW)) return [Ocr.Voltages];
    const capacity = isHighCapacity(this.drive.disk) ? Ocr.HighCapacity : 0;
    return this.enter(Phase.Ready, [(Ocr.PoweredUp | capacity | Ocr.Voltages) >>> 0]);
  }

  /** R6 has the new address, and the low end of the status. */
  private publish(status: () => number[]): SdResponse {
    this.state.address = (this.state.address + ADDRESS_STEP) & 0xffff;
    return this.enter(Phase.Standby, [this.state.address * 0x1_0000 + bits(status()[0], 12, 0)]);
  }

  private select(address: number, status: () => number[]): SdResponse {
    return address === this.state.address ? this.enter(Phase.Transfer, status()) : this.enter(Phase.Standby, undefined);
  }

  private expectApplicationCommand(address: number, status: () => number[]): SdResponse {
    if (this.state.phase !== Phase.Idle && address !== this.state.address) return undefined;
    this.state.applicationCommand = true;
    return status();
  }

  private setBusWidth(width: number, status: () => number[]): SdResponse {
    this.state.busWidth = width & 3;
    return status();
  }

  private setBlockLength(length: number, status: () => number[]): SdResponse {
    if (length === 0 || length > SECTOR_SIZE) this.state.errors |= Status.BLOCK_LEN_ERROR;
    else if (!isHighCapacity(this.drive.disk)) this.state.blockLength = length;
    return status();
  }

  private send(bytes: Uint8Array, status: () => number[]): SdResponse {
    this.state.nextBlock = -1;
    this.data.reply(bytes);
    return this.enter(Phase.Sending, status());
  }

  private blocks(name: string, phase: Phase.Sending | Phase.Receiving, many: boolean): Command {
    const run = (address: number, status: () => number[]): SdResponse => {
      const { state } = this;
      const { disk } = this.drive;
      const offset = isHighCapacity(disk) ? address * SECTOR_SIZE : address;
      const writing = phase === Phase.Receiving;
      const refusal =
        (offset + state.blockLength > disk.size ? Status.OUT_OF_RANGE : 0) |
        (writing && disk.readOnly ? Status.WP_VIOLATION : 0) |
        (writing && state.blockLength !== SECTOR_SIZE ? Status.BLOCK_LEN_ERROR : 0);
      state.errors |= refusal;
      if (refusal) return status();
      Object.assign(state, { phase, nextBlock: offset });
      this.startBlock();
      if (!many) state.nextBlock = -1;
      return status();
    };
    return { name, phases: TRANSFER, run };
  }

  private startBlock(): void {
    const { data, state } = this;
    if (state.phase === Phase.Sending) data.readMedium(state.nextBlock, state.blockLength);
    else data.writeMedium(state.nextBlock, state.blockLength);
    state.nextBlock += state.blockLength;
    if (data.failed) state.errors |= Status.ERROR;
  }

  /** After an error, or at the end of the card, a transfer of many blocks waits to be stopped. */
  private blockEnded(): void {
    const { data, state } = this;
    if (data.failed) state.errors |= Status.ERROR;
    if (state.nextBlock < 0) state.phase = Phase.Transfer;
    else if (!data.failed && state.nextBlock + state.blockLength <= this.drive.disk.size) this.startBlock();
  }
}
