/** Puts the user's programs into a machine's memory. */

import { hex, MiB } from "../core/bits.ts";
import type { Bus } from "../core/bus.ts";
import type { CpuFamily } from "../core/cpu.ts";
import { UserError } from "../core/errors.ts";
import { families, familyNamed } from "../cpus/families.ts";
import { startsWith } from "../loaders/file-view.ts";
import type { Program, Segment } from "../loaders/program.ts";

const ZEROS = new Uint8Array(0x10000);

/** The kind of CPU that a program is for, if its file tells. */
export function familyOf({ target, format, bytes }: Program): CpuFamily | undefined {
  if (format !== "image") return target?.family;
  return families.find(({ imageMark }) => imageMark && startsWith(bytes.subarray(imageMark.offset), imageMark.magic))
    ?.name;
}

/** Refuses a program that was built for another kind of CPU. */
export function checkTarget(program: Program, family: CpuFamily, machineName: string): void {
  const built = familyOf(program) ?? family;
  if (built === family) return;
  throw new UserError(
    `${program.name} is built for ${familyNamed(built).title}, but the CPU of ${machineName} is ${familyNamed(family).title}.\n` +
      "Leave -E out to see the machines that fit it.",
  );
}

/**
 * Copies a program to RAM or ROM, and returns the physical address just past its highest byte (0 if it has none).
 * It refuses an "image", so a board that knows such a format deals with it first.
 */
export function loadSegments(
  bus: Bus,
  program: Program,
  toPhysical: (address: bigint, segment: Segment) => number,
): number {
  if (program.format === "image") {
    throw new UserError(
      `${program.name} is in no format that this machine loads (ELF, a.out, ECOFF or S-records).\n` +
        "Give a disk image with -d, and a raw binary as ADDRESS:FILE.",
    );
  }
  let end = 0;
  for (const segment of program.segments) {
    const { data, size } = segment;
    const start = toPhysical(segment.address, segment);
    if (!bus.isMemory(start, size)) throw doesNotFit(bus, program, start, size);
    bus.writeBytes(start, data, true);
    for (let done = data.length; done < size; done += ZEROS.length) {
      bus.writeBytes(start + done, ZEROS.subarray(0, size - done), true);
    }
    end = Math.max(end, start + size);
  }
  return end;
}

function doesNotFit(bus: Bus, { name }: Program, start: number, size: number): UserError {
  const needs = `physical addresses ${hex(start)} to ${hex(start + size - 1)}`;
  const below = bus.ranges.findLast((range) => range.start <= start && bus.isMemory(range.start, 1));
  if (!below || below.readOnly) {
    return new UserError(
      `${name} needs ${needs}, where this machine has no RAM.\nCheck the address that it is linked at.`,
    );
  }
  const missing = Math.ceil((start + size - below.end) / MiB);
  return new UserError(
    `${name} is too large for RAM: it needs ${needs}, and RAM ends at ${hex(below.end)}.\n` +
      `Raise -M by at least ${missing}, or check the address that it is linked at.`,
  );
}
