import { KiB } from "../../core/bits.ts";
import type { ProgramStreams } from "../interface.ts";

/** Thrown by a system call that must be tried again once more input has come. */
export class NoInputYet {}

const LONGEST_LINE = 64 * KiB;
export const NEWLINE = 0x0a;
const RETURN = 0x0d;

export class ConsoleInput {
  private waiting: Buffer = Buffer.alloc(0);
  /** A line has ended with a carriage return, and the line feed that may belong to it has not come yet. */
  private skipsNewline = false;

  constructor(private readonly streams: ProgramStreams) {}

  /** Up to `most` bytes, and no further than the end of a line. None at the end of input. */
  line(most = LONGEST_LINE): Buffer {
    for (;;) {
      const end = this.waiting.subarray(0, most).indexOf(NEWLINE);
      if (end >= 0) return this.take(end + 1);
      if (this.waiting.length >= most || !this.fill()) return this.take(most);
    }
  }

  /** A line without its end, which is a CR, an LF or both. Undefined at the end of input. */
  bareLine(): Buffer | undefined {
    for (;;) {
      const end = this.waiting.findIndex((byte) => byte === NEWLINE || byte === RETURN);
      if (end >= 0) {
        const line = this.take(end);
        if (this.take(1)[0] === RETURN) {
          this.skipsNewline = this.waiting.length === 0;
          if (this.waiting[0] === NEWLINE) this.take(1);
        }
        return line;
      }
      if (this.waiting.length >= LONGEST_LINE || !this.fill()) {
        return this.waiting.length > 0 ? this.take(LONGEST_LINE) : undefined;
      }
    }
  }

  /** The next word, and the end of its line if no other follows it there. Empty at the end of input. */
  word(): string {
    for (let line = this.line(); line.length > 0; line = this.line()) {
      const [taken, word] = /^\s*(\S*)\s*/.exec(line.toString("latin1")) as RegExpExecArray;
      if (taken.length < line.length) this.waiting = Buffer.concat([line.subarray(taken.length), this.waiting]);
      if (word !== "") return word;
    }
    return "";
  }

  /** As many bytes as there are, up to `most`. */
  some(most: number): Buffer {
    if (this.waiting.length === 0 && most > 0) this.fill();
    return this.take(most);
  }

  private fill(): boolean {
    const more = this.streams.read(LONGEST_LINE);
    if (!more) throw new NoInputYet();
    const skipped = this.skipsNewline && more[0] === NEWLINE ? 1 : 0;
    this.skipsNewline = false;
    this.waiting = Buffer.concat([this.waiting, more.subarray(skipped)]);
    return more.length > skipped || (skipped > 0 && this.fill());
  }

  private take(length: number): Buffer {
    const taken = this.waiting.subarray(0, length);
    this.waiting = this.waiting.subarray(length);
    return taken;
  }
}
