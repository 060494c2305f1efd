/** Starts the programs named on the command line, with no boot loader. */
import { hex } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { Cr0 } from "../../cpus/x86/architecture.ts";
import { enterRealMode } from "../../firmware/pc/boot/boot-sector.ts";
import { enterLongMode, enterProtectedMode } from "../../firmware/pc/boot/flat-mode.ts";
import type { LoadedKernel } from "../../firmware/pc/boot/kernel.ts";
import { isLinuxImage, loadLinux } from "../../firmware/pc/boot/linux.ts";
import { findMultibootHeader, loadMultiboot } from "../../firmware/pc/boot/multiboot.ts";
import type { BiosCall } from "../../firmware/pc/call.ts";
import { BOOT_SECTOR, HIGH_MEMORY } from "../../firmware/pc/layout.ts";
import { farPointer } from "../../firmware/pc/pack.ts";
import type { Program } from "../../loaders/program.ts";
import type { Board } from "../board.ts";
import { checkTarget, loadSegments } from "../load.ts";

/** Loads the programs and points the CPU at the last that can be started. Returns false if none can. */
export function startPrograms(board: Board, call: BiosCall, acpiRoot: Uint8Array, seed: Uint8Array): boolean {
  let start: (() => void) | undefined;
  for (const program of board.setup.programs) {
    checkTarget(program, "x86", "pc");
    const kernel = asKernel(board, program, acpiRoot, seed);
    const { entry } = program;
    if (kernel) {
      for (const { address, bytes } of kernel.pieces) {
        if (board.bus.writeBytes(address, bytes)) continue;
        throw new UserError(
          `${program.name} needs address ${hex(address)}, where a PC has no RAM.\nLink it at 1 MiB or above.`,
        );
      }
      start = () => kernel.start(call);
    } else {
      if (program.format === "image") throw notAKernel(program);
      loadSegments(board.bus, program, (address, { physicalAddress = address }) => Number(physicalAddress));
      if (entry !== undefined) start = () => enter(call, program, entry);
    }
  }
  start?.();
  return start !== undefined;
}

/** The CPU is left as for a boot sector. For code above real mode's reach, it gets the mode that gdb's file is for. */
export function awaitProgram(board: Board, call: BiosCall): void {
  enterRealMode(call, farPointer(0, BOOT_SECTOR));
  board.prepareEntry = (entry, bits) => {
    if (entry < HIGH_MEMORY || call.cpu.control(0) & BigInt(Cr0.PE)) return;
    if (bits === 64) enterLongMode(call, entry);
    else enterProtectedMode(call, entry);
  };
}

function asKernel(
  { setup, ram }: Board,
  program: Program,
  acpiRoot: Uint8Array,
  seed: Uint8Array,
): LoadedKernel | undefined {
  if (program.format === "raw") return undefined;
  const request = { program, commandLine: setup.bootArguments ?? "", initrd: setup.initrd, ramSize: ram.size, seed };
  if (program.format === "image" && isLinuxImage(program.bytes)) return loadLinux(request);
  const header = findMultibootHeader(program);
  return header && loadMultiboot(request, header, acpiRoot);
}

/** A program with no boot protocol starts in the mode that it was built for, or that its address implies. */
function enter(call: BiosCall, { target }: Program, entry: bigint): void {
  const address = Number(entry);
  if (target?.bits === 64) enterLongMode(call, entry);
  else if (target || address >= HIGH_MEMORY) enterProtectedMode(call, entry);
  else enterRealMode(call, farPointer((address >>> 16) << 12, address & 0xffff));
}

function notAKernel({ name }: Program): UserError {
  return new UserError(
    `${name} is not a bzImage, a Multiboot kernel or an ELF file.\nIf it is a disk or a boot sector, give it as -d ${name}`,
  );
}
