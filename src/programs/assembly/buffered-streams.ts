import { KiB } from "../../core/bits.ts";
import type { ProgramStreams } from "../interface.ts";

/** These programs have no C library to gather their output, and print it a character at a time. */
export class BufferedStreams implements ProgramStreams {
  readonly isTerminal;
  private readonly buffer = new Uint8Array(16 * KiB);
  private length = 0;
  private isRead = true;

  constructor(private readonly streams: ProgramStreams) {
    this.isTerminal = streams.isTerminal;
  }

  read(length: number): Uint8Array | undefined {
    this.flush();
    return this.streams.read(length);
  }

  whenReadable(): Promise<void> {
    return this.streams.whenReadable();
  }

  write(stream: 1 | 2, data: Uint8Array): boolean {
    const goesRound = stream === 2 || data.length > this.buffer.length;
    if (goesRound || this.length + data.length > this.buffer.length) this.flush();
    if (goesRound) return this.streams.write(stream, data);
    this.buffer.set(data, this.length);
    this.length += data.length;
    return this.isRead;
  }

  flush(): void {
    if (this.length > 0) this.isRead = this.streams.write(1, this.buffer.subarray(0, this.length));
    this.length = 0;
  }
}
