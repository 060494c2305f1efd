/** Drives as INT 13h numbers and addresses them. */
import { type Disk, SECTOR_SIZE } from "../../core/disk.ts";
import { type BootImage, CD_SECTOR_SIZE, Emulation, findBootImage } from "./el-torito.ts";
import type { BiosDrive, Geometry } from "./hardware.ts";

export const FIRST_HARD_DISK = 0x80;
const FIRST_CD = 0xe0;
export const MOST_CYLINDERS = 1024;
const PARTITION_TABLE = 0x1be;
const BOOT_SIGNATURE = 0x1fe;

export interface Unit extends Geometry {
  /** What goes in DL. */
  readonly number: number;
  readonly medium: BiosDrive["medium"];
  readonly disk: Disk;
  readonly sectorSize: number;
  /** Of a floppy drive. */
  readonly driveType?: number;
  /** Of a CD. */
  readonly bootImage?: BootImage;
}

const EMULATED_FLOPPIES: Partial<Record<Emulation, { sectors: number; driveType: number }>> = {
  [Emulation.Floppy1200]: { sectors: 15, driveType: 2 },
  [Emulation.Floppy1440]: { sectors: 18, driveType: 4 },
  [Emulation.Floppy2880]: { sectors: 36, driveType: 5 },
};

/** Keeps the order of `drives`. */
export function numberDrives(drives: readonly BiosDrive[]): Unit[] {
  let nextDisk = FIRST_HARD_DISK;
  let nextCd = FIRST_CD;
  return drives.map((drive) => {
    if (drive.medium === "floppy") return { ...drive, number: drive.unit, sectorSize: SECTOR_SIZE };
    if (drive.medium === "disk") return hardDisk(nextDisk++, drive.disk, drive.geometry);
    const geometry = { cylinders: 0, heads: 0, sectors: 0 };
    return {
      ...drive,
      ...geometry,
      number: nextCd++,
      sectorSize: CD_SECTOR_SIZE,
      bootImage: findBootImage(drive.disk),
    };
  });
}

/** The drive that a CD's boot image stands in for, if it stands in for one. */
export function emulatedUnit({ emulation, disk }: BootImage): Unit | undefined {
  if (emulation === Emulation.HardDisk) return hardDisk(FIRST_HARD_DISK, disk);
  const floppy = EMULATED_FLOPPIES[emulation];
  return floppy && { ...floppy, number: 0, medium: "floppy", disk, sectorSize: SECTOR_SIZE, cylinders: 80, heads: 2 };
}

/** The first sector of a disk, if it ends in the boot signature. */
export function signedBootSector(disk: Disk): Uint8Array | undefined {
  const sector = new Uint8Array(SECTOR_SIZE);
  const readable = disk.size >= SECTOR_SIZE && disk.read(0, sector);
  return readable && sector[BOOT_SIGNATURE] === 0x55 && sector[BOOT_SIGNATURE + 1] === 0xaa ? sector : undefined;
}

function hardDisk(number: number, disk: Disk, given?: Omit<Geometry, "cylinders">): Unit {
  const total = disk.size / SECTOR_SIZE;
  const { heads, sectors } = given ?? partitionedGeometry(disk) ?? translatedGeometry(total);
  const cylinders = Math.max(1, Math.floor(total / (heads * sectors)));
  return { number, medium: "disk", disk, sectorSize: SECTOR_SIZE, cylinders, heads, sectors };
}

function translatedGeometry(total: number): Omit<Geometry, "cylinders"> {
  return { heads: [16, 32, 64, 128].find((heads) => total <= MOST_CYLINDERS * heads * 63) ?? 255, sectors: 63 };
}

/** The geometry that the disk was partitioned with, if a partition ends where a cylinder of it would. */
function partitionedGeometry(disk: Disk): Omit<Geometry, "cylinders"> | undefined {
  const sector = signedBootSector(disk);
  for (let index = 0; sector && index < 4; index++) {
    const entry = new DataView(sector.buffer, PARTITION_TABLE + 16 * index);
    const heads = entry.getUint8(5) + 1;
    const sectors = entry.getUint8(6) & 0x3f;
    const cylinders = (((entry.getUint8(6) & 0xc0) << 2) | entry.getUint8(7)) + 1;
    const end = entry.getUint32(8, true) + entry.getUint32(12, true);
    if (end > 0 && cylinders > 1 && end === cylinders * heads * sectors) return { heads, sectors };
  }
  return undefined;
}
