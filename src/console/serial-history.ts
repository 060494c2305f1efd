import { KiB } from "../core/bits.ts";

/** The host's end of a serial line. */
export interface SerialEnd {
  /** How many bytes of input the guest has yet to take. */
  readonly available: number;
  /** `listener` runs when input has reached the line. */
  onInput(listener: () => void): void;
  onOutput(listener: (byte: number) => void): () => void;
}

const SIZE = 256 * KiB;

/** The latest output of a serial line. A reader that comes late or falls behind costs nothing more. */
export class SerialHistory {
  /** How many bytes there have been in all. */
  end = 0;
  readonly close: () => void;
  private readonly ring = new Uint8Array(SIZE);

  constructor(line: SerialEnd, grew?: () => void) {
    this.close = line.onOutput((byte) => {
      this.ring[this.end++ % SIZE] = byte;
      grew?.();
    });
  }

  /** A copy of what is still kept from `position` on. */
  since(position: number): Buffer {
    const start = Math.max(position, this.end - SIZE);
    const first = this.ring.subarray(start % SIZE, (start % SIZE) + this.end - start);
    return Buffer.concat([first, this.ring.subarray(0, this.end - start - first.length)]);
  }
}

/** A function that runs `action` once, soon, however often it is called before then. */
export function batched(action: () => void): () => void {
  let due = false;
  return () => {
    if (due) return;
    due = true;
    setImmediate(() => {
      due = false;
      action();
    });
  };
}
