import { hex } from "../../../core/bits.ts";
import type { Disk, Drive } from "../../../core/disk.ts";
import type { Log } from "../../../core/log.ts";
import { defineState, type Stateful } from "../../../core/state.ts";
import { DataPhase, dataPhaseState } from "../data-phase.ts";
import {
  bigEndian,
  DeviceType,
  field,
  LONGEST_CDB,
  padded,
  type ScsiCommand,
  type ScsiCommands,
  ScsiStatus,
  Sense,
  zeros,
} from "./protocol.ts";

/** What a device calls itself. */
export interface Product {
  readonly vendor: string;
  readonly product: string;
}

interface Identity extends Product {
  readonly type: DeviceType;
  readonly removable: boolean;
}

/** Byte 2 of sense data, beside the key. */
export enum SenseFlag {
  IncorrectLength = 0x20,
  EndOfMedium = 0x40,
  Filemark = 0x80,
}

const REQUEST_SENSE = 0x03;
const INQUIRY = 0x12;
const SCSI_2 = 2;
const REMOVABLE = 0x80;
const VITAL_PRODUCT_DATA = 0x01;
const CURRENT_ERROR = 0x70;
const INFORMATION_VALID = 0x80;
const NO_BLOCK_DESCRIPTOR = 0x08;
const WRITE_PROTECTED = 0x80;
const ALL_PAGES = 0x3f;
const CHANGEABLE_VALUES = 1;

/**
 * A SCSI device, whatever carries its commands. A controller calls `begin`, moves `data` until none remains, and
 * takes the status from `finish`. This class has the commands that all devices share (SCSI-2 chapter 8).
 */
export abstract class ScsiTarget implements Stateful {
  readonly state;
  readonly data: DataPhase;
  protected abstract readonly commands: ScsiCommands;

  private readonly common: ScsiCommands = {
    0x00: { name: "TEST UNIT READY", run: () => this.ready() },
    [REQUEST_SENSE]: { name: "REQUEST SENSE", run: (cdb) => this.requestSense(cdb[4]) },
    [INQUIRY]: { name: "INQUIRY", run: (cdb) => this.inquiry(cdb) },
    0x15: this.modeSelect("MODE SELECT(6)", 1),
    0x16: { name: "RESERVE", run: () => {} },
    0x17: { name: "RELEASE", run: () => {} },
    0x1a: { name: "MODE SENSE(6)", run: (cdb) => this.modeSense(cdb, 1) },
    0x1d: { name: "SEND DIAGNOSTIC", run: (cdb) => this.data.accept(field(cdb, 3, 2)) },
    0x1e: { name: "PREVENT ALLOW MEDIUM REMOVAL", run: (cdb) => (this.state.locked = (cdb[4] & 1) !== 0) },
    0x55: this.modeSelect("MODE SELECT(10)", 2),
    0x5a: { name: "MODE SENSE(10)", run: (cdb) => this.modeSense(cdb, 2) },
  };

  constructor(
    protected readonly drive: Drive,
    private readonly identity: Identity,
    blockSize: number,
    private readonly log: Log,
  ) {
    this.state = defineState(2, {
      data: dataPhaseState(),
      cdb: new Uint8Array(LONGEST_CDB),
      unit: 0,
      status: ScsiStatus.Good as ScsiStatus,
      sense: { code: Sense.None as Sense, flags: 0, information: 0 },
      blockSize,
      loaded: true as boolean,
      locked: false as boolean,
      /** Where a tape stands, the file that the current command's data belongs to, and the furthest filemark written. */
      position: { file: 0, offset: 0, dataFile: 0, marks: 0 },
    });
    this.data = new DataPhase(this.state.data, () => this.medium());
  }

  get senseKey(): number {
    return this.state.sense.code >> 16;
  }

  begin(command: Uint8Array, unit = 0): void {
    const { state } = this;
    const { cdb } = state;
    cdb.fill(0).set(command.subarray(0, LONGEST_CDB));
    this.data.cancel();
    if (cdb[0] !== REQUEST_SENSE) this.fail(Sense.None);
    state.status = ScsiStatus.Good;
    state.unit = unit;
    if (unit !== 0 && cdb[0] !== INQUIRY && cdb[0] !== REQUEST_SENSE) {
      this.fail(Sense.NoSuchUnit);
    } else if (this.command) {
      this.command.run(cdb);
    } else {
      this.log.unsupported(`SCSI command ${hex(cdb[0], 2)} to a ${DeviceType[this.identity.type]}`);
      this.fail(Sense.InvalidOperation);
    }
  }

