import { closeSync, fdatasyncSync, fstatSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { SECTOR_SIZE } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { lockImage } from "../files/lock.ts";

/** An image, or an overlay on top of another layer. Its operations throw the host's errors. */
export interface Layer {
  /** The file that writes go to. */
  readonly path: string;
  /** What lies past the end reads as zeros. */
  read(offset: number, into: Uint8Array): void;
  write(offset: number, data: Uint8Array): void;
  sync(): void;
}

export function isZero(data: Uint8Array): boolean {
  // Bytes that each equal the next are all the same.
  return data.length === 0 || (data[0] === 0 && Buffer.compare(data.subarray(1), data.subarray(0, -1)) === 0);
}

/** Comes before opening the file, since opening a named pipe would wait for a writer. */
export function checkIsImage(path: string): void {
  const status = statSync(path);
  if (!status.isFile() && !status.isBlockDevice()) {
    throw new UserError(`${path} is ${status.isDirectory() ? "a folder" : "a stream"}, not a disk image.`);
  }
}

/** A host's disk or CD drive reports no length, so find the first sector that cannot be read. */
function deviceLength(descriptor: number): number {
  const sector = new Uint8Array(SECTOR_SIZE);
  let sectors = 0;
  for (let step = 2 ** 40; step >= 1; step /= 2) {
    if (readSync(descriptor, sector, 0, SECTOR_SIZE, (sectors + step - 1) * SECTOR_SIZE) > 0) sectors += step;
  }
  return sectors * SECTOR_SIZE;
}

/** A file of the host that is read and written in place. */
export class ImageFile implements Layer {
  length: number;
  private unlock = (): void => {};
  private unsynced = false;

  constructor(
    readonly path: string,
    private readonly descriptor: number,
  ) {
    const status = fstatSync(descriptor);
    this.length = status.isFile() ? status.size : deviceLength(descriptor);
  }

  static open(path: string, writable: boolean, log: Log): ImageFile {
    return askHost(`open ${path}`, () => {
      checkIsImage(path);
      const descriptor = openSync(path, writable ? "r+" : "r");
      try {
        const file = new ImageFile(path, descriptor);
        file.unlock = lockImage(path, descriptor, writable, log);
        return file;
      } catch (error) {
        closeSync(descriptor);
        throw error;
      }
    });
  }

  read(offset: number, into: Uint8Array): void {
    let done = 0;
    for (let length = 1; length > 0 && done < into.length; done += length) {
      length = readSync(this.descriptor, into, done, into.length - done, offset + done);
    }
    into.fill(0, done);
  }

  write(offset: number, data: Uint8Array): void {
    // Zeros over zeros would only fill in a hole of a sparse file.
    if (isZero(data) && this.holdsZeros(offset, data.length)) return;
    this.unsynced = true;
    for (let done = 0; done < data.length; ) {
      done += writeSync(this.descriptor, data, done, data.length - done, offset + done);
      this.length = Math.max(this.length, offset + done);
    }
  }

  sync(): void {
    if (this.unsynced) fdatasyncSync(this.descriptor);
    this.unsynced = false;
  }

  close(): void {
    this.unlock();
    closeSync(this.descriptor);
  }

  private holdsZeros(offset: number, length: number): boolean {
    if (offset + length > this.length) return false;
    const present = new Uint8Array(length);
    this.read(offset, present);
    return isZero(present);
  }
}
