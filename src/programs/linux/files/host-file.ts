import type { Place } from "../../confines/confinement.ts";
import type { Scratch } from "../../confines/scratch.ts";
import { fail } from "../../errno.ts";
import {
  closeSync,
  type Dirent,
  fstatSync,
  ftruncateSync,
  readdirSync,
  readSync,
  type Stats,
  writeSync,
} from "../../host.ts";
import { emulatedStatus, type FileStatus, FileType, OpenFile } from "./file.ts";

export enum Whence {
  Set,
  Current,
  End,
}

function moved(position: number, size: number, offset: number, whence: Whence): number {
  const result = ([0, position, size][whence] ?? fail("EINVAL")) + offset;
  return result >= 0 && Number.isSafeInteger(result) ? result : fail("EINVAL");
}

/** A regular file of the host's. */
export class HostFile extends OpenFile {
  private position = 0;

  /** @param scratch The private /tmp, if the file is in it. */
  constructor(
    readonly place: Place,
    readonly descriptor: number,
    [readable, writable]: readonly [boolean, boolean],
    private readonly scratch: Scratch | undefined,
    private readonly gone: () => void,
  ) {
    super(readable, writable);
    const { ino, size } = this.status();
    scratch?.opened(ino);
    scratch?.resize(ino, size);
  }

  status(): Stats {
    return fstatSync(this.descriptor);
  }

  override get available(): number {
    return Math.max(0, this.status().size - this.position);
  }

  override read(length: number, position?: number): Uint8Array {
    const from = position ?? this.position;
    const data = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.status().size - from)));
    const count = data.length && readSync(this.descriptor, data, 0, data.length, from);
    if (position === undefined) this.position += count;
    return data.subarray(0, count);
  }

  override write(data: Uint8Array, position?: number): number {
    const { ino, size } = this.status();
    const from = position ?? (this.append ? size : this.position);
    if (!Number.isSafeInteger(from + data.length)) fail("EFBIG");
    this.scratch?.resize(ino, Math.max(size, from + data.length));
    const count = writeSync(this.descriptor, data, 0, data.length, from);
    if (position === undefined) this.position = from + count;
    return count;
  }

  override seek(offset: number, whence: Whence): number {
    this.position = moved(this.position, this.status().size, offset, whence);
    return this.position;
  }

  truncate(size: number): void {
    if (!this.writable || size < 0 || !Number.isSafeInteger(size)) fail("EINVAL");
    this.scratch?.resize(this.status().ino, size);
    ftruncateSync(this.descriptor, size);
  }

  protected override close(): void {
    this.scratch?.closed(this.status());
    closeSync(this.descriptor);
    this.gone();
  }
}

export interface FolderEntry {
  readonly name: string;
  readonly type: FileType;
}

function typeOf(entry: Dirent): FileType {
  return entry.isDirectory() ? FileType.Directory : entry.isSymbolicLink() ? FileType.Link : FileType.Regular;
}

/** A folder. One that is only on the way to an allowed folder looks empty. */
export class Folder extends OpenFile {
  position = 0;
  private listed: FolderEntry[] | undefined;

  constructor(readonly place: Place) {
    super(true, false);
  }

  /** In order of name, so that a run does not depend on the host's file system. */
  get entries(): readonly FolderEntry[] {
    const { layer } = this.place;
    this.listed ??= [
      ...[".", ".."].map((name) => ({ name, type: FileType.Directory })),
      ...(layer === "passage" || layer === "emulated" ? [] : readdirSync(this.place.host, { withFileTypes: true }))
        .map((entry) => ({ name: entry.name, type: typeOf(entry) }))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
    ];
    return this.listed;
  }

  status(): FileStatus {
    return this.place.stats ?? emulatedStatus(FileType.Directory | 0o555);
  }

  override read(): never {
    fail("EISDIR");
  }

  override seek(offset: number, whence: Whence): number {
    this.position = moved(this.position, 0, offset, whence);
    if (this.position === 0) this.listed = undefined;
    return this.position;
  }
}
