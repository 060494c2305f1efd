/** The files that the host has no part in, and the standard streams. */
import { KiB, MiB } from "../../../core/bits.ts";
import { fail } from "../../errno.ts";
import type { Run } from "../../run.ts";
import { emulatedStatus, type FileStatus, FileType, OpenFile, Poll } from "./file.ts";

const LONGEST_READ = 32 * MiB;

export const DEVICE_PATHS = ["/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom"];

export class Device extends OpenFile {
  constructor(
    readonly path: string,
    private readonly fillRandom: (bytes: Uint8Array) => void,
  ) {
    super(true, true);
  }

  status(): FileStatus {
    return emulatedStatus(FileType.Character | 0o666, 2 + DEVICE_PATHS.indexOf(this.path));
  }

  override read(length: number): Uint8Array {
    const data = new Uint8Array(this.path === "/dev/null" ? 0 : Math.min(length, LONGEST_READ));
    if (this.path.endsWith("random")) this.fillRandom(data);
    return data;
  }

  override write(data: Uint8Array): number {
    return this.path === "/dev/full" ? fail("ENOSPC") : data.length;
  }

  override seek(): number {
    return 0;
  }
}

/** To a program it is a terminal or a pipe, whatever it is to the host. */
export class StandardStream extends OpenFile {
  /** Whether the program has asked for input that had not come. */
  starved = false;
  private ahead: Uint8Array | undefined;

  constructor(
    private readonly run: Run,
    private readonly number: 0 | 1 | 2,
  ) {
    super(number === 0, number !== 0);
    this.isTerminal = run.streams.isTerminal[number];
  }

  status(): FileStatus {
    return emulatedStatus((this.isTerminal ? FileType.Character : FileType.Pipe) | 0o600, 10 + this.number);
  }

  override get available(): number {
    return this.ahead?.length ?? 0;
  }

  override read(length: number): Uint8Array | undefined {
    const ahead = this.lookAhead(Math.min(length, LONGEST_READ));
    this.ahead = ahead && ahead.length > length ? ahead.subarray(length) : undefined;
    return ahead?.subarray(0, length);
  }

  override write(data: Uint8Array): number {
    return this.run.write(this.number as 1 | 2, data) ? data.length : fail(this.run.streams.takeError());
  }

  override poll(): number {
    if (this.writable) return Poll.Out;
    const ahead = this.lookAhead(4 * KiB);
    return !ahead ? 0 : ahead.length > 0 ? Poll.In : Poll.In | Poll.HangUp;
  }

  private lookAhead(length: number): Uint8Array | undefined {
    this.ahead ??= this.run.streams.read(length);
    this.starved = !this.ahead;
    return this.ahead;
  }
}
