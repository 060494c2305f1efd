/** What passes between the command and its workers. */

import type { MeasureOptions } from "../config/measure-options.ts";
import type { MachineSpec } from "../config/spec.ts";
import type { Measurement } from "../debug/measure/measurement.ts";
import type { ProgramLimits, ProgramRequest } from "../programs/interface.ts";
import { visible } from "../text/visible.ts";
import type { Case } from "./cases.ts";

/** What all tests have in common. */
export interface Plan {
  readonly limits: ProgramLimits & { readonly seconds: number };
  readonly program: Pick<ProgramRequest, "memoryMiB" | "confinement" | "environment" | "engine" | "assembly">;
  /** With this, each test is a kernel for that machine. */
  readonly machine?: MachineSpec;
  readonly build: readonly string[];
  /** For each step. */
  readonly buildSeconds: number;
  /** How the names of expected outputs end. */
  readonly expected: string;
  /** The files that no program may read, from `answersOf`. */
  readonly answers: ReadonlySet<string>;
  readonly statusLine: boolean;
  readonly trim: boolean;
  readonly measure?: MeasureOptions;
}

/** One test in the JSON report. Its texts are safe to print. */
export interface Verdict {
  readonly name: string;
  readonly passed: boolean;
  /** False if it has no expected output, so that any would have done. */
  readonly outputCompared: boolean;
  /** Why it failed, in one line. */
  readonly reason?: string;
  /** The difference, what it printed, the crash report or the compiler's messages. */
  readonly details?: string;
  /** Absent if the program never ran. */
  readonly status?: number;
  readonly instructions?: number;
  readonly seconds: number;
  readonly measurement?: Measurement;
}

export type Judgement = Omit<Verdict, "name" | "outputCompared" | "seconds">;

/** @param start When the test began, by `performance.now`. */
export function verdictOf({ path, output }: Case, judgement: Judgement, start: number): Verdict {
  const seconds = Math.round(performance.now() - start) / 1000;
  return { name: visible(path), ...judgement, outputCompared: output !== undefined, seconds };
}
