import { MILLISECOND, SECOND } from "../../core/clock.ts";
import { dateNow } from "../host.ts";
import type { Idle } from "../interface.ts";
import type { Run } from "../run.ts";

/** The calendar time at which a deterministic run starts, in milliseconds. */
const FIXED_START = Date.UTC(2024, 0, 1);

/** A program's time, in nanoseconds. In a deterministic run, each instruction takes one. */
export class ProgramTime {
  /** The calendar time, in whole seconds, at which `now` was 0. */
  readonly epoch: number;
  private readonly counted: boolean;
  private readonly start: number;
  private idle = 0;
  private idleSince: number | undefined;

  constructor(private readonly run: Run) {
    this.counted = run.request.deterministic === true;
    const date = this.counted ? FIXED_START : dateNow();
    this.epoch = Math.floor(date / 1000);
    this.start = (date % 1000) * MILLISECOND;
  }

  now(): number {
    return this.start + (this.counted ? this.run.instructions + this.idle : Math.floor(this.run.clock() * MILLISECOND));
  }

  /** How long some thread or other has been running. */
  busy(): number {
    return this.now() - this.start - this.idle;
  }

  /** No thread can run before `deadline`, unless input comes. */
  idleUntil(deadline: number, forInput: boolean): Idle | undefined {
    const before = this.now();
    if (this.counted && deadline !== Infinity) {
      this.idle += Math.max(0, deadline - before);
      return undefined;
    }
    this.idleSince = before;
    return { milliseconds: (deadline - before) / MILLISECOND, forInput };
  }

  /** Ends the idle spell, if there is one. */
  wake(): void {
    if (this.idleSince === undefined) return;
    this.idle += this.now() - this.idleSince;
    this.idleSince = undefined;
  }
}

/** As the two fields of a `timespec` or, with `unit` a microsecond, of a `timeval`. */
export function splitTime(nanoseconds: number, unit = 1): [seconds: number, fraction: number] {
  return [Math.floor(nanoseconds / SECOND), Math.floor((nanoseconds % SECOND) / unit)];
}
