import { SECTOR_SIZE } from "../../../core/disk.ts";
import { Flag, Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall } from "../call.ts";
import { signedBootSector, type Unit } from "../drives.ts";
import { BOOT_SECTOR, EXTENDED_DATA_AREA } from "../layout.ts";
import { farPointer } from "../pack.ts";

export const DATA_SEGMENTS = [Seg.DS, Seg.ES, Seg.FS, Seg.GS, Seg.SS];

/** What the BIOS loads from a drive, and the real-mode address that it loads it at and jumps to. */
export function bootSectorOf({ medium, disk, bootImage }: Unit): { bytes: Uint8Array; entry: number } | undefined {
  if (bootImage) {
    const { loadSegment, loadCount } = bootImage;
    const bytes = new Uint8Array(Math.max(0, Math.min(loadCount * SECTOR_SIZE, EXTENDED_DATA_AREA - 16 * loadSegment)));
    const entry = loadSegment === BOOT_SECTOR >> 4 ? BOOT_SECTOR : farPointer(loadSegment, 0);
    return bytes.length > 0 && bootImage.disk.read(0, bytes) ? { bytes, entry } : undefined;
  }
  const bytes = medium === "floppy" ? codeOnFloppy(disk) : signedBootSector(disk);
  return bytes && { bytes, entry: BOOT_SECTOR };
}

/** Floppies from before the signature lack it, so anything but a blank sector counts. */
function codeOnFloppy(disk: Unit["disk"]): Uint8Array | undefined {
  const sector = new Uint8Array(SECTOR_SIZE);
  return disk.read(0, sector) && sector.subarray(1, 16).some((byte) => byte !== sector[0]) ? sector : undefined;
}

/** Starts real-mode code with interrupts enabled, and with its data and stack in one segment. */
export function enterRealMode(call: BiosCall, entry: number, dataSegment = 0, stack = BOOT_SECTOR): void {
  for (const segment of DATA_SEGMENTS) call.cpu.setRealSegment(segment, dataSegment);
  call.regs.esp = stack;
  call.cpu.flags = Flag.AlwaysSet | Flag.IF;
  call.jump(entry);
}
