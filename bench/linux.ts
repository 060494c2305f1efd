/** What the benchmarks that boot Linux share. One boot runs the jobs of all the chosen figures. */
import { join } from "node:path";
import { bootArguments, endOf, expectedOutput, jobOutput, qemuCommand } from "../scripts/guests/boot.ts";
import { copy } from "../scripts/guests/host.ts";
import type { LinuxGuest } from "../scripts/guests/linux.ts";
import { type Contest, type Figure, gxemulTs } from "./benchmark.ts";
import type { Run } from "./run.ts";

export function jobSeconds(run: Run, job: string): number {
  return run.at(endOf(job)).seconds - run.before(endOf(job)).seconds;
}

/** The time of one job, without the boot. */
export function jobAlone(job: string, ratio: number): Figure {
  return { name: job, ratio, jobs: [job], measure: (run) => jobSeconds(run, job) };
}

/** The job that does nothing. It comes last in every boot, and so marks the start of the power-off. */
export const LAST_JOB = "boot";

export function againstQemu(guest: LinuxGuest, figures: readonly Figure[]): Contest {
  const jobs = [...new Set(figures.flatMap((figure) => figure.jobs ?? [])), LAST_JOB];
  const fresh = (scratch: string): LinuxGuest => {
    const disk = join(scratch, "disk.img");
    copy(guest.disk, disk);
    return { ...guest, disk };
  };
  const right = (job: string, printed: string | undefined) =>
    job === "mix" || job === "shell" ? printed === expectedOutput(job) : printed !== undefined;
  return {
    ours: (scratch) => gxemulTs(...bootArguments(fresh(scratch), jobs)),
    peer: (scratch) => qemuCommand(fresh(scratch), jobs),
    result(output) {
      const printed = jobs.map((job) => jobOutput(output, job));
      return jobs.every((job, i) => right(job, printed[i])) ? printed.join("") : undefined;
    },
  };
}
