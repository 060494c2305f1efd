import { fstatSync, openSync, readSync } from "node:fs";
import { writeAll } from "../console/terminal.ts";
import { KiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost, hostCode } from "../core/host-error.ts";
import { type ErrorName, errorName } from "../programs/errno.ts";
import type { ProgramStreams } from "../programs/interface.ts";

const STDIN = 0;
const NOTHING = new Uint8Array();

/** Asking `node:tty` costs a millisecond or two, which only a character device is worth. */
function isTerminal(descriptor: number, stream: () => { isTTY?: boolean }): boolean {
  return fstatSync(descriptor).isCharacterDevice() && stream().isTTY === true;
}

/** The host's standard streams. Input is not touched until the program asks for some. */
export class HostStreams implements ProgramStreams {
  readonly isTerminal: ProgramStreams["isTerminal"];
  /** Why output was lost, if the program was not told. */
  unheardError: unknown;
  /** The descriptor of the input, if reading it never waits. */
  private readonly file: number | undefined;
  private listening = false;
  private ended = false;
  private isLeft = false;
  private wake = (): void => {};

  /** @param inputPath A file to read in place of standard input. */
  constructor(private readonly inputPath?: string) {
    const input = inputPath === undefined ? STDIN : askHost(`read ${inputPath}`, () => openSync(inputPath, "r"));
    this.file = fstatSync(input).isFile() ? input : undefined;
    if (input !== STDIN && this.file === undefined) throw new UserError(`${inputPath} is not a regular file.`);
    this.isTerminal = [
      input === STDIN && isTerminal(0, () => process.stdin),
      isTerminal(1, () => process.stdout),
      isTerminal(2, () => process.stderr),
    ];
  }

  /** Lends standard input to a debugger, until the program next reads. */
  release(): void {
    if (this.listening) process.stdin.off("readable", this.arrived).off("end", this.end).off("error", this.end);
    this.listening = false;
  }

  /** Gives it to a debugger for good. To the program, it has ended. */
  leaveStandardInput(): void {
    this.isLeft = this.inputPath === undefined;
  }

  read(length: number): Uint8Array | undefined {
    if (this.isLeft) return NOTHING;
    if (this.file !== undefined) {
      const data = Buffer.allocUnsafe(Math.min(length, 1024 * KiB));
      return data.subarray(0, readSync(this.file, data));
    }
    this.listen();
    const { stdin } = process;
    return stdin.read(Math.min(length, stdin.readableLength) || undefined) ?? (this.ended ? NOTHING : undefined);
  }

  whenReadable(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
      this.listen();
      if (this.ended || process.stdin.readableLength > 0) resolve();
    });
  }

  write(stream: 1 | 2, data: Uint8Array): boolean {
    try {
      writeAll(stream, data);
      return true;
    } catch (error) {
      this.unheardError = error;
      return false;
    }
  }

  takeError(): ErrorName {
    const error = this.unheardError;
    this.unheardError = undefined;
    // Windows calls a closed pipe EOF.
    return hostCode(error) === "EOF" ? "EPIPE" : errorName(error);
  }

  private listen(): void {
    if (this.listening) return;
    this.listening = true;
    this.ended ||= process.stdin.readableEnded;
    process.stdin.on("readable", this.arrived).on("end", this.end).on("error", this.end);
  }

  private readonly arrived = (): void => this.wake();

  private readonly end = (): void => {
    this.ended = true;
    this.wake();
  };
}
