import { KiB } from "../../../core/bits.ts";
import { fail } from "../../errno.ts";
import { emulatedStatus, type FileStatus, FileType, OpenFile, Poll } from "./file.ts";

export const CAPACITY = 64 * KiB;
/** A write of up to this much is never split. */
const PIPE_BUF = 4 * KiB;

interface Pipe {
  readonly buffer: Uint8Array;
  length: number;
  /** How many of its two ends are open. */
  ends: number;
}

class PipeEnd extends OpenFile {
  constructor(
    private readonly pipe: Pipe,
    writable: boolean,
    private readonly gone: () => void,
  ) {
    super(!writable, writable);
  }

  status(): FileStatus {
    return emulatedStatus(FileType.Pipe | 0o600);
  }

  override get available(): number {
    return this.pipe.length;
  }

  override read(length: number): Uint8Array | undefined {
    const { pipe } = this;
    if (pipe.length === 0 && pipe.ends === 2) return undefined;
    const data = pipe.buffer.slice(0, Math.min(length, pipe.length));
    pipe.buffer.copyWithin(0, data.length, pipe.length);
    pipe.length -= data.length;
    return data;
  }

  override write(data: Uint8Array): number {
    const { pipe } = this;
    if (pipe.ends < 2) fail("EPIPE");
    const room = CAPACITY - pipe.length;
    const taken = data.length <= room ? data.length : data.length <= PIPE_BUF ? 0 : room;
    pipe.buffer.set(data.subarray(0, taken), pipe.length);
    pipe.length += taken;
    return taken;
  }

  override poll(): number {
    const { length, ends } = this.pipe;
    if (this.readable) return (length > 0 ? Poll.In : 0) | (ends < 2 ? Poll.HangUp : 0);
    return (length <= CAPACITY - PIPE_BUF ? Poll.Out : 0) | (ends < 2 ? Poll.Error : 0);
  }

  protected override close(): void {
    if (--this.pipe.ends === 0) this.gone();
  }
}

/** @param gone Runs once both ends are closed. */
export function makePipe(gone: () => void): [reader: OpenFile, writer: OpenFile] {
  const pipe = { buffer: new Uint8Array(CAPACITY), length: 0, ends: 2 };
  return [new PipeEnd(pipe, false, gone), new PipeEnd(pipe, true, gone)];
}
