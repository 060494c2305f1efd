/** Debian's Linux against QEMU: the boot, an idle shell, mix, and everyday work in the shell. */
import { ARCHITECTURES } from "../../scripts/guests/architectures.ts";
import { endOf, LINUX_MEMORY_MIB, READY } from "../../scripts/guests/boot.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import type { Benchmark, Figure } from "../benchmark.ts";
import { againstQemu, jobAlone, jobSeconds, LAST_JOB } from "../linux.ts";

const ready: Figure = { name: "ready", ratio: 1, measure: (run) => run.at(READY).seconds };

const idle: Figure = {
  name: "idle",
  unit: "% of a core",
  limit: 5,
  jobs: ["settle", "idle"],
  measure: (run) =>
    (100 * (run.at(endOf("idle")).cpuSeconds - run.before(endOf("idle")).cpuSeconds)) / jobSeconds(run, "idle"),
};

/** What a process that ran only this job would take: the boot, the job and the power-off. */
function whole(job: string, ratio: number): Figure {
  return {
    name: `boot+${job}`,
    ratio,
    jobs: [job],
    measure: (run) => run.at(READY).seconds + jobSeconds(run, job) + run.seconds - run.at(endOf(LAST_JOB)).seconds,
  };
}

export default Object.keys(ARCHITECTURES).map((architecture): Benchmark => {
  const targets = architecture.startsWith("mips") ? { alone: 0.25, whole: 0.5 } : { alone: 0.75, whole: 1.25 };
  const jobs = ["mix", "shell"].flatMap((job) => [jobAlone(job, targets.alone), whole(job, targets.whole)]);
  return {
    name: `linux/${architecture}`,
    peer: "QEMU",
    guestMiB: LINUX_MEMORY_MIB,
    figures: [ready, idle, ...jobs],
    prepare: (figures) => againstQemu(linuxGuest(architecture), figures),
  };
});
