import { type Disk, SECTOR_SIZE } from "../core/disk.ts";
import type { OpenDrive } from "../disks/drives.ts";
import { parseProgram } from "../loaders/formats.ts";
import { IsoFileSystem } from "../loaders/iso9660.ts";
import type { Program } from "../loaders/program.ts";

const DEC_BOOT_MAGIC = 0x0002_757a;
const DEC_BOOT_MAGIC_OFFSET = 8;

/** Such a CD has a boot loader of its own, to which the PROM passes the name. */
function hasDecBootBlock(disk: Disk): boolean {
  const sector = Buffer.alloc(SECTOR_SIZE);
  return disk.read(0, sector) && sector.readUInt32LE(DEC_BOOT_MAGIC_OFFSET) === DEC_BOOT_MAGIC;
}

/** `-j`: the named file of the boot disk, if that holds an ISO 9660 file system. */
export function kernelFromCd(drives: readonly OpenDrive[], name: string, machineType?: string): Program | undefined {
  const { path, disk } = drives.find(({ boot }) => boot) ?? drives[0];
  if (machineType === "decstation" && hasDecBootBlock(disk)) return undefined;
  const files = IsoFileSystem.open(path, disk, disk.offset);
  return files && parseProgram(`${name} on ${path}`, files.readFile(name));
}
