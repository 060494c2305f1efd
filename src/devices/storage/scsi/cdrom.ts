import { type Drive, SECTOR_SIZE } from "../../../core/disk.ts";
import type { Log } from "../../../core/log.ts";
import { ScsiBlockDevice } from "./block-device.ts";
import { bigEndian, DeviceType, field, type ScsiCommands, Sense, zeros } from "./protocol.ts";

const CD_BLOCK_SIZE = 2048;
const FRAMES_PER_SECOND = 75;
/** Block 0 comes after a gap of two seconds. */
const LEAD_IN_FRAMES = 2 * FRAMES_PER_SECOND;
const LEAD_OUT = 0xaa;
/** ADR 1, and the control bits of a data track. */
const DATA_TRACK = 0x14;
const MSF = 0x02;
const PROFILE_CD_ROM = 0x0008;
const USER_DATA_ONLY = 0x10;
const NO_AUDIO_STATUS = 0x15;
const COMPLETE_DISC = 0x0e;

enum StartStop {
  Start = 0x01,
  LoadEject = 0x02,
}

enum TocFormat {
  Tracks = 0,
  Sessions = 1,
}

enum MediaEvent {
  Polled = 0x01,
  Present = 0x02,
  Class = 0x04,
  ClassBit = 0x10,
  NoneAvailable = 0x80,
}

enum Page {
  ErrorRecovery = 0x01,
  AudioControl = 0x0e,
  Capabilities = 0x2a,
}

/** A tray that can be locked and ejected. */
const MECHANISM = 0x29;
const KILOBYTES_PER_SECOND = 706;

/** A CD-ROM drive that holds a disc with one data track (SCSI-2 chapter 14, and MMC-3). */
export class ScsiCdRom extends ScsiBlockDevice {
  protected readonly commands: ScsiCommands = {
    ...this.blockCommands,
    0x1b: { name: "START STOP UNIT", run: (cdb) => this.startStop(cdb[4]) },
    0x42: { name: "READ SUB-CHANNEL", run: (cdb) => this.reply([0, NO_AUDIO_STATUS, 0, 0], field(cdb, 7, 2)) },
    0x43: { name: "READ TOC", run: (cdb) => this.ready() && this.readToc(cdb) },
    0x46: { name: "GET CONFIGURATION", run: (cdb) => this.configuration(cdb) },
    0x4a: { name: "GET EVENT STATUS NOTIFICATION", run: (cdb) => this.events(cdb) },
    0x51: { name: "READ DISC INFORMATION", run: (cdb) => this.ready() && this.discInformation(cdb) },
    0xbb: { name: "SET CD SPEED", run: () => {} },
    0xbd: { name: "MECHANISM STATUS", run: (cdb) => this.reply(zeros(8), field(cdb, 8, 2)) },
    0xbe: { name: "READ CD", run: (cdb) => this.readCd(cdb) },
  };

  constructor(drive: Drive, log: Log, { vendor = "GXemul", product = "CD-ROM", blockSize = CD_BLOCK_SIZE } = {}) {
    super(drive, { type: DeviceType.CdRom, vendor, product, removable: true }, blockSize, log);
  }

  protected acceptsBlockSize(size: number): boolean {
    return size === SECTOR_SIZE || size === 2 * SECTOR_SIZE || size === CD_BLOCK_SIZE;
  }

  protected modePages(): Map<number, number[]> {
    const speed = bigEndian(KILOBYTES_PER_SECOND, 2);
    const mechanism = MECHANISM | (this.state.locked ? 2 : 0);
    return new Map([
      [Page.ErrorRecovery, zeros(6)],
      [Page.AudioControl, zeros(14)],
      [Page.Capabilities, [...zeros(4), mechanism, 0, ...speed, ...zeros(4), ...speed, ...zeros(4)]],
    ]);
  }

  private startStop(action: number): void {
    if (!(action & StartStop.LoadEject)) return;
    if (this.state.locked && !(action & StartStop.Start)) this.fail(Sense.RemovalPrevented);
    else this.state.loaded = (action & StartStop.Start) !== 0;
  }

  private readCd(cdb: Uint8Array): void {
    if (cdb[9] === USER_DATA_ONLY) this.read(field(cdb, 2, 4), field(cdb, 6, 3));
    else if (cdb[9] !== 0) this.fail(Sense.InvalidField);
  }

  private readToc(cdb: Uint8Array): void {
    const entry = (track: number, block: number) => [0, DATA_TRACK, track, 0, ...address(block, cdb[1] & MSF)];
    // Before MMC, the format was in the control byte.
    const format = cdb[2] & 0x0f || cdb[9] >> 6;
    const leadOut = entry(LEAD_OUT, Math.ceil(this.drive.disk.size / CD_BLOCK_SIZE));
    if (format === TocFormat.Sessions) this.replyCounted([1, 1, ...entry(1, 0)], cdb);
    else if (format === TocFormat.Tracks && cdb[6] <= 1) this.replyCounted([1, 1, ...entry(1, 0), ...leadOut], cdb);
    else if (format === TocFormat.Tracks && cdb[6] === LEAD_OUT) this.replyCounted([1, 1, ...leadOut], cdb);
    else this.fail(Sense.InvalidField);
  }

  private configuration(cdb: Uint8Array): void {
    const { loaded } = this.state;
    const profileList = [0, 0, 3, 4, ...bigEndian(PROFILE_CD_ROM, 2), Number(loaded), 0];
    this.replyCounted([...bigEndian(loaded ? PROFILE_CD_ROM : 0, 4), ...(field(cdb, 2, 2) ? [] : profileList)], cdb, 4);
  }

  private events(cdb: Uint8Array): void {
    const media = [MediaEvent.Class, MediaEvent.ClassBit, 0, this.state.loaded ? MediaEvent.Present : 1, 0, 0];
    if (!(cdb[1] & MediaEvent.Polled)) this.fail(Sense.InvalidField);
    else this.replyCounted(cdb[4] & MediaEvent.ClassBit ? media : [MediaEvent.NoneAvailable, MediaEvent.ClassBit], cdb);
  }

  private discInformation(cdb: Uint8Array): void {
    this.replyCounted([COMPLETE_DISC, 1, 1, 1, 1, ...zeros(27)], cdb);
  }

  /** Replies with `body` after its length. */
  private replyCounted(body: number[], cdb: Uint8Array, width = 2): void {
    this.reply([...bigEndian(body.length, width), ...body], field(cdb, 7, 2));
  }
}

function address(block: number, asTime: number): number[] {
  if (!asTime) return bigEndian(block, 4);
  const frames = block + LEAD_IN_FRAMES;
  const seconds = Math.floor(frames / FRAMES_PER_SECOND);
  return [0, Math.min(255, Math.floor(seconds / 60)), seconds % 60, frames % FRAMES_PER_SECOND];
}
