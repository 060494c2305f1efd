/** How to boot a Linux guest, here and under QEMU, and how to read what it prints. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ARCHITECTURES } from "./architectures.ts";
import { findTool, SOURCES } from "./host.ts";
import type { LinuxGuest } from "./linux.ts";

export const LINUX_MEMORY_MIB = 256;
export const READY = "guest: ready";

export function endOf(job: string): string {
  return `guest: ${job} ended with status 0`;
}

function kernelArguments({ architecture }: LinuxGuest, jobs: readonly string[]): string {
  const { console, root } = ARCHITECTURES[architecture];
  return `console=${console} root=${root}${jobs.length > 0 ? ` job=${jobs.join(",")}` : ""}`;
}

/** The arguments of `gxemul-ts`. With no jobs, the guest gives a shell. */
export function bootArguments(guest: LinuxGuest, jobs: readonly string[]): string[] {
  return [
    ...["-E", ARCHITECTURES[guest.architecture].machine, "-M", `${LINUX_MEMORY_MIB}`, "-d", guest.disk],
    ...["--initrd", guest.initrd, "-o", kernelArguments(guest, jobs), guest.kernel],
  ];
}

export function qemuCommand(guest: LinuxGuest, jobs: readonly string[]): string[] {
  const { qemu, qemuOptions } = ARCHITECTURES[guest.architecture];
  return [
    ...[findTool(qemu), ...qemuOptions(`file=${guest.disk.replaceAll(",", ",,")},format=raw`)],
    ...["-m", `${LINUX_MEMORY_MIB}`, "-nic", "none", "-display", "none", "-monitor", "none", "-serial", "stdio"],
    ...["-no-reboot", "-kernel", guest.kernel, "-initrd", guest.initrd, "-append", kernelArguments(guest, jobs)],
  ];
}

/** What a job printed, or undefined if it did not end with status 0. */
export function jobOutput(transcript: string, job: string): string | undefined {
  const text = transcript.replaceAll("\r", "");
  const end = text.indexOf(endOf(job));
  if (end < 0) return undefined;
  return text.slice(text.indexOf("\n", text.lastIndexOf("guest: ", end - 1)) + 1, end);
}

/** What `mix` and the job `shell` print on every CPU. */
export function expectedOutput(job: "mix" | "shell"): string {
  return readFileSync(join(SOURCES, `expected/${job}.txt`), "utf8");
}
