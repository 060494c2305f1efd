/** Times are nanoseconds since the machine was switched on. */
export const MICROSECOND = 1e3;
export const MILLISECOND = 1e6;
export const SECOND = 1e9;

/** What moves a clock: the host's time, a count of instructions, or a test. */
export interface TimeSource {
  now(): number;
  /** The earliest deadline moved closer, so the running CPU must not finish its slice. */
  deadlineMoved(): void;
}

/** One pending callback. A device keeps it in its declared state, so that reset and snapshots cover it. */
export class Timer {
  /** When it fires; `Infinity` while it is not set. */
  deadline = Infinity;

  constructor(
    readonly fire: () => void,
    private readonly changed: (timer: Timer) => void,
  ) {}

  get pending(): boolean {
    return this.deadline !== Infinity;
  }

  at(time: number): void {
    this.deadline = time;
    this.changed(this);
  }

  cancel(): void {
    this.at(Infinity);
  }
}

/** The only source of time for everything emulated. */
export class Clock {
  private readonly timers: Timer[] = [];
  private earliest: Timer | undefined;
  private earliestDeadline = Infinity;

  /** @param epoch The calendar time at power-on, in milliseconds since 1970. */
  constructor(
    private readonly source: TimeSource,
    readonly epoch: number,
  ) {}

  /** Never goes back. It can be past the deadline of a timer that has yet to fire. */
  now(): number {
    return this.source.now();
  }

  /** The calendar time, in milliseconds since 1970. */
  date(): number {
    return this.epoch + this.now() / MILLISECOND;
  }

  get nextDeadline(): number {
    return this.earliestDeadline;
  }

  timer(fire: () => void): Timer {
    const timer = new Timer(fire, (changed) => this.reschedule(changed));
    this.timers.push(timer);
    return timer;
  }

  /**
   * Fires the timers that are due, earliest first. The number of rounds is bounded,
   * so that a guest cannot hang the machine with a period of nothing.
   */
  fireDue(): void {
    const now = this.now();
    for (let rounds = 4 * this.timers.length; rounds > 0 && this.earliestDeadline <= now; rounds--) {
      const timer = this.earliest as Timer;
      timer.cancel();
      timer.fire();
    }
  }

  private reschedule(changed: Timer): void {
    if (changed !== this.earliest && changed.deadline > this.earliestDeadline) return;
    const before = this.earliestDeadline;
    this.earliestDeadline = Infinity;
    for (const timer of this.timers) {
      if (timer.deadline < this.earliestDeadline) {
        this.earliest = timer;
        this.earliestDeadline = timer.deadline;
      }
    }
    if (this.earliestDeadline < before) this.source.deadlineMoved();
  }
}