  finish(): ScsiStatus {
    const { data, state } = this;
    if (data.failed) this.fail(data.toDrive ? Sense.WriteError : Sense.ReadError);
    else if (data.toDrive && data.remaining === 0) this.command?.received?.(state.cdb, data.parameters);
    data.cancel();
    return state.status;
  }

  medium(): Disk {
    return this.drive.disk;
  }

  /** Mode pages by their code, without their two-byte headers. */
  protected abstract modePages(): ReadonlyMap<number, number[]>;
  /** The number of blocks in the mode parameters' block descriptor. */
  protected abstract describedBlocks(): number;
  protected abstract acceptsBlockSize(size: number): boolean;

  protected fail(code: Sense, flags = 0, information = 0): false {
    const { sense } = this.state;
    this.state.status = ScsiStatus.CheckCondition;
    sense.code = code;
    sense.flags = flags;
    sense.information = information;
    return false;
  }

  protected ready(): boolean {
    return this.state.loaded || this.fail(Sense.NoMedium);
  }

  protected writable(): boolean {
    return !this.drive.disk.readOnly || this.fail(Sense.WriteProtected);
  }

  protected reply(bytes: number[], allocated = bytes.length): void {
    this.data.reply(bytes.slice(0, allocated));
  }

  private get command(): ScsiCommand | undefined {
    return this.commands[this.state.cdb[0]] ?? this.common[this.state.cdb[0]];
  }

  private requestSense(allocated: number): void {
    const { code, flags, information } = this.state.sense;
    const [key, ...additional] = bigEndian(code, 3);
    const format = CURRENT_ERROR | (information === 0 ? 0 : INFORMATION_VALID);
    const details = [...zeros(4), ...additional, ...zeros(4)];
    this.fail(Sense.None);
    this.state.status = ScsiStatus.Good;
    this.reply([format, 0, key | flags, ...bigEndian(information >>> 0, 4), details.length, ...details], allocated);
  }

  private inquiry(cdb: Uint8Array): void {
    const { vendor, product, removable } = this.identity;
    const type = this.state.unit === 0 ? this.identity.type : DeviceType.Absent;
    const names = [0, 0, 0, ...padded(vendor, 8), ...padded(product, 16), ...padded("1.0", 4)];
    const allocated = field(cdb, 3, 2);
    if (cdb[2] !== 0) this.fail(Sense.InvalidField);
    else if (cdb[1] & VITAL_PRODUCT_DATA) this.reply([type, 0, 0, 1, 0], allocated);
    else this.reply([type, removable ? REMOVABLE : 0, SCSI_2, SCSI_2, names.length, ...names], allocated);
  }

  /** Lengths take `width` bytes: one in the 6-byte command, and two in the 10-byte one. */
  private modeSense(cdb: Uint8Array, width: 1 | 2): void {
    const wanted = cdb[2] & ALL_PAGES;
    const pages = [...this.modePages()]
      .filter(([code]) => wanted === ALL_PAGES || code === wanted)
      .flatMap(([code, body]) => [code, body.length, ...(cdb[2] >> 6 === CHANGEABLE_VALUES ? body.fill(0) : body)]);
    if (pages.length === 0 && wanted !== 0 && wanted !== ALL_PAGES) {
      this.fail(Sense.InvalidField);
      return;
    }
    const isCd = this.identity.type === DeviceType.CdRom;
    const blocks = bigEndian(Math.min(this.describedBlocks(), 0xff_ffff), 4);
    // MMC has no block descriptors, and only the 10-byte command.
    const omitted = cdb[1] & NO_BLOCK_DESCRIPTOR || (isCd && width === 2);
    const descriptor = omitted ? [] : [...blocks, ...bigEndian(this.state.blockSize, 4)];
    const protection = this.drive.disk.readOnly && !isCd ? WRITE_PROTECTED : 0;
    const rest = [0, protection, ...bigEndian(descriptor.length, width ** 2), ...descriptor, ...pages];
    this.reply([...bigEndian(rest.length, width), ...rest], lengthIn(cdb, width));
  }

  /** Of all mode parameters, only the block size can change. */
  private modeSelect(name: string, width: 1 | 2): ScsiCommand {
    const header = 4 * width;
    return {
      name,
      run: (cdb) => this.data.accept(lengthIn(cdb, width)),
      received: (_, parameters) => {
        if (parameters.length < header + 8 || field(parameters, header - width, width) === 0) return;
        const size = field(parameters, header + 5, 3);
        if (this.acceptsBlockSize(size)) this.state.blockSize = size;
        else this.fail(Sense.InvalidParameter);
      },
    };
  }
}

function lengthIn(cdb: Uint8Array, width: 1 | 2): number {
  return width === 1 ? cdb[4] : field(cdb, 7, 2);
}
