/**
 * Downloads and shared-folder reads in Debian's Linux, against QEMU's user-mode network and 9P server.
 * Each run, with its web server, has a network namespace to itself.
 */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bootArguments, endOf, jobOutput, LINUX_MEMORY_MIB, qemuCommand } from "../../scripts/guests/boot.ts";
import { built, copy, run } from "../../scripts/guests/host.ts";
import { type LinuxGuest, linuxGuest } from "../../scripts/guests/linux.ts";
import { withOnlyLoopback } from "../../scripts/guests/namespace.ts";
import { Random } from "../../src/core/random.ts";
import { type Benchmark, type Contest, type Figure, gxemulTs } from "../benchmark.ts";
import { jobAlone } from "../linux.ts";

const PORT = 8000;
const GATEWAY = "10.0.0.254";
const BYTES = { large: 100e6, sample: 1e6, small: 4000 };
const SMALL_FILES = 1000;
const SERVER = fileURLToPath(new URL("network/serve.ts", import.meta.url));

/** Linux's drivers, and QEMU's names for the same card and for 9P on the same bus. */
const MACHINES = {
  mipsel: { drivers: "pcnet32 virtio_pci", card: "pcnet,romfile=", share: "virtio-9p-pci" },
  armhf: { drivers: "virtio_mmio virtio_net", card: "virtio-net-device", share: "virtio-9p-device" },
  amd64: { drivers: "e1000 virtio_pci", card: "e1000,romfile=", share: "virtio-9p-pci" },
};
type Architecture = keyof typeof MACHINES;

/** They check lengths only, since a checksum would take most of the time. `verify` checks contents. */
const TIMED_JOBS = {
  download: `wget -q -O /dev/null http://${GATEWAY}:${PORT}/large`,
  "share-large": `for _ in 1 2 3 4 5; do dd if=/mnt/large of=/dev/null bs=100000 2>&1 | grep -qx '1000+0 records in'; done`,
  "share-small": `[ $(cat /mnt/small/* | wc -c) = ${SMALL_FILES * BYTES.small} ]`,
};

function jobsFor(architecture: Architecture): Record<string, string> {
  return {
    ...TIMED_JOBS,
    connect: `modprobe -a ${MACHINES[architecture].drivers} 9pnet_virtio 9p
      mount -t 9p -o trans=virtio share /mnt
      ifconfig eth0 10.0.0.1
      until ping -c 1 -W 1 ${GATEWAY} > /dev/null; do :; done`,
    verify: `wget -q -O - http://${GATEWAY}:${PORT}/sample | md5sum; md5sum < /mnt/sample`,
  };
}

function servedFolder(): string {
  return built("network-files", { files: [], settings: [BYTES, SMALL_FILES] }, (out) => {
    const random = new Random(1);
    const write = (name: string, length: number): void => {
      const bytes = new Uint8Array(length);
      random.fill(bytes);
      writeFileSync(join(out, name), bytes);
    };
    mkdirSync(join(out, "small"));
    write("large", BYTES.large);
    write("sample", BYTES.sample);
    for (let i = 0; i < SMALL_FILES; i++) write(`small/${i}`, BYTES.small);
  });
}

/** The guest, with further jobs on a copy of its disk. */
function withJobs(guest: LinuxGuest, jobs: Record<string, string>, scratch: string): LinuxGuest {
  const disk = join(scratch, "disk.img");
  copy(guest.disk, disk);
  for (const [name, text] of Object.entries(jobs)) {
    writeFileSync(join(scratch, name), `${text}\n`);
    run(["debugfs", "e2fsprogs"], ["-w", "-R", `write ${name} /jobs/${name}`, disk], { cwd: scratch });
  }
  return { ...guest, disk };
}

function contest(architecture: Architecture, figures: readonly Figure[]): Contest {
  const { card, share } = MACHINES[architecture];
  const [guest, folder] = [linuxGuest(architecture), servedFolder()];
  const jobs = ["connect", ...new Set(figures.flatMap((figure) => figure.jobs ?? [])), "verify"];
  const fresh = (scratch: string) => withJobs(guest, jobsFor(architecture), scratch);
  const served = (command: string[]) =>
    withOnlyLoopback([process.execPath, "--import", import.meta.resolve("tsx"), SERVER, `${PORT}`, folder, ...command]);
  const ours = ["--allow-host", `${PORT}`, "--share", `${folder}:ro`];
  const qemu = [
    ...["-netdev", `user,id=net,ipv6=off,net=10.0.0.0/8,host=${GATEWAY}`, "-device", `${card},netdev=net`],
    ...["-fsdev", `local,id=share,security_model=none,readonly=on,path=${folder.replaceAll(",", ",,")}`],
    ...["-device", `${share},fsdev=share,mount_tag=share`],
  ];
  const checksum = createHash("md5").update(readFileSync(join(folder, "sample")));
  return {
    ours: (scratch) => served(gxemulTs(...ours, ...bootArguments(fresh(scratch), jobs))),
    peer: (scratch) => served([...qemuCommand(fresh(scratch), jobs), ...qemu]),
    result: (output) => (jobs.every((job) => output.includes(endOf(job))) ? jobOutput(output, "verify") : undefined),
    expected: `${checksum.digest("hex")}  -\n`.repeat(2),
  };
}

/** Of the emulator and the web server together. */
function cpuTime(job: string): Figure {
  return {
    name: `${job}-cpu`,
    jobs: [job],
    measure: (run) => run.at(endOf(job)).cpuSeconds - run.before(endOf(job)).cpuSeconds,
  };
}

export default (Object.keys(MACHINES) as Architecture[]).map(
  (architecture): Benchmark => ({
    name: `network/${architecture}`,
    peer: "QEMU",
    guestMiB: LINUX_MEMORY_MIB,
    figures: Object.keys(TIMED_JOBS).flatMap((job) => [jobAlone(job, 1), cpuTime(job)]),
    prepare: (figures) => contest(architecture, figures),
  }),
);
