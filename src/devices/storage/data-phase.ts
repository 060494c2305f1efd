import { KiB } from "../../core/bits.ts";
import type { Disk } from "../../core/disk.ts";

const BUFFER_SIZE = 64 * KiB;

/** What a drive keeps in its declared state for its `DataPhase`. */
export function dataPhaseState() {
  return {
    buffer: new Uint8Array(BUFFER_SIZE),
    /** The part of `buffer` that is yet to be read or filled. */
    at: 0,
    end: 0,
    remaining: 0,
    toDrive: false as boolean,
    /** Where `buffer` belongs on the medium, or -1 if the data is the drive's own. */
    offset: -1,
    failed: false as boolean,
  };
}

/** The data of one command on its way to or from a drive, through a buffer of a fixed size however long it is. */
export class DataPhase {
  constructor(
    private readonly state: ReturnType<typeof dataPhaseState>,
    private readonly medium: () => Disk,
  ) {}

  /** Falls to 0 when the medium fails. */
  get remaining(): number {
    return this.state.remaining;
  }

  get toDrive(): boolean {
    return this.state.toDrive;
  }

  get failed(): boolean {
    return this.state.failed;
  }

  /** What `accept` took in. */
  get parameters(): Uint8Array {
    return this.state.buffer.subarray(0, this.state.end);
  }

  cancel(): void {
    this.start(-1, 0, false);
  }

  reply(bytes: ArrayLike<number>): void {
    this.state.buffer.set(bytes);
    this.start(-1, bytes.length, false);
  }

  accept(length: number): void {
    this.start(-1, Math.min(length, BUFFER_SIZE), true);
  }

  readMedium(offset: number, length: number): void {
    this.start(offset, length, false);
  }

  writeMedium(offset: number, length: number): void {
    this.start(offset, length, true);
  }

  /** Lets `move` copy up to `length` bytes out of the buffer or into it, piece by piece. Returns how many it was. */
  transfer(length: number, move: (piece: Uint8Array, done: number) => void): number {
    const { state } = this;
    let done = 0;
    while (done < length && state.remaining > 0) {
      const size = Math.min(length - done, state.end - state.at);
      move(state.buffer.subarray(state.at, state.at + size), done);
      done += size;
      this.advance(size);
    }
    return done;
  }

  readByte(): number {
    if (this.state.remaining === 0) return 0;
    const byte = this.state.buffer[this.state.at];
    this.advance(1);
    return byte;
  }

  writeByte(byte: number): void {
    if (this.state.remaining === 0) return;
    this.state.buffer[this.state.at] = byte;
    this.advance(1);
  }

  private start(offset: number, length: number, toDrive: boolean): void {
    const { state } = this;
    state.remaining = length;
    state.toDrive = toDrive;
    state.failed = false;
    this.openBuffer(offset);
  }

  private openBuffer(offset: number): void {
    const { state } = this;
    state.offset = offset;
    state.at = 0;
    state.end = Math.min(state.remaining, BUFFER_SIZE);
    if (offset >= 0 && !state.toDrive && state.end > 0) this.fill();
  }

  /** An image need not end on a block's boundary. What lies beyond its end reads as zeros. */
  private fill(): void {
    const { buffer, offset, end } = this.state;
    const medium = this.medium();
    const present = Math.max(0, Math.min(end, medium.size - offset));
    buffer.fill(0, present, end);
    if (present > 0 && !medium.read(offset, buffer.subarray(0, present))) this.fail();
  }

  private advance(size: number): void {
    const { state } = this;
    state.at += size;
    state.remaining -= size;
    if (state.at < state.end || state.offset < 0) return;
    if (state.toDrive && !this.medium().write(state.offset, state.buffer.subarray(0, state.end))) this.fail();
    else this.openBuffer(state.offset + state.end);
  }

  private fail(): void {
    this.state.failed = true;
    this.state.remaining = 0;
  }
}
