import { signExtend } from "../../../core/bits.ts";
import { type Disk, type Drive, SECTOR_SIZE } from "../../../core/disk.ts";
import type { Log } from "../../../core/log.ts";
import { bigEndian, DeviceType, field, type ScsiCommands, Sense, zeros } from "./protocol.ts";
import { type Product, ScsiTarget, SenseFlag } from "./target.ts";

enum Transfer {
  Fixed = 0x01,
  SuppressIncorrectLength = 0x02,
}

enum Space {
  Blocks = 0,
  Filemarks = 1,
  EndOfData = 3,
}

const VARIABLE = 0;
const LARGEST_BLOCK = 0x1_0000;
/** A tape grows no further, since each is an open file of the host's. */
const MOST_FILES = 256;
const DEVICE_CONFIGURATION = 0x10;

/**
 * A SCSI tape drive (SCSI-2 chapter 10). Each file on the tape is an image, and a filemark follows it. An image has no
 * records, so a read takes as much as it asks for. Writing replaces or lengthens a file, and past the last it adds one.
 * Filemarks with nothing before them stand for empty files, which get images only when data follows.
 */
export class ScsiTape extends ScsiTarget {
  protected readonly commands: ScsiCommands = {
    0x01: { name: "REWIND", run: () => this.moveTo(0, 0) },
    0x05: { name: "READ BLOCK LIMITS", run: () => this.reply([0, ...bigEndian(LARGEST_BLOCK, 3), 0, 1]) },
    0x08: { name: "READ", run: (cdb) => this.read(cdb[1], field(cdb, 2, 3)) },
    0x0a: { name: "WRITE", run: (cdb) => this.write(cdb[1], field(cdb, 2, 3)) },
    0x10: { name: "WRITE FILEMARKS", run: (cdb) => this.writeFilemarks(field(cdb, 2, 3)) },
    0x11: { name: "SPACE", run: (cdb) => this.space(cdb[1] & 7, signExtend(field(cdb, 2, 3), 24)) },
    0x1b: { name: "LOAD UNLOAD", run: () => this.moveTo(0, 0) },
  };

  private readonly files: Disk[];

  constructor(drive: Drive, log: Log, product: Product) {
    super(drive, { ...product, type: DeviceType.Tape, removable: true }, VARIABLE, log);
    this.files = [drive.disk, ...(drive.laterFiles ?? [])];
  }

  override medium(): Disk {
    return this.files[this.state.position.dataFile];
  }

  protected acceptsBlockSize(size: number): boolean {
    return size <= LARGEST_BLOCK;
  }

  protected describedBlocks(): number {
    return 0;
  }

  protected modePages(): Map<number, number[]> {
    return new Map([[DEVICE_CONFIGURATION, zeros(14)]]);
  }

  private get fileCount(): number {
    return Math.max(this.files.length, this.state.position.marks);
  }

  private get capacity(): number {
    return Math.max(this.files.length, this.drive.addFile ? MOST_FILES : 0);
  }

  /** Returns whether the file that the tape stands in has an image, making it if need be. */
  private provideImage(): boolean {
    const { file } = this.state.position;
    while (file < this.capacity && this.files.length <= file) {
      const added = this.drive.addFile?.();
      if (!added) break;
      this.files.push(added);
    }
    return file < this.files.length;
  }

  /** The bytes before the next filemark. */
  private get left(): number {
    const { file, offset } = this.state.position;
    return Math.max(0, (this.files[file]?.size ?? 0) - offset);
  }

  private moveTo(file: number, offset: number): void {
    this.state.position.file = file;
    this.state.position.offset = offset;
  }

  /** How many bytes one of a transfer's count stands for, or 0 if the command is in error. */
  private unitOf(flags: number): number {
    const unit = flags & Transfer.Fixed ? this.state.blockSize : 1;
    if (unit === VARIABLE) this.fail(Sense.InvalidField);
    return unit;
  }

  private transfer(direction: "readMedium" | "writeMedium", length: number): void {
    const { position } = this.state;
    if (length === 0) return;
    position.dataFile = position.file;
    this.data[direction](position.offset, length);
    position.offset += length;
  }

  private read(flags: number, count: number): void {
    const unit = this.unitOf(flags);
    if (unit === 0) return;
    const found = Math.min(count, Math.ceil(this.left / unit));
    this.transfer("readMedium", found * unit);
    if (found === count) return;
    if (found === 0 || flags & Transfer.Fixed) this.meetFilemark(count - found);
    else if (!(flags & Transfer.SuppressIncorrectLength))
      this.fail(Sense.None, SenseFlag.IncorrectLength, count - found);
  }

  private meetFilemark(residue: number): void {
    const { file } = this.state.position;
    if (file >= this.fileCount) {
      this.fail(Sense.EndOfData, 0, residue);
    } else {
      this.moveTo(file + 1, 0);
      this.fail(Sense.Filemark, SenseFlag.Filemark, residue);
    }
  }

  private write(flags: number, count: number): void {
    if (!this.writable()) return;
    const length = count * this.unitOf(flags);
    if (length === 0 || this.provideImage()) this.transfer("writeMedium", length);
    else this.fail(Sense.VolumeOverflow, SenseFlag.EndOfMedium, count);
  }

  private writeFilemarks(count: number): void {
    if (count > 0 && !this.writable()) return;
    if (!this.files.every((file) => file.flush())) this.fail(Sense.WriteError);
    if (count === 0) return;
    const { position } = this.state;
    this.moveTo(Math.min(position.file + count, this.capacity), 0);
    position.marks = Math.max(position.marks, position.file);
  }

  private space(code: Space, count: number): void {
    if (code === Space.Blocks) this.spaceBlocks(count);
    else if (code === Space.Filemarks) this.spaceFilemarks(count);
    else if (code === Space.EndOfData) this.moveTo(this.fileCount, 0);
    else this.fail(Sense.InvalidField);
  }

  private spaceBlocks(count: number): void {
    const { file, offset } = this.state.position;
    const size = this.state.blockSize || SECTOR_SIZE;
    const ahead = Math.ceil(this.left / size);
    const behind = Math.ceil(offset / size);
    if (count > ahead) {
      this.meetFilemark(count - ahead);
    } else if (-count <= behind) {
      this.moveTo(file, Math.max(0, offset + Math.min(count * size, this.left)));
    } else if (this.spaceFilemarks(-1)) {
      this.fail(Sense.Filemark, SenseFlag.Filemark, -count - behind);
    }
  }

  /** Going back, the tape stops on the near side of the last mark: at the end of a file. */
  private spaceFilemarks(count: number): boolean {
    const { files, fileCount } = this;
    const file = this.state.position.file + count;
    if (count === 0) return true;
    this.moveTo(Math.max(0, Math.min(file, fileCount)), count < 0 ? (files[file]?.size ?? 0) : 0);
    if (file > fileCount) return this.fail(Sense.EndOfData, 0, file - fileCount);
    return file >= 0 || this.fail(Sense.BeginningOfMedium, SenseFlag.EndOfMedium, -file);
  }
}
