import { type Drive, SECTOR_SIZE } from "../../core/disk.ts";
import { DataPhase } from "./data-phase.ts";
import { type Geometry, geometryOf } from "./geometry.ts";
import { type AtaCommand, type AtaCommands, AtaError, IdeDrive, TaskFile } from "./ide-drive.ts";

const USES_LBA = 0x40;
const HEAD = 0x0f;
const MOST_MULTIPLE = 16;
const MOST_LBA28 = 0x0fff_ffff;

type Width = 28 | 48;
type Method = "single" | "multiple" | "dma";

/** Words 82 to 87 of IDENTIFY DEVICE. */
enum CommandSet {
  WriteCache = 0x0020,
  Lba48 = 0x0400,
  Flush = 0x1000,
  FlushExt = 0x2000,
  Valid = 0x4000,
}

/** An ATA hard disk. */
export class IdeDisk extends IdeDrive {
  readonly data = new DataPhase(this.state.data, () => this.drive.disk);

  protected readonly commands: AtaCommands = {
    ...atEachStepRate(0x10, { name: "RECALIBRATE", run: () => this.complete() }),
    0x20: { name: "READ SECTORS", run: () => this.read(28, "single") },
    0x21: { name: "READ SECTORS (no retry)", run: () => this.read(28, "single") },
    0x24: { name: "READ SECTORS EXT", run: () => this.read(48, "single") },
    0x25: { name: "READ DMA EXT", run: () => this.read(48, "dma") },
    0x27: { name: "READ NATIVE MAX ADDRESS EXT", run: () => this.reportLast(48) },
    0x29: { name: "READ MULTIPLE EXT", run: () => this.read(48, "multiple") },
    0x30: { name: "WRITE SECTORS", run: () => this.write(28, "single") },
    0x31: { name: "WRITE SECTORS (no retry)", run: () => this.write(28, "single") },
    0x34: { name: "WRITE SECTORS EXT", run: () => this.write(48, "single") },
    0x35: { name: "WRITE DMA EXT", run: () => this.write(48, "dma") },
    0x39: { name: "WRITE MULTIPLE EXT", run: () => this.write(48, "multiple") },
    0x40: { name: "READ VERIFY SECTORS", run: () => this.verify(28) },
    0x41: { name: "READ VERIFY SECTORS (no retry)", run: () => this.verify(28) },
    0x42: { name: "READ VERIFY SECTORS EXT", run: () => this.verify(48) },
    ...atEachStepRate(0x70, { name: "SEEK", run: () => this.seek() }),
    0x91: { name: "INITIALIZE DEVICE PARAMETERS", run: () => this.setGeometry() },
    0xa1: { name: "IDENTIFY PACKET DEVICE", run: () => this.abort() },
    0xc4: { name: "READ MULTIPLE", run: () => this.read(28, "multiple") },
    0xc5: { name: "WRITE MULTIPLE", run: () => this.write(28, "multiple") },
    0xc6: { name: "SET MULTIPLE MODE", run: () => this.setMultiple() },
    0xc8: { name: "READ DMA", run: () => this.read(28, "dma") },
    0xc9: { name: "READ DMA (no retry)", run: () => this.read(28, "dma") },
    0xca: { name: "WRITE DMA", run: () => this.write(28, "dma") },
    0xcb: { name: "WRITE DMA (no retry)", run: () => this.write(28, "dma") },
    0xe7: { name: "FLUSH CACHE", run: () => this.flush() },
    0xea: { name: "FLUSH CACHE EXT", run: () => this.flush() },
    0xec: { name: "IDENTIFY DEVICE", run: () => this.identifyDevice() },
    0xf8: { name: "READ NATIVE MAX ADDRESS", run: () => this.reportLast(28) },
  };

  constructor(private readonly drive: Drive) {
    super();
  }

  blockEnded(): void {
    const { data, state } = this;
    if (data.failed) {
      this.abort(data.toDrive ? AtaError.Aborted : AtaError.Uncorrectable);
    } else if (data.remaining > 0) {
      this.requestData(state.blockSize);
      this.setInterrupt(true);
    } else if (data.toDrive && !state.writeCache) {
      this.flush();
    } else if (data.toDrive || state.blockSize === 0) {
      this.complete();
    } else {
      this.idle();
    }
  }

  protected placeSignature(): void {
    this.state.taskFile.set([1, 1, 0, 0, 0], TaskFile.Count);
    this.idle();
  }

  private get capacity(): number {
    return this.drive.disk.size / SECTOR_SIZE;
  }

  private currentGeometry(): Geometry {
    const { heads, sectors } = this.state;
    return geometryOf(sectors === 0 ? this.drive : { ...this.drive, geometry: { heads, sectors } });
  }

  private count(width: Width): number {
    const count = this.state.taskFile[TaskFile.Count];
    return width === 48 ? count || 0x1_0000 : count & 0xff || 0x100;
  }

