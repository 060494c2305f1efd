import { KiB, MiB } from "../core/bits.ts";

/** Output beyond this is forgotten, the oldest half at a time. */
const MOST_KEPT = 16 * MiB;

/** What a guest has printed, and how much of that a reader has had. */
export class Transcript {
  private kept = new Uint8Array(KiB);
  private length = 0;
  private consumed = 0;

  get text(): string {
    return new TextDecoder().decode(this.kept.subarray(0, this.length));
  }

  get unread(): Uint8Array {
    return this.kept.subarray(this.consumed, this.length);
  }

  /** Takes the first `count` unread bytes, as text. */
  read(count = this.length - this.consumed): string {
    const text = new TextDecoder().decode(this.unread.subarray(0, count));
    this.consumed += count;
    return text;
  }

  add(byte: number): void {
    if (this.length === this.kept.length) this.makeRoom();
    this.kept[this.length++] = byte;
  }

  private makeRoom(): void {
    const dropped = this.length < MOST_KEPT ? 0 : MOST_KEPT / 2;
    const larger = new Uint8Array(2 * (this.length - dropped));
    larger.set(this.kept.subarray(dropped));
    this.kept = larger;
    this.length -= dropped;
    this.consumed = Math.max(0, this.consumed - dropped);
  }
}
