import { alignUp } from "../core/bits.ts";
import { type Disk, SECTOR_SIZE } from "../core/disk.ts";
import { hostCode, hostReason } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import type { Layer } from "./image-file.ts";

export interface DiskShape {
  readonly size: number;
  readonly readOnly: boolean;
  /** How many zeros come before the image. */
  readonly offset?: number;
  /** For a file of a tape: a write at its end makes it longer. */
  readonly grows?: boolean;
}

/** What a guest sees of a stack of files. A failure of the host's is an I/O error to it, and a warning to the user. */
export class HostDisk implements Disk {
  size: number;
  readonly readOnly: boolean;
  readonly offset: number;
  /** Hears of each write while what it replaces can still be read. */
  willWrite: ((offset: number, length: number) => void) | undefined;
  private readonly grows: boolean;
  private readonly reported = new Set<string>();

  constructor(
    private readonly top: Layer,
    { size, readOnly, offset = 0, grows = false }: DiskShape,
    private readonly log: Log,
  ) {
    this.size = alignUp(offset + size, SECTOR_SIZE);
    this.readOnly = readOnly;
    this.offset = offset;
    this.grows = grows;
  }

  read(offset: number, into: Uint8Array): boolean {
    if (!this.covers(offset, into.length)) return false;
    const before = Math.max(0, this.offset - offset);
    into.fill(0, 0, before);
    return this.attempt("read", () => this.top.read(offset + before - this.offset, into.subarray(before)));
  }

  write(offset: number, data: Uint8Array): boolean {
    if (this.readOnly || offset < this.offset || !this.covers(offset, this.grows ? 0 : data.length)) return false;
    this.willWrite?.(offset, data.length);
    return this.attempt("write to", () => {
      this.top.write(offset - this.offset, data);
      if (this.grows) this.size = Math.max(this.size, alignUp(offset + data.length, SECTOR_SIZE));
    });
  }

  flush(): boolean {
    return this.attempt("write to", () => this.top.sync());
  }

  private covers(offset: number, length: number): boolean {
    return Number.isSafeInteger(offset) && offset >= 0 && offset + length <= this.size;
  }

  private attempt(verb: string, operation: () => void): boolean {
    try {
      operation();
      return true;
    } catch (error) {
      if (hostCode(error) === undefined) throw error;
      const message = `cannot ${verb} ${this.top.path}: ${hostReason(error)}.\nThe guest gets an I/O error.`;
      if (!this.reported.has(message)) this.log.warn(message);
      this.reported.add(message);
      return false;
    }
  }
}
