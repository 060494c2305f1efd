/** Says what a file is, for `gxemul-ts disk info`. */
import { closeSync, existsSync, openSync, statSync } from "node:fs";
import { KiB } from "../core/bits.ts";
import { SECTOR_SIZE } from "../core/disk.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { holderOf } from "../files/lock.ts";
import { FLOPPY_SIZES, isCdName } from "./drives.ts";
import { foreignFormatOf, recognise, type Signature } from "./foreign-formats.ts";
import { checkIsImage, ImageFile } from "./image-file.ts";
import { mapPath, Overlay } from "./overlay.ts";

/** The first that matches describes the contents. */
const SIGNATURES: readonly Signature[] = [
  [0, "\x1f\x8b\x08", "gzip data"],
  [0x8001, "CD001", "an ISO 9660 file system"],
  [512, "EFI PART", "a GUID partition table"],
  [8, "\x7a\x75\x02\x00", "a DECstation boot block"],
  [510, "\x55\xaa", "a PC boot sector or partition table"],
  [0x438, "\x53\xef", "an ext2, ext3 or ext4 file system"],
  [257, "ustar", "a tar archive"],
];

function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(bytes) / 10));
  if (power < 1) return `${bytes} bytes`;
  return `${Number((bytes / KiB ** power).toFixed(2))} ${"KMGT"[power - 1]}iB (${bytes} bytes)`;
}

/** Looking takes no lock, so an image can be examined while a guest runs. */
function withFile<T>(path: string, look: (file: ImageFile) => T): T {
  return askHost(`read ${path}`, () => {
    checkIsImage(path);
    const descriptor = openSync(path, "r");
    try {
      return look(new ImageFile(path, descriptor));
    } finally {
      closeSync(descriptor);
    }
  });
}

function overlayFacts(data: ImageFile, map: ImageFile, log: Log): Record<string, string> {
  const overlay = new Overlay({ read: () => {} }, 0, data, map);
  // The two files of one that is being written can be caught a block apart.
  if (holderOf(data.path) === undefined) overlay.checkAgreement(log);
  let written = 0;
  for (const { length } of overlay.extents()) written += length;
  return { kind: "overlay", written: formatSize(written), reaches: formatSize(overlay.end) };
}

function imageFacts(image: ImageFile): Record<string, string> {
  const { path, length } = image;
  const head = Buffer.alloc(64 * KiB);
  image.read(0, head);
  const foreign = foreignFormatOf(image);
  const contents = foreign
    ? `a ${foreign} image, which must be converted to a raw one first`
    : recognise(head, SIGNATURES);
  return {
    kind: isCdName(path) ? "CD-ROM" : FLOPPY_SIZES.includes(length) ? "floppy, on a machine that has a drive" : "disk",
    size: formatSize(length),
    sectors: String(Math.ceil(length / SECTOR_SIZE)),
    ...(contents && { contents }),
  };
}

export function describeImage(path: string, log: Log): string {
  const facts = withFile(path, (file) =>
    existsSync(mapPath(path)) ? withFile(mapPath(path), (map) => overlayFacts(file, map, log)) : imageFacts(file),
  );
  const all = Object.entries({ ...facts, "on host": formatSize(statSync(path).blocks * SECTOR_SIZE) });
  return `${path}\n${all.map(([name, value]) => `  ${`${name}:`.padEnd(10)}${value}\n`).join("")}`;
}
