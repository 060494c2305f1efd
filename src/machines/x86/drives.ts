import type { Drive } from "../../core/disk.ts";
import { UserError } from "../../core/errors.ts";
import { type Diskette, diskette } from "../../devices/storage/diskette.ts";
import type { BiosDrive } from "../../firmware/pc/hardware.ts";

const IDE_DRIVES = 4;
const FLOPPY_DRIVES = 2;
const VIRTIO_DISKS = 16;

export interface PcDrives {
  readonly ide: readonly Drive[];
  /** The PC has no SCSI controller. A disk that asks for one gets a virtio card of its own. */
  readonly virtio: readonly Drive[];
  readonly diskettes: readonly Diskette[];
  /** All of them: the one marked for booting, then the rest as they were given. */
  readonly bios: readonly BiosDrive[];
}

export function sortDrives(drives: readonly Drive[]): PcDrives {
  if (drives.some(({ medium }) => medium === "tape"))
    throw new UserError("the PC has no tape drive.\nAttach the image as a disk.");
  const floppies = drives.filter(({ medium }) => medium === "floppy").sort((a, b) => a.id - b.id);
  const virtio = drives.filter(({ medium, controller }) => medium === "disk" && controller === "scsi");
  const ide = drives.filter((drive) => !floppies.includes(drive) && !virtio.includes(drive));
  if (floppies.length > FLOPPY_DRIVES)
    throw new UserError(`the PC has two floppy drives, not ${floppies.length}.\nLeave one out.`);
  if (virtio.length > VIRTIO_DISKS)
    throw new UserError(`the PC takes ${VIRTIO_DISKS} virtio disks, not ${virtio.length}.\nAttach fewer.`);
  for (const drive of ide) {
    if (drive.controller === "scsi")
      throw new UserError("the PC has no SCSI CD-ROM drive.\nAttach the image with -d ci:FILE.");
    if (drive.id >= IDE_DRIVES) {
      throw new UserError(
        `the PC has four IDE drives, 0 to 3, and no drive ${drive.id}.\nAttach further disks with -d s:FILE.`,
      );
    }
  }

  const diskettes = floppies.map(diskette);
  const bios = drives
    .toSorted((a, b) => Number(b.boot) - Number(a.boot))
    .map((drive): BiosDrive => {
      const unit = floppies.indexOf(drive);
      if (unit >= 0) return { medium: "floppy", unit, ...diskettes[unit] };
      return { medium: drive.medium === "cdrom" ? "cdrom" : "disk", disk: drive.disk, geometry: drive.geometry };
    });
  return { ide, virtio, diskettes, bios };
}
