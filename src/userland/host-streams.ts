import { fstatSync, readSync } from "node:fs";
import { writeAll } from "../console/terminal.ts";
import { KiB } from "../core/bits.ts";
import type { ProgramStreams } from "./interface.ts";

const STDIN = 0;
const NOTHING = new Uint8Array();

/** Asking `node:tty` costs a millisecond or two, which only a character device is worth. */
function isTerminal(descriptor: number, stream: () => { isTTY?: boolean }): boolean {
  return fstatSync(descriptor).isCharacterDevice() && stream().isTTY === true;
}

/** The host's standard streams. Input is not touched until the program asks for some. */
export class HostStreams implements ProgramStreams {
  readonly isTerminal = [
    isTerminal(0, () => process.stdin),
    isTerminal(1, () => process.stdout),
    isTerminal(2, () => process.stderr),
  ] as const;
  private readonly isFile = fstatSync(STDIN).isFile();
  private listening = false;
  private ended = false;
  private wake = (): void => {};

  read(length: number): Uint8Array | undefined {
    if (this.isFile) {
      const data = Buffer.allocUnsafe(Math.min(length, 1024 * KiB));
      return data.subarray(0, readSync(STDIN, data));
    }
    this.listen();
    const { stdin } = process;
    return stdin.read(Math.min(length, stdin.readableLength) || undefined) ?? (this.ended ? NOTHING : undefined);
  }

  whenReadable(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
      if (this.ended || process.stdin.readableLength > 0) resolve();
    });
  }

  write(stream: 1 | 2, data: Uint8Array): boolean {
    try {
      writeAll(stream, data);
      return true;
    } catch {
      return false;
    }
  }

  private listen(): void {
    if (this.listening) return;
    this.listening = true;
    const end = (): void => {
      this.ended = true;
      this.wake();
    };
    process.stdin
      .on("readable", () => this.wake())
      .on("end", end)
      .on("error", end);
  }
}
