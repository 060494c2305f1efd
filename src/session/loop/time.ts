/** The two ways that a machine's time can pass. */
import { MILLISECOND, SECOND } from "../../core/clock.ts";

/** The global is a getter, which would cost more than the clock does. */
const hostClock = performance;

/** A slice is short enough for input to feel instant, and long enough for its fixed cost not to show. */
const SLICE = MILLISECOND;
const MIN_SLICE_INSTRUCTIONS = 1000;

export interface Timekeeper {
  /** A whole number that, with the instruction count, tells the time. Setting it moves the time, even back. */
  mark: number;
  now(): number;
  /** How many instructions to run next, so as to come to `deadline` and not run long. */
  instructionsUntil(deadline: number): number;
  /** Hears how many instructions the slice ran. */
  sliceEnded(instructions: number): void;
  /** Every CPU is idle until `deadline`. Returns how many milliseconds the host should sleep. */
  idleUntil(deadline: number): number;
  /** Time stands still between `pause` and `resume`. */
  pause(): void;
  resume(): void;
  /** In place of `resume`, for one instruction. However long that takes the host, little time passes. */
  step(): void;
}

/** Time follows the instruction count, and idle time is skipped, so that nothing depends on the host. */
export class CountedTime implements Timekeeper {
  /** The idle time that was skipped. */
  mark = 0;
  private readonly cycle: number;

  constructor(
    frequency: number,
    private readonly instructions: () => number,
  ) {
    this.cycle = SECOND / frequency;
  }

  now(): number {
    return this.mark + this.instructions() * this.cycle;
  }

  instructionsUntil(deadline: number): number {
    return Math.max(1, Math.min(2 ** 19, Math.ceil((deadline - this.now()) / this.cycle)));
  }

  idleUntil(deadline: number): number {
    if (deadline === Infinity) return Infinity;
    this.mark += Math.max(0, Math.ceil(deadline - this.now()));
    return 0;
  }

  sliceEnded(): void {}
  pause(): void {}
  resume(): void {}
  step(): void {}
}

/** The host's timers are good to a millisecond or so. The end of an idle spell is skipped rather than slept. */
const MAX_LEAD = 2 * MILLISECOND;
/** What a single step takes, in nanoseconds. */
const STEP = 20;

/** Time follows the host's clock, and is never more than `MAX_LEAD` ahead of it. */
export class HostTime implements Timekeeper {
  private origin = 0;
  private lead = 0;
  /** Keeps time from going back when a lead is given up. */
  private floor = 0;
  private pausedAt: number | undefined = 0;
  private sliceStart = 0;
  /** Instructions a nanosecond, lately. */
  private speed = 0.05;

  get mark(): number {
    return this.now();
  }

  set mark(time: number) {
    this.floor = this.lead = 0;
    this.origin += this.hostTime() - time;
    if (this.pausedAt !== undefined) this.pausedAt = time;
  }

  now(): number {
    return this.pausedAt ?? Math.max(this.floor, this.hostTime() + this.lead);
  }

  instructionsUntil(deadline: number): number {
    this.sliceStart = this.now();
    return Math.max(MIN_SLICE_INSTRUCTIONS, Math.ceil(Math.min(deadline - this.sliceStart, SLICE) * this.speed));
  }

  /** The estimate falls at once and rises slowly, since a slice that runs long makes a timer late. */
  sliceEnded(instructions: number): void {
    if (instructions < MIN_SLICE_INSTRUCTIONS) return;
    this.speed = Math.min(instructions / Math.max(1, this.now() - this.sliceStart), 2 * this.speed);
  }

  idleUntil(deadline: number): number {
    if (this.pausedAt !== undefined) this.resume();
    this.floor = this.now();
    const wait = deadline - this.hostTime();
    this.lead = wait > MAX_LEAD ? 0 : Math.max(0, Math.ceil(wait));
    return wait > MAX_LEAD ? Math.floor(wait / MILLISECOND) : 0;
  }

  pause(): void {
    this.pausedAt = this.now();
  }

  resume(): void {
    this.origin += this.hostTime() + this.lead - this.now();
    this.pausedAt = undefined;
  }

  step(): void {
    this.mark += STEP;
  }

  private hostTime(): number {
    return Math.floor(hostClock.now() * MILLISECOND) - this.origin;
  }
}
