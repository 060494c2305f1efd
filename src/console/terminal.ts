import { closeSync, fstatSync, openSync, writeSync } from "node:fs";
import { devNull } from "node:os";
import { KiB } from "../core/bits.ts";
import { brief } from "../core/errors.ts";
import { hostCode } from "../core/host-error.ts";
import { visible } from "../text/visible.ts";
import { InputQueue } from "./terminal-input.ts";

const STDIN = 0;
const STDOUT = 1;
const STDERR = 2;
const CTRL_B = 2;
const CTRL_C = 3;
const ERASE_TO_END = "\x1b[K";
const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Writes all of `bytes`, and waits for a slow reader even if another process made the pipe non-blocking. */
export function writeAll(file: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(file, bytes, done);
    } catch (error) {
      if (hostCode(error) !== "EAGAIN") throw error;
      Atomics.wait(sleeper, 0, 0, 1);
    }
  }
}

function hasHungUp(file: number): boolean {
  try {
    if (fstatSync(file).isCharacterDevice()) writeSync(file, "");
    return false;
  } catch (error) {
    return hostCode(error) === "EIO";
  }
}

function writeError(text: string): void {
  try {
    writeAll(STDERR, Buffer.from(text));
  } catch {
    // There is nowhere left to report this.
  }
}

/**
 * Standard input and output. Between `resume` and `suspend` they are the guest's, and a terminal is raw.
 * At other times a terminal is as it was found, and `process.stdin` is free, for a debugger's line editor.
 */
export class Terminal {
  /** Whether a person is typing. Only then do Ctrl-C and Ctrl-B mean anything to the emulator. */
  readonly interactive = fstatSync(STDIN).isCharacterDevice() && process.stdin.isTTY === true;
  /** Shared by the guest and a debugger that reads its commands from a pipe. */
  readonly input = new InputQueue(
    () => process.stdin,
    (chunk) => (this.interactive ? this.takeControlKeys(chunk) : chunk),
    () => this.resumed && this.onGuestInput(),
    !this.interactive,
  );
  /** Ctrl-C was typed. As in GXemul, Ctrl-B is how to send one to the guest. */
  onInterrupt = (): void => {};
  /** Standard output can take no more. What is written afterwards is dropped. */
  onOutputError = (_error: unknown): void => {};
  /** The guest may take what is in `input`. Replace it, once the session is open, to keep the input from the guest. */
  onGuestInput = (): void => {};

  private readonly pending = new Uint8Array(64 * KiB);
  private length = 0;
  private resumed = false;
  private broken = false;
  private progressShown = "";

  /** Cheap enough to call for every byte: they are written together when the event loop next runs. */
  writeByte(byte: number): void {
    if (this.length === 0) setImmediate(() => this.flush());
    this.pending[this.length++] = byte;
    if (this.length === this.pending.length) this.flush();
  }

  write(data: Uint8Array | string): void {
    for (const byte of typeof data === "string" ? Buffer.from(data) : data) this.writeByte(byte);
  }

  flush(): void {
    const bytes = this.pending.subarray(0, this.length);
    this.length = 0;
    if (this.broken) return;
    try {
      writeAll(STDOUT, bytes);
    } catch (error) {
      this.broken = true;
      this.onOutputError(error);
    }
  }

  /** Writes a message of the emulator's own to standard error, after whatever the guest has printed. */
  say(message: string): void {
    this.flush();
    this.progress("");
    writeError(`gxemul-ts: ${visible(brief(message))}\n`);
  }

  /** Shows how far some long work has got, in place of the last such line. Only a terminal gets it, and "" clears it. */
  progress(text: string): void {
    if (text === this.progressShown || process.env.TERM === "dumb") return;
    // Touching `process.stderr` would make a pipe non-blocking, for other processes too.
    if (!fstatSync(STDERR).isCharacterDevice() || !process.stderr.isTTY) return;
    this.progressShown = text;
    writeError(`\r${text}${ERASE_TO_END}`);
  }

  resume(): void {
    this.resumed = true;
    if (this.interactive) {
      this.input.listen();
      process.stdin.setRawMode(true);
    }
    this.onGuestInput();
  }

  suspend(): void {
    this.flush();
    if (this.resumed && this.interactive) {
      process.stdin.setRawMode(false);
      this.input.release();
    }
    this.resumed = false;
  }

  /** For when the process exits. Node aborts if it cannot reset a terminal, so it must not find one that has hung up. */
  close(): void {
    this.suspend();
    for (const file of [STDIN, STDOUT, STDERR].filter(hasHungUp)) {
      closeSync(file);
      // It also aborts if another thread's file gets that number.
      openSync(devNull, "r+");
    }
  }

  private takeControlKeys(chunk: Buffer): Buffer {
    if (chunk.includes(CTRL_C)) this.onInterrupt();
    return Buffer.from(chunk.filter((byte) => byte !== CTRL_C).map((byte) => (byte === CTRL_B ? CTRL_C : byte)));
  }
}
