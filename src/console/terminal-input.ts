import type { Readable } from "node:stream";
import { KiB } from "../core/bits.ts";

/** Reading stops while this much is waiting, so that a fast pipe is held back rather than stored. */
const MOST_WAITING = 128 * KiB;
const NEWLINE = 10;

/** What has arrived on a stream and nobody has taken yet. */
export class InputQueue {
  private waiting: Buffer = Buffer.alloc(0);
  private ended = false;
  private stream: Readable | undefined;
  private notify = (): void => {};

  constructor(
    /** Called when input is first wanted. */
    private readonly open: () => Readable | undefined,
    /** Sees each chunk on its arrival, and returns what is to be queued. */
    private readonly filter: (chunk: Buffer) => Buffer,
    private readonly onArrival: () => void,
    /** False for a terminal, where Ctrl-C must be heard however much was typed before it. */
    private readonly holdsBack: boolean,
  ) {}

  /** Whether nothing is waiting, and nothing more will come. */
  get exhausted(): boolean {
    return this.ended && this.waiting.length === 0;
  }

  /** Takes what is waiting, up to `most` bytes. */
  take(most: number): Uint8Array {
    const taken = this.waiting.subarray(0, most);
    this.waiting = this.waiting.subarray(taken.length);
    this.listen();
    return taken;
  }

  /** Waits until `length` bytes are there or the input has ended. Gives up, with false, after a silence. */
  async gather(length: number, patienceMs: number): Promise<boolean> {
    while (!this.ended && this.waiting.length < length) {
      if (!(await this.arrival(patienceMs))) return false;
    }
    return true;
  }

  /** The next line without its ending, or undefined once the input has ended. */
  async readLine(): Promise<string | undefined> {
    while (!this.ended && !this.waiting.includes(NEWLINE) && this.waiting.length < MOST_WAITING) await this.arrival();
    if (this.exhausted) return undefined;
    const line = this.take(this.waiting.indexOf(NEWLINE) + 1 || MOST_WAITING);
    return new TextDecoder().decode(line).replace(/\r?\n$/, "");
  }

  /** Leaves the stream to someone else until input is next wanted. */
  release(): void {
    this.stream?.off("data", this.received).off("end", this.finished).pause();
    this.stream = undefined;
  }

  listen(): void {
    if (this.ended) return;
    if (!this.stream) {
      this.stream = this.open()?.off("error", this.finished);
      this.stream?.on("data", this.received).on("end", this.finished).on("error", this.finished);
      this.ended = !this.stream?.readable;
    }
    if (this.waiting.length < MOST_WAITING) this.stream?.resume();
  }

  private arrival(patienceMs?: number): Promise<boolean> {
    this.listen();
    if (this.ended) return Promise.resolve(true);
    return new Promise((resolve) => {
      // On a busy host, the timer can come due in the same round as input that was there in time.
      const giveUp = (): unknown => setImmediate(resolve, false);
      const timer = patienceMs === undefined ? undefined : setTimeout(giveUp, patienceMs);
      this.notify = () => {
        clearTimeout(timer);
        resolve(true);
      };
    });
  }

  private readonly received = (chunk: Buffer): void => {
    const kept = this.filter(chunk);
    this.waiting = Buffer.concat([this.waiting, kept]);
    if (this.holdsBack && this.waiting.length >= MOST_WAITING) this.stream?.pause();
    this.notify();
    this.onArrival();
  };

  private readonly finished = (): void => {
    this.ended = true;
    this.notify();
  };
}
