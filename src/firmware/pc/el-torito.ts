/** "El Torito" Bootable CD-ROM Format Specification 1.0. */
import { type Disk, SECTOR_SIZE } from "../../core/disk.ts";

export const CD_SECTOR_SIZE = 2048;

export enum Emulation {
  None,
  Floppy1200,
  Floppy1440,
  Floppy2880,
  HardDisk,
}

export interface BootImage {
  readonly emulation: Emulation;
  readonly loadSegment: number;
  /** How much of it the BIOS loads, in sectors of 512 bytes. */
  readonly loadCount: number;
  /** In the CD's sectors. */
  readonly start: number;
  /** The CD from the image onwards. */
  readonly disk: Disk;
}

const BOOT_RECORD_SECTOR = 17;
const BOOT_RECORD = "\0CD001\x01EL TORITO SPECIFICATION";
const CATALOG_POINTER = 0x47;
const ENTRY_SIZE = 32;
const PLATFORM_X86 = 0;
const USUAL_SEGMENT = 0x7c0;

enum EntryKind {
  Validation = 0x01,
  Bootable = 0x88,
  Section = 0x90,
  LastSection = 0x91,
}

/** The first image on a CD that a PC's BIOS can boot. */
export function findBootImage(cd: Disk): BootImage | undefined {
  const sector = new Uint8Array(CD_SECTOR_SIZE);
  const view = new DataView(sector.buffer);
  const read = (index: number): boolean =>
    (index + 1) * CD_SECTOR_SIZE <= cd.size && cd.read(index * CD_SECTOR_SIZE, sector);
  if (!read(BOOT_RECORD_SECTOR) || !String.fromCharCode(...sector).startsWith(BOOT_RECORD)) return undefined;
  if (!read(view.getUint32(CATALOG_POINTER, true)) || sector[0] !== EntryKind.Validation) return undefined;

  let platform = sector[1];
  for (let at = ENTRY_SIZE; at < CD_SECTOR_SIZE; at += ENTRY_SIZE) {
    if (sector[at] === EntryKind.Section || sector[at] === EntryKind.LastSection) platform = sector[at + 1];
    const emulation = sector[at + 1] & 0xf;
    if (sector[at] !== EntryKind.Bootable || platform !== PLATFORM_X86 || emulation > Emulation.HardDisk) continue;
    const start = view.getUint32(at + 8, true);
    const disk = tail(cd, start * CD_SECTOR_SIZE);
    const loadSegment = view.getUint16(at + 2, true) || USUAL_SEGMENT;
    const loadCount = Math.min(view.getUint16(at + 6, true) || 1, disk.size / SECTOR_SIZE);
    if (loadCount > 0) return { emulation, loadSegment, loadCount, start, disk };
  }
  return undefined;
}

function tail(cd: Disk, start: number): Disk {
  return {
    size: Math.max(0, cd.size - start),
    readOnly: true,
    read: (offset, into) => cd.read(start + offset, into),
    write: () => false,
    flush: () => true,
  };
}
