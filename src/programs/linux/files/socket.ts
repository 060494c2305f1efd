import { fail } from "../../errno.ts";
import { emulatedStatus, type FileStatus, FileType, OpenFile, Poll } from "./file.ts";

/** One of a pair of local stream sockets. It reads one pipe and writes another. */
export class Socket extends OpenFile {
  /** It takes over the caller's use of both. */
  constructor(
    private incoming: OpenFile | undefined,
    private outgoing: OpenFile | undefined,
  ) {
    super(true, true);
  }

  status(): FileStatus {
    return emulatedStatus(FileType.Socket | 0o777);
  }

  override get available(): number {
    return this.incoming?.available ?? 0;
  }

  override read(length: number): Uint8Array | undefined {
    return this.incoming ? this.incoming.read(length) : new Uint8Array();
  }

  override write(data: Uint8Array): number {
    return (this.outgoing ?? fail("EPIPE")).write(data);
  }

  override poll(): number {
    const input = this.incoming?.poll() ?? Poll.HangUp;
    const output = this.outgoing?.poll() ?? Poll.Error;
    const hasHungUp = input & Poll.HangUp && output & Poll.Error;
    return (input ? Poll.In : 0) | (output ? Poll.Out : 0) | (hasHungUp ? Poll.HangUp : 0);
  }

  stopReading(): void {
    this.incoming?.release();
    this.incoming = undefined;
  }

  stopWriting(): void {
    this.outgoing?.release();
    this.outgoing = undefined;
  }

  protected override close(): void {
    this.stopReading();
    this.stopWriting();
  }
}
