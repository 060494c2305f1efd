import { type Disk, SECTOR_SIZE } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import type { OpenDrive } from "../disks/drives.ts";
import { parseProgram } from "../loaders/formats.ts";
import { IsoFileSystem } from "../loaders/iso9660.ts";
import type { Program } from "../loaders/program.ts";

const DEC_BOOT_MAGIC = 0x0002_757a;
const DEC_BOOT_MAGIC_OFFSET = 8;

function hasDecBootBlock(disk: Disk): boolean {
  const sector = Buffer.alloc(SECTOR_SIZE);
  return disk.read(0, sector) && sector.readUInt32LE(DEC_BOOT_MAGIC_OFFSET) === DEC_BOOT_MAGIC;
}

/**
 * `-j`: the named file of the boot disk or, if none is marked, of the first with an ISO 9660 file system.
 * Undefined if the name is for a DECstation's boot blocks, which load the kernel themselves.
 */
export function kernelFromCd(drives: readonly OpenDrive[], name: string, machineType?: string): Program | undefined {
  const candidates = drives.some(({ boot }) => boot) ? drives.filter(({ boot }) => boot) : drives;
  if (machineType === "decstation" && hasDecBootBlock(candidates[0].disk)) return undefined;
  for (const { path, disk } of candidates) {
    const files = IsoFileSystem.open(path, disk, disk.offset);
    if (files) return parseProgram(`${name} on ${path}`, files.readFile(name));
  }
  throw new UserError(
    `cannot load ${name} from ${candidates[0].path}, which has no ISO 9660 file system.\nGive the kernel as a file, or leave -j out.`,
  );
}
