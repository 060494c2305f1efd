import { fail } from "../../errno.ts";

export enum FileType {
  Pipe = 0o01_0000,
  Character = 0o02_0000,
  Directory = 0o04_0000,
  Regular = 0o10_0000,
  Link = 0o12_0000,
  Socket = 0o14_0000,
  Mask = 0o17_0000,
}

export enum Poll {
  In = 1,
  Out = 4,
  Error = 8,
  HangUp = 0x10,
  Invalid = 0x20,
}

/** The part of the host's `Stats` that a program sees. */
export interface FileStatus {
  readonly dev: number;
  readonly ino: number;
  readonly mode: number;
  readonly nlink: number;
  readonly size: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
}

export function emulatedStatus(mode: number, ino = 1): FileStatus {
  return { dev: 1, ino, mode, nlink: 1, size: 0, atimeMs: 0, mtimeMs: 0, ctimeMs: 0 };
}

/** An open file, which any number of descriptors may stand for. */
export abstract class OpenFile {
  append = false;
  nonBlocking = false;
  isTerminal = false;
  /** How many calls have tried to read or write it. */
  transfers = 0;
  private users = 0;

  constructor(
    readonly readable: boolean,
    readonly writable: boolean,
  ) {}

  abstract status(): FileStatus;

  /** Up to `length` bytes, none at the end, or undefined if the caller must wait. */
  read(_length: number, _position?: number): Uint8Array | undefined {
    return fail("EINVAL");
  }

  /** How many bytes it took. With none, the caller must wait. */
  write(_data: Uint8Array, _position?: number): number {
    return fail("EINVAL");
  }

  seek(_offset: number, _whence: number): number {
    return fail("ESPIPE");
  }

  poll(): number {
    return Poll.In | Poll.Out;
  }

  /** How many bytes are known to be waiting. */
  get available(): number {
    return 0;
  }

  get isOpen(): boolean {
    return this.users > 0;
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users === 0) this.close();
  }

  protected close(): void {}
}
