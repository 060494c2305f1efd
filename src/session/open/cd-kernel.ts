import { UserError } from "../../core/errors.ts";
import { families } from "../../cpus/families.ts";
import type { OpenDrive } from "../../disks/drives.ts";
import { parseProgram } from "../../loaders/formats.ts";
import { IsoFileSystem } from "../../loaders/iso9660.ts";
import type { Program } from "../../loaders/program.ts";
import type { MachineDefinition } from "../../machines/definition.ts";

/**
 * `-j`: the named file of the boot disk or, if none is marked, of the first with an ISO 9660 file system.
 * Undefined if the name is for a loader on the disk, which finds the kernel itself.
 */
export function kernelFromCd(
  drives: readonly OpenDrive[],
  name: string,
  machine: MachineDefinition,
): Program | undefined {
  const candidates = drives.some(({ boot }) => boot) ? drives.filter(({ boot }) => boot) : drives;
  if (machine.hasBootLoader?.(candidates[0].disk)) return undefined;
  for (const { path, disk } of candidates) {
    const files = IsoFileSystem.open(path, disk, disk.offset);
    if (files) return parseProgram(`${name} on ${path}`, files.readFile(name), families);
  }
  throw new UserError(
    `cannot load ${name} from ${candidates[0].path}, which has no ISO 9660 file system.\nGive the kernel as a file, or leave -j out.`,
  );
}
