/** What every ARM board does with its CPUs and the user's programs. */
import { lowWord } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { ArmCpu } from "../../cpus/arm/cpu.ts";
import { Sleep } from "../../cpus/arm/helpers.ts";
import { type ArmModel, armModel } from "../../cpus/arm/models.ts";
import type { MemoryRange } from "../../firmware/arm-linux.ts";
import { Semihosting } from "../../firmware/semihosting.ts";
import type { Program, Segment } from "../../loaders/program.ts";
import type { Board } from "../board.ts";
import { checkTarget } from "../load.ts";

const EF_ARM_BE8 = 0x0080_0000;

/** Adds the CPUs that the user asked for, in the byte order of the programs. */
export function addArmCpus(board: Board, defaultModel: ArmModel, bigEndianByDefault = false): ArmCpu[] {
  const { cpu: name, programs, bootCpu } = board.setup;
  for (const program of programs) {
    checkTarget(program, "arm", "this machine");
    if (program.target?.bits === 64) {
      throw new UserError(
        `${program.name} is built for AArch64, but these ARM CPUs have 32 bits.\nBuild it for ARMv7.`,
      );
    }
  }
  const model = name === undefined ? defaultModel : armModel(name);
  const target = programs.findLast((program) => program.target)?.target;
  const order = target && target.flags & EF_ARM_BE8 ? "BE-8" : "BE-32";
  const bigEndian = (board.setup.bigEndian ?? target?.bigEndian ?? bigEndianByDefault) ? order : undefined;
  const cpus = board.addCpus((context) => new ArmCpu(context, { model, bigEndian }));
  for (const cpu of cpus) cpu.cluster = cpus;
  board.onBoot(() => {
    for (const cpu of cpus) if (cpu !== cpus[bootCpu]) cpu.sleep(Sleep.PoweredOff);
  });
  return cpus;
}

/** @param toPhysical Where the board loads a segment. */
export function addSemihosting(
  board: Board,
  cpus: readonly ArmCpu[],
  programs: readonly Program[],
  ram: MemoryRange,
  toPhysical: (address: bigint, segment: Segment) => number,
): void {
  const { clock, power, log, setup } = board;
  if (!setup.semihosting) return;
  const end = ram.start + ram.size;
  const ends = programs.flatMap(({ segments }) => segments).map((part) => toPhysical(part.address, part) + part.size);
  const start = Math.max(ram.start, ...ends.filter((address) => address <= end));
  const commandLine = [programs.at(-1)?.name, setup.bootArguments].filter(Boolean).join(" ");
  board.add(
    new Semihosting(cpus, { console: board.serial(0), clock, power, log, commandLine, freeMemory: { start, end } }),
  );
}

export function entryOf(programs: readonly Program[]): number | undefined {
  const entry = programs.findLast((program) => program.entry !== undefined)?.entry;
  return entry === undefined ? undefined : lowWord(entry);
}

/** Where a machine with no program starts, if it may: at the reset vector. */
export function emptyEntry({ setup }: Board): number {
  if (setup.mayBeEmpty) return 0;
  throw new UserError("this machine has nothing to run.\nName a kernel or an executable, or give a ROM with --bios.");
}
