import { fdatasyncSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { alignUp } from "../core/bits.ts";
import { type Disk, SECTOR_SIZE } from "../core/disk.ts";
import { askHost } from "../core/host-error.ts";

export function openFileDisk(path: string, readOnly: boolean): Disk {
  const file = askHost(`open ${path}`, () => openSync(path, readOnly ? "r" : "r+"));
  const size = alignUp(fstatSync(file).size, SECTOR_SIZE);
  return {
    size,
    readOnly,
    read: (offset, into) =>
      offset + into.length <= size && !!into.fill(0, readSync(file, into, 0, into.length, offset)),
    write: (offset, data) =>
      !readOnly && offset + data.length <= size && writeSync(file, data, 0, data.length, offset) === data.length,
    flush: () => readOnly || fdatasyncSync(file) === undefined,
  };
}
