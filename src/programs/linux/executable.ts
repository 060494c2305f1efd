import type { CpuFamily } from "../../core/cpu.ts";
import { UserError } from "../../core/errors.ts";
import { families } from "../../cpus/families.ts";
import { ElfFile, ElfType, isElf, type ProgramHeader, parseElf, SegmentType } from "../../loaders/elf.ts";
import { stringAt } from "../../loaders/file-view.ts";
import { closeSync, constants, fstatSync, openSync, readSync } from "../host.ts";
import type { DataModel } from "./memory/user-memory.ts";

/** The program headers and the interpreter's name are within this much of the start. */
const HEAD_BYTES = 16384;
export const LONGEST_SCRIPT_LINE = 256;
const FAMILIES: Record<number, CpuFamily | undefined> = { 8: "mips", 40: "arm", 62: "x86" };
const EF_MIPS_ABI2 = 0x20;
/** MIPS32 release 6 and MIPS64 release 6, in the top four bits of `e_flags`. */
const MIPS_RELEASE_6 = [9, 10];

export interface Target extends DataModel {
  readonly family: CpuFamily;
}

function openConfined(path: string): number {
  return openSync(path, constants.O_RDONLY);
}

/** Up to `length` bytes of a file of the host's. */
export function readPart(path: string, position: number, length: number, open = openConfined): Buffer {
  const descriptor = open(path);
  try {
    const data = Buffer.allocUnsafe(Math.max(0, Math.min(length, fstatSync(descriptor).size - position)));
    return data.subarray(0, data.length && readSync(descriptor, data, 0, data.length, position));
  } finally {
    closeSync(descriptor);
  }
}

/** The first line of a script, with its interpreter and the one argument that it may have. */
export function scriptLine(head: Buffer): RegExpExecArray | null {
  return /^#![ \t]*([^\s\p{Cc}]+)[ \t]*(.*?)[ \t\r]*(\n|$)/u.exec(head.toString("utf8", 0, LONGEST_SCRIPT_LINE));
}

/** The headers of a Linux program. It throws a `UserError` for a file that is none, or none that can run here. */
export class Executable {
  readonly elf: ElfFile;
  readonly target: Target;
  readonly segments: readonly ProgramHeader[];
  /** The dynamic linker that it asks for. */
  readonly interpreter: string | undefined;

  constructor(name: string, host: string, size: number, open = openConfined) {
    const head = readPart(host, 0, HEAD_BYTES, open);
    const [, scriptInterpreter] = scriptLine(head) ?? [];
    if (scriptInterpreter) {
      throw new UserError(
        `${name} is a script.\nRun the guest's own ${scriptInterpreter}, with the script as its argument.`,
      );
    }
    if (!isElf(head)) {
      throw new UserError(`${name} is not a Linux executable.\nGive an ELF program, or MIPS assembly in a .s file.`);
    }
    const elf = new ElfFile(name, head);
    this.elf = elf;
    // The loader of kernels has the words for object files and for other CPUs.
    if (elf.type === ElfType.Relocatable || !(FAMILIES[elf.machine] || (elf.bits === 32 && elf.machine === 3)))
      parseElf(name, head, families);
    this.target = {
      family: FAMILIES[elf.machine] as CpuFamily,
      wordSize: elf.bits === 64 ? 8 : 4,
      bigEndian: elf.bigEndian,
    };
    const foreign = this.foreignAbi();
    if (foreign) {
      throw new UserError(
        `${name} is built for ${foreign}.\nPrograms can be for MIPS o32 or n64 up to release 2, little-endian ARM EABI, or x86-64.`,
      );
    }
    if (elf.type !== ElfType.Executable && elf.type !== ElfType.Shared) throw elf.damaged("it is not a program");
    this.segments = elf.programHeaders.filter(({ type, memorySize }) => type === SegmentType.Load && memorySize > 0);
    if (this.segments.length === 0) throw elf.damaged("it has nothing to load");
    for (const { offset, fileSize, memorySize } of this.segments) {
      if (fileSize > memorySize) throw elf.damaged("a segment has more bytes in the file than in memory");
      if (fileSize > 0 && offset + fileSize > size) throw elf.damaged("it is cut short");
    }
    const linker = elf.programHeaders.find(({ type }) => type === SegmentType.Interpreter);
    if (linker && linker.offset > size) throw elf.damaged("it is cut short");
    this.interpreter = linker && stringAt(readPart(host, linker.offset, 4096, open), 0);
  }

  private foreignAbi(): string | undefined {
    const { flags, bits, bigEndian } = this.elf;
    const { family } = this.target;
    if (family === "mips")
      return flags & EF_MIPS_ABI2 ? "MIPS n32" : MIPS_RELEASE_6.includes(flags >>> 28) ? "MIPS release 6" : undefined;
    if (family === "arm") return bigEndian || bits === 64 ? "big-endian ARM" : undefined;
    return family === "x86" && bits === 64 && !bigEndian ? undefined : "32-bit x86";
  }
}
