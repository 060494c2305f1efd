import { KiB } from "../core/bits.ts";
import type { ProgramStreams } from "../userland/interface.ts";

/** Thrown by a system call that must be tried again once more input has come. */
export class NoInputYet {}

const LONGEST_LINE = 64 * KiB;
const NEWLINE = 0x0a;

export class ConsoleInput {
  private waiting: Buffer = Buffer.alloc(0);

  constructor(private readonly streams: ProgramStreams) {}

  /** Up to `most` bytes, and no further than the end of a line. None at the end of input. */
  line(most = LONGEST_LINE): Buffer {
    for (;;) {
      const end = this.waiting.subarray(0, most).indexOf(NEWLINE);
      if (end >= 0) return this.take(end + 1);
      if (this.waiting.length >= most || !this.fill()) return this.take(most);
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
    this.waiting = Buffer.concat([this.waiting, more]);
    return more.length > 0;
  }

  private take(length: number): Buffer {
    const taken = this.waiting.subarray(0, length);
    this.waiting = this.waiting.subarray(length);
    return taken;
  }
}
