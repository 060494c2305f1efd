import { hex } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import { type Disk, type Drive, SECTOR_SIZE } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import { addressOf } from "../mips-monitor.ts";

/** Offsets in a disk's first sector. The map is pairs of a count of sectors and the first of them. */
enum BootBlock {
  Magic = 0x08,
  Mode = 0x0c,
  LoadAddress = 0x10,
  Entry = 0x14,
  Map = 0x18,
}

const MAGIC = 0x0002_757a;
const CONTIGUOUS = 0;
const PHYSICAL = 0x1fff_ffff;

/** Undefined if the disk has none. */
export function readBootBlock(disk: Disk): DataView | undefined {
  const sector = new Uint8Array(SECTOR_SIZE);
  const block = new DataView(sector.buffer);
  return disk.size > 0 && disk.read(0, sector) && block.getUint32(BootBlock.Magic, true) === MAGIC ? block : undefined;
}

/** Loads the program that a drive's boot block describes, and returns its entry point. */
export function loadBootBlocks(bus: Bus, { disk, id }: Drive): bigint {
  const refuse = (fault: string) =>
    new UserError(`SCSI drive ${id} ${fault}.\nName a kernel, or mark the drive to boot from with -d b:FILE.`);
  const block = readBootBlock(disk);
  if (!block) throw refuse("has no DECstation boot block");
  const word = (offset: number) => block.getUint32(offset, true);

  let address = word(BootBlock.LoadAddress) & PHYSICAL;
  const mapEnd = word(BootBlock.Mode) === CONTIGUOUS ? BootBlock.Map + 8 : SECTOR_SIZE;
  if (word(BootBlock.Map) === 0) throw refuse("has a boot block that loads nothing");
  for (let entry: number = BootBlock.Map; entry < mapEnd && word(entry) !== 0; entry += 8) {
    const length = word(entry) * SECTOR_SIZE;
    const offset = word(entry + 4) * SECTOR_SIZE;
    if (!bus.isMemory(address, length)) throw refuse(`has a boot program that does not fit in RAM at ${hex(address)}`);
    const bytes = new Uint8Array(length);
    if (offset + length > disk.size || !disk.read(offset, bytes)) throw refuse("ends within its boot program");
    bus.writeBytes(address, bytes);
    address += length;
  }
  return addressOf(word(BootBlock.Entry));
}
