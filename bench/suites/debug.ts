/** Snapshots, recording and reverse steps, with Debian's Linux. Each is compared with gxemul-ts itself. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bootArguments, endOf, jobOutput, LINUX_MEMORY_MIB, READY } from "../../scripts/guests/boot.ts";
import { linuxGuest } from "../../scripts/guests/linux.ts";
import { type Benchmark, gxemulTs, wholeProcess } from "../benchmark.ts";

const ARCHITECTURE = "armhf";
const USE_SHELL = ["--send", "echo $((6*7))x\\r", "--expect", "42x"];
const STEPS = 10;
const BETWEEN_STEPS = 20_000_000;

function boot(jobs: readonly string[]): string[] {
  return gxemulTs("--temporary-disks", ...bootArguments(linuxGuest(ARCHITECTURE), jobs));
}

const resume: Benchmark = {
  name: "debug/resume",
  peer: "booting",
  guestMiB: LINUX_MEMORY_MIB,
  figures: [wholeProcess(0.2)],
  prepare() {
    const folder = mkdtempSync(join(tmpdir(), "gxemul-ts-bench-"));
    process.on("exit", () => rmSync(folder, { recursive: true }));
    const snapshot = join(folder, "booted");
    const toShell = [...boot([]), "--timeout", "900", "--expect", READY, "--expect", "# "];
    execFileSync(toShell[0], [...toShell.slice(1), "--save-state", snapshot]);
    return {
      ours: () => gxemulTs("--load-state", snapshot, ...USE_SHELL),
      peer: () => [...toShell, ...USE_SHELL],
      result: (output) => /42x/.exec(output)?.[0],
    };
  },
};

const record: Benchmark = {
  name: "debug/record",
  peer: "not recording",
  guestMiB: LINUX_MEMORY_MIB,
  figures: [wholeProcess(1.1)],
  prepare: () => ({
    ours: (scratch) => [...boot(["shell"]), "--record", join(scratch, "recording")],
    peer: () => boot(["shell"]),
    result: (output) => jobOutput(output, "shell"),
  }),
};

const marks = Array.from({ length: STEPS }, (_, index) => `guest: step ${index} is done`);

/** Goes back through a whole boot, and takes one step here and there. The debugger echoes the comments. */
function stepping(command: string): string[] {
  const commands = marks.flatMap((mark) => [`rs ${BETWEEN_STEPS}`, "# guest: stepping", command, `# ${mark}`]);
  return ["sh", "-c", 'printf "%s\\n" "$0" | "$@"', commands.join("\n"), ...boot(["boot"]), "-K"];
}

const reverse: Benchmark = {
  name: "debug/reverse",
  peer: "a forward step",
  // The history has a copy of the guest's memory, and as much again for its checkpoints.
  guestMiB: 3 * LINUX_MEMORY_MIB,
  figures: [
    {
      name: "slowest-step",
      unit: "ms",
      limit: 200,
      measure: (run) => 1000 * Math.max(...marks.map((mark) => run.at(mark).seconds - run.before(mark).seconds)),
    },
  ],
  prepare: () => ({
    ours: () => stepping("reverse-step"),
    peer: () => stepping("step"),
    result: (output) =>
      output.includes(endOf("boot")) && !/as far back|left the recorded/.test(output) ? "" : undefined,
  }),
};

export default [resume, record, reverse];
