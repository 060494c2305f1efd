/** The boot loader of the boards that run Linux. It puts things where QEMU does. */
import { alignUp, hex, KiB, lowWord } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import type { ArmCpu } from "../../cpus/arm/cpu.ts";
import { bareInitrd, completeTree, placeImage, safeAddress, taggedList } from "../../firmware/arm-linux.ts";
import { type DeviceTree, flatten, unflatten } from "../../firmware/device-tree.ts";
import type { Program, Segment } from "../../loaders/program.ts";
import type { Board } from "../board.ts";
import { loadSegments } from "../load.ts";
import { addSemihosting, emptyEntry, entryOf } from "./common.ts";

export interface BootOptions {
  readonly ramStart: number;
  /** Linux's number for the board, for a kernel that gets no device tree. */
  readonly machineType?: number;
  /** Without one, and without `--dtb`, the kernel gets a tagged list. */
  readonly tree?: DeviceTree;
}

const TAGS_OFFSET = 0x100;
const NO_MACHINE_TYPE = -1;

function toPhysical(address: bigint, segment: Segment): number {
  return lowWord(segment.physicalAddress ?? address);
}

/** The MMU is off, so a program that is linked at a virtual address starts where that address was loaded. */
function physicalEntry(programs: readonly Program[]): number | undefined {
  const entry = entryOf(programs);
  if (entry === undefined) return undefined;
  const segments = programs.flatMap((program) => program.segments);
  const home = segments.find(({ address, size }) => entry >= address && entry < Number(address) + size);
  return home ? entry - Number(home.address) + toPhysical(home.address, home) : entry;
}

/** The board has mapped a place for `--bios` at address 0. */
export function addBootLoader(board: Board, cpus: readonly ArmCpu[], options: BootOptions): void {
  const { bus, setup } = board;
  const { ramStart, machineType = NO_MACHINE_TYPE } = options;
  const cpu = cpus[setup.bootCpu];
  const ram = { start: ramStart, size: board.ram.size };
  const programs = setup.programs.map((program) => (program.format === "image" ? placeImage(program, ram) : program));
  const tree = setup.deviceTree ? unflatten(setup.deviceTree) : options.tree;
  const entropy = board.entropy();
  const entry = setup.bios ? 0 : (physicalEntry(programs) ?? emptyEntry(board));
  addSemihosting(board, cpus, programs, ram, toPhysical);

  const put = (what: string, address: number, bytes: Uint8Array): number => {
    if (bus.isMemory(address, bytes.length) && bus.writeBytes(address, bytes, true)) return address + bytes.length;
    throw new UserError(`${what} does not fit in memory: it would end at ${hex(address + bytes.length)}.\nRaise -M.`);
  };
  const isFree = (start: number, size: number): boolean =>
    !(setup.bios && start < setup.bios.length) &&
    programs.every(({ segments }) =>
      segments.every((segment) => {
        const at = toPhysical(segment.address, segment);
        return at >= start + size || at + segment.size <= start;
      }),
    );

  board.onBoot(() => {
    if (setup.bios) put("the --bios file", 0, setup.bios);
    let free = safeAddress(ram, Math.max(0, ...programs.map((program) => loadSegments(bus, program, toPhysical))));
    const initrd = setup.initrd && bareInitrd(setup.initrd);
    const facts = { ram, commandLine: setup.bootArguments, initrd: initrd && { start: free, size: initrd.length } };
    if (initrd) free = alignUp(put("the initial RAM disk", free, initrd), 4 * KiB);

    if (tree) completeTree(tree, facts, entropy.seed());
    const information = tree ? flatten(tree, setup.bootCpu) : taggedList(facts, cpu.bigEndian);
    const low = ramStart + (tree ? 0 : TAGS_OFFSET);
    const lowIsFree = isFree(low, information.length);
    // Firmware and bare programs look at the start of RAM. Linux may unpack itself over a tree that is there.
    if (lowIsFree) put("the boot information", low, information);
    const useLow = lowIsFree && (!tree || !bus.isMemory(free, information.length));
    if (!useLow && bus.isMemory(free, information.length)) put("the boot information", free, information);
    cpu.regs.r[1].low = machineType;
    cpu.regs.r[2].low = useLow ? low : free;
    cpu.jump(entry);
  });
}
