/** What passes between the command and its workers. */
import type { MachineSpec } from "../config/spec.ts";
import type { Measurement, MeasureOptions } from "../measure/measurement.ts";
import type { ProgramLimits, ProgramRequest } from "../userland/interface.ts";

/** What all tests have in common. */
export interface Plan {
  readonly limits: ProgramLimits & { readonly seconds: number };
  readonly program: Pick<ProgramRequest, "memoryMiB" | "confinement" | "environment" | "engine" | "assembly">;
  /** With this, each test is a kernel for that machine. */
  readonly machine?: MachineSpec;
  readonly build: readonly string[];
  /** For each step. */
  readonly buildSeconds: number;
  readonly statusLine: boolean;
  readonly trim: boolean;
  readonly measure?: MeasureOptions;
}

/** One test in the JSON report. Its texts are safe to print. */
export interface Verdict {
  readonly name: string;
  readonly passed: boolean;
  /** Why it failed, in one line. */
  readonly reason?: string;
  /** The difference, the crash report or the compiler's messages. */
  readonly details?: string;
  /** Absent if the program never ran. */
  readonly status?: number;
  readonly instructions?: number;
  readonly seconds: number;
  readonly measurement?: Measurement;
}
