/** Real programs from Debian, in Linux, against QEMU. guests/jobs/ says what each does. */
import { ARCHITECTURES } from "../../scripts/guests/architectures.ts";
import { LINUX_MEMORY_MIB } from "../../scripts/guests/boot.ts";
import { linuxGuestWithPrograms } from "../../scripts/guests/linux.ts";
import type { Benchmark } from "../benchmark.ts";
import { againstQemu, jobAlone } from "../linux.ts";

const JOBS = ["lua", "perl", "xz", "sqlite", "cc1", "lame", "disk"];

export default Object.keys(ARCHITECTURES).map(
  (architecture): Benchmark => ({
    name: `programs/${architecture}`,
    peer: "QEMU",
    guestMiB: LINUX_MEMORY_MIB,
    figures: JOBS.map((job) => jobAlone(job, 1.25)),
    meanRatio: 0.8,
    prepare: (figures) => againstQemu(linuxGuestWithPrograms(architecture), figures),
  }),
);
