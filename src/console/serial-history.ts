/** The host's end of a serial line. */
export interface SerialEnd {
  /** How many bytes of input the guest has yet to take. */
  readonly available: number;
  /** The latest output. After `--load-state`, it starts with that of the run that was saved. */
  readonly output: {
    /** How many bytes there have been in all. */
    readonly end: number;
    /** A copy of what is still kept from `position` on. */
    since(position: number): Uint8Array;
  };
  /** `listener` runs when input has reached the line. */
  onInput(listener: () => void): void;
  onOutput(listener: (byte: number) => void): () => void;
}

/** A line's output from now on, for a reader that must not get what an earlier run printed. */
export class SerialHistory {
  readonly close: () => void;
  private readonly start: number;

  constructor(
    private readonly line: SerialEnd,
    grew: () => void,
  ) {
    this.start = line.output.end;
    this.close = line.onOutput(grew);
  }

  get end(): number {
    return this.line.output.end - this.start;
  }

  since(position: number): Uint8Array {
    return this.line.output.since(this.start + position);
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
