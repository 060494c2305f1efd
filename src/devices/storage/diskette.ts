import { KiB } from "../../core/bits.ts";
import { type Disk, type Drive, SECTOR_SIZE } from "../../core/disk.ts";

/** A floppy disk in its drive. */
export interface Diskette {
  readonly disk: Disk;
  readonly cylinders: number;
  readonly heads: number;
  readonly sectors: number;
  /** The kind of drive that takes it, as a PC's CMOS numbers them. */
  readonly driveType: number;
}

/** Kilobytes, cylinders, heads, sectors and drive type. */
const FORMATS = [
  [160, 40, 1, 8, 1],
  [180, 40, 1, 9, 1],
  [320, 40, 2, 8, 1],
  [360, 40, 2, 9, 1],
  [720, 80, 2, 9, 4],
  [1200, 80, 2, 15, 2],
  [1440, 80, 2, 18, 4],
  [1680, 80, 2, 21, 4],
  [1722, 82, 2, 21, 4],
  [2880, 80, 2, 36, 5],
];
const USUAL_SIZE = 1440 * KiB;

/** Tells the format from the size. An image of no known size is the start of a disk of 1.44 MB or more. */
export function diskette({ disk, geometry }: Drive): Diskette {
  const [, tracks, sides, perTrack, driveType] =
    FORMATS.find(([size]) => size * KiB === disk.size) ??
    FORMATS.find(([size]) => size * KiB >= Math.max(USUAL_SIZE, disk.size)) ??
    FORMATS[FORMATS.length - 1];
  const { heads = sides, sectors = perTrack } = geometry ?? {};
  const cylinders = Math.min(255, Math.max(tracks, Math.ceil(disk.size / (heads * sectors * SECTOR_SIZE))));
  return { disk: padded(disk, cylinders * heads * sectors * SECTOR_SIZE), cylinders, heads, sectors, driveType };
}

/** What lies past the end of a short image reads as zeros. */
function padded(disk: Disk, size: number): Disk {
  if (size <= disk.size) return disk;
  return {
    size,
    readOnly: disk.readOnly,
    read(offset, into) {
      into.fill(0);
      return offset >= disk.size || disk.read(offset, into.subarray(0, disk.size - offset));
    },
    write: (offset, data) => offset + data.length <= disk.size && disk.write(offset, data),
    flush: () => disk.flush(),
  };
}
