import type { OpenDrive } from "../disks/drives.ts";
import { parseProgram } from "../loaders/formats.ts";
import { IsoFileSystem } from "../loaders/iso9660.ts";
import type { Program } from "../loaders/program.ts";

/** `-j`: the named file of the boot disk, if that holds an ISO 9660 file system. */
export function kernelFromCd(drives: readonly OpenDrive[], name: string): Program | undefined {
  const { path, disk } = drives.find(({ boot }) => boot) ?? drives[0];
  const files = IsoFileSystem.open(path, disk, disk.offset);
  return files && parseProgram(`${name} on ${path}`, files.readFile(name));
}
