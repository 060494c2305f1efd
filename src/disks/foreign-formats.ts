/** Other emulators' images. Attached as raw, a guest would see their tables, and its first write would destroy them. */
import { SECTOR_SIZE } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Layer } from "./image-file.ts";

export type Signature = readonly [offset: number, latin1: string, meaning: string];

/** The meaning of the first that matches. */
export function recognise(head: Buffer, signatures: readonly Signature[]): string | undefined {
  return signatures.find(([offset, text]) => head.toString("latin1", offset, offset + text.length) === text)?.[2];
}

/** A fixed-size VHD is not among them: it is a raw image with a footer. Nor is an archive, which users hand to guests. */
const SIGNATURES: readonly Signature[] = [
  [0, "QFI\xfb\0\0\0\x01", "qcow"],
  [0, "QFI\xfb", "qcow2"],
  [0, "QED\0", "QED"],
  [0, "KDMV", "VMDK"],
  [0, "COWD", "VMDK"],
  [0, "# Disk DescriptorFile", "VMDK"],
  [0x40, "\x7f\x10\xda\xbe", "VDI"],
  [0, "conectix", "VHD"],
  [0, "vhdxfile", "VHDX"],
  [0, "WithoutFreeSpace", "Parallels"],
  [0, "WithouFreSpacExt", "Parallels"],
  [0, "Bochs Virtual HD Image", "Bochs"],
];

export function foreignFormatOf(image: Layer): string | undefined {
  const head = Buffer.alloc(SECTOR_SIZE);
  askHost(`read ${image.path}`, () => image.read(0, head));
  return recognise(head, SIGNATURES);
}

/** @param asRaw How the user can say that it is raw all the same, as it is if a guest wrote that header. */
export function refuseForeignFormat(image: Layer, asRaw: string): void {
  const format = foreignFormatOf(image);
  if (format === undefined) return;
  throw new UserError(
    `${image.path} is a ${format} image, and only raw images are supported.\n` +
      `Convert it with "qemu-img convert -O raw". If a guest should see the file's own bytes, say ${asRaw}.`,
  );
}
