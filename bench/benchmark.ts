/** What a file in suites/ exports by default is a list of these. */
import { join } from "node:path";
import { ROOT } from "../scripts/guests/host.ts";
import type { Reply, Run } from "./run.ts";

/** One row of the report. */
export interface Figure {
  readonly name: string;
  /** Seconds, unless it says otherwise. */
  readonly unit?: string;
  measure(run: Run): number;
  /** The most that our figure may be, as a multiple of the peer's. */
  readonly ratio?: number;
  /** The most that our figure may be, whatever the peer's is. */
  readonly limit?: number;
  /** The guest's jobs that a run must include for this figure. */
  readonly jobs?: readonly string[];
}

/** Two commands that do the same work. Each call prepares one run, and may fill `scratch`, which is empty. */
export interface Contest {
  ours(scratch: string): string[];
  peer(scratch: string): string[];
  readonly replies?: readonly Reply[];
  /** The part of what a command printed that must be the same in every run, or undefined if the work failed. */
  result(output: string): string | undefined;
  /** That result, where it is known beforehand. */
  readonly expected?: string;
}

export interface Benchmark {
  readonly name: string;
  readonly peer: string;
  readonly figures: readonly Figure[];
  /** Adds a row for the geometric mean of the figures' ratios, with this as its target. */
  readonly meanRatio?: number;
  /** The guest's RAM, from which the limit on peak memory follows. */
  readonly guestMiB: number;
  /** Builds what is needed for the figures that the user chose. It is not timed. */
  prepare(figures: readonly Figure[]): Contest;
}

export function gxemulTs(...args: string[]): string[] {
  return [process.execPath, join(ROOT, "dist/cli.js"), ...args];
}

export function wholeProcess(ratio: number): Figure {
  return { name: "time", ratio, measure: (run) => run.seconds };
}