  /** The first sector that the task file names, or `Infinity` if there is none such. */
  private address(width: Width): number {
    const [, , , low, mid, high, device] = this.state.taskFile;
    const recent = (low & 0xff) | ((mid & 0xff) << 8) | ((high & 0xff) << 16);
    if (width === 48) return recent + ((low >> 8) | (mid & 0xff00) | ((high >> 8) << 16)) * 2 ** 24;
    if (device & USES_LBA) return recent | ((device & HEAD) << 24);
    const { heads, sectors } = this.currentGeometry();
    const sector = recent & 0xff;
    if (sector < 1 || sector > sectors || (device & HEAD) >= heads) return Infinity;
    return ((recent >> 8) * heads + (device & HEAD)) * sectors + sector - 1;
  }

  private inRange(width: Width): boolean {
    const inside = this.address(width) + this.count(width) <= this.capacity;
    if (!inside) this.abort(AtaError.NotFound);
    return inside;
  }

  private start(width: Width, method: Method, direction: "readMedium" | "writeMedium"): boolean {
    const sectors = { single: 1, multiple: this.state.multiple, dma: 0 }[method];
    if ((method === "multiple" && sectors === 0) || (direction === "writeMedium" && this.drive.disk.readOnly)) {
      this.abort();
    } else if (this.inRange(width)) {
      this.data[direction](this.address(width) * SECTOR_SIZE, this.count(width) * SECTOR_SIZE);
      if (this.data.failed) this.blockEnded();
      else this.requestData(sectors * SECTOR_SIZE);
      return true;
    }
    return false;
  }

  private read(width: Width, method: Method): void {
    if (this.start(width, method, "readMedium") && method !== "dma") this.setInterrupt(true);
  }

  private write(width: Width, method: Method): void {
    this.start(width, method, "writeMedium");
  }

  private verify(width: Width): void {
    if (this.inRange(width)) this.complete();
  }

  private seek(): void {
    if (this.address(28) < this.capacity) this.complete();
    else this.abort(AtaError.NotFound);
  }

  private flush(): void {
    if (this.drive.disk.flush()) this.complete();
    else this.abort();
  }

  private setGeometry(): void {
    const { state } = this;
    state.heads = (state.taskFile[TaskFile.Device] & HEAD) + 1;
    state.sectors = state.taskFile[TaskFile.Count] & 0xff;
    this.complete();
  }

  private setMultiple(): void {
    const count = this.state.taskFile[TaskFile.Count] & 0xff;
    if (count > MOST_MULTIPLE || count & (count - 1)) {
      this.abort();
    } else {
      this.state.multiple = count;
      this.complete();
    }
  }

  private reportLast(width: Width): void {
    const { taskFile } = this.state;
    const last = Math.min(this.capacity - 1, width === 28 ? MOST_LBA28 : Infinity);
    const byte = (index: number) => Math.floor(last / 256 ** index) & 0xff;
    for (let i = 0; i < 3; i++) taskFile[TaskFile.LbaLow + i] = byte(i) | (byte(i + 3) << 8);
    if (width === 28) taskFile[TaskFile.Device] = (taskFile[TaskFile.Device] & ~HEAD) | byte(3);
    this.complete();
  }

  private identifyDevice(): void {
    const { multiple, writeCache } = this.state;
    const native = geometryOf(this.drive);
    const current = this.currentGeometry();
    const extended = CommandSet.Lba48 | CommandSet.Flush | CommandSet.FlushExt;
    this.identify("GXemul hard disk", `GX${this.drive.id}`, {
      0: 0x0040, // not removable
      ...{ 1: native.cylinders, 3: native.heads, 6: native.sectors },
      47: 0x8000 | MOST_MULTIPLE,
      ...{ 54: current.cylinders, 55: current.heads, 56: current.sectors },
      ...wideNumber(57, 2, current.cylinders * current.heads * current.sectors),
      59: multiple && 0x100 | multiple,
      ...wideNumber(60, 2, Math.min(this.capacity, MOST_LBA28)),
      82: CommandSet.WriteCache,
      83: CommandSet.Valid | extended,
      84: CommandSet.Valid,
      85: writeCache ? CommandSet.WriteCache : 0,
      86: extended,
      87: CommandSet.Valid,
      ...wideNumber(100, 4, this.capacity),
    });
  }
}

function wideNumber(first: number, words: number, value: number): Record<number, number> {
  return Object.fromEntries(Array.from({ length: words }, (_, i) => [first + i, (value / 2 ** (16 * i)) & 0xffff]));
}

/** The low four bits of these commands once chose how fast the heads moved. ATA-1 has a drive ignore them. */
function atEachStepRate(first: number, command: AtaCommand): AtaCommands {
  return Object.fromEntries(Array.from({ length: 16 }, (_, rate) => [first + rate, command]));
}
