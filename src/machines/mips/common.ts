/** What every MIPS board does with its CPUs and the user's programs. */

import { UserError } from "../../core/errors.ts";
import { mipsAddress } from "../../cpus/mips/address.ts";
import { MipsCpu } from "../../cpus/mips/cpu.ts";
import { has, Isa, lenient, MIPS_MODELS, mipsModel } from "../../cpus/mips/models.ts";
import { BOOT_ROM, KSEG1 } from "../../firmware/mips-monitor.ts";
import { didYouMean } from "../../text/suggest.ts";
import type { Board } from "../board.ts";
import { checkTarget, loadSegments } from "../load.ts";

export interface MipsCpuOptions {
  readonly defaultModel: string;
  readonly bigEndian: boolean;
  readonly retakeDelay?: number;
  /** Whether the CPU has instructions that GXemul gives it and the real one lacks. */
  readonly lenient?: boolean;
}

/** Adds the CPUs that the user asked for, once it is sure that they can run the programs. */
export function addMipsCpus(board: Board, options: MipsCpuOptions): MipsCpu[] {
  const { defaultModel, bigEndian, retakeDelay } = options;
  const name = board.setup.cpu ?? defaultModel;
  const model = mipsModel(name);
  if (!model) {
    const known = MIPS_MODELS.map((known) => known.name);
    throw new UserError(
      `there is no MIPS CPU named "${name}".${didYouMean(name, known)}\nThe choices are ${known.join(", ")}.`,
    );
  }
  for (const program of board.setup.programs) {
    checkTarget(program, "mips", "this machine");
    if (program.target?.bits === 64 && !has(model, Isa.III)) {
      throw new UserError(
        `${program.name} is a 64-bit MIPS executable, but the ${model.name} is a 32-bit CPU.\nTry -C 5KEf, or leave -C out.`,
      );
    }
    if (program.target && program.target.bigEndian !== bigEndian) {
      const [its, ours] = bigEndian ? ["little", "big"] : ["big", "little"];
      throw new UserError(
        `${program.name} is ${its}-endian, but this machine is ${ours}-endian.\nLeave -E out to see the machines that fit it.`,
      );
    }
  }
  const cpuOptions = { model: options.lenient ? lenient(model) : model, bigEndian, retakeDelay };
  return board.addCpus((context) => new MipsCpu(context, cpuOptions));
}

/** Where an address in one of the unmapped segments leads. One in the user segment is taken to be physical. */
export function unmappedAddress(address: bigint): number {
  const inXkphys = address >> 62n === 2n;
  return Number(address & (inXkphys ? 0xf_ffff_ffffn : address < 0x8000_0000n ? 0x7fff_ffffn : 0x1fff_ffffn));
}

/** Where a built-in firmware starts a machine that has no program, if it may: at the reset vector. */
export function emptyEntry({ setup }: Board): bigint | undefined {
  return setup.mayBeEmpty ? mipsAddress(BigInt(KSEG1 + BOOT_ROM)) : undefined;
}

/** Returns the last entry point, and the physical address after the highest byte that was loaded. */
export function loadMipsPrograms(board: Board): { entry: bigint | undefined; end: number } {
  const { programs } = board.setup;
  const end = Math.max(0, ...programs.map((program) => loadSegments(board.bus, program, unmappedAddress)));
  const entry = programs.findLast((program) => program.entry !== undefined)?.entry;
  return { entry: entry === undefined ? undefined : mipsAddress(entry), end };
}
