import type { Log } from "../core/log.ts";
import type { OutputStream } from "../files/output.ts";

const MAGIC = 0xa1b2_c3d4;
const VERSION = [2, 4];
const SNAPSHOT_LENGTH = 0xffff;
const LINKTYPE_ETHERNET = 1;

/** A pcap file. Its numbers are in the host's byte order, which readers tell from the first. */
export class Capture {
  constructor(
    private file: OutputStream | undefined,
    private readonly log: Log,
  ) {
    const header = Uint32Array.of(MAGIC, 0, 0, 0, SNAPSHOT_LENGTH, LINKTYPE_ETHERNET);
    new Uint16Array(header.buffer).set(VERSION, 2);
    this.write(new Uint8Array(header.buffer));
  }

  /** @param date In milliseconds since 1970. */
  add(frame: Uint8Array, date: number): void {
    const header = Uint32Array.of(date / 1000, (date % 1000) * 1000, frame.length, frame.length);
    this.write(Buffer.concat([new Uint8Array(header.buffer), frame]));
  }

  close(): void {
    this.file?.close();
    this.file = undefined;
  }

  private write(bytes: Uint8Array): void {
    try {
      this.file?.write(bytes);
    } catch (error) {
      this.log.warn(`${(error as Error).message} The capture ends here.`);
      this.close();
    }
  }
}
