/** Puts the ROMs on the board: the built-in BIOS or the user's, and the video BIOS. */
import { KiB, MiB } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import { UserError } from "../../core/errors.ts";
import type { X86 } from "../../cpus/x86/interface.ts";
import { FirmwareConfig } from "../../devices/system/firmware-config.ts";
import { PcBios } from "../../firmware/pc/bios.ts";
import { BiosCall, type Functions } from "../../firmware/pc/call.ts";
import type { PcHardware } from "../../firmware/pc/hardware.ts";
import { FOUR_GIB, HIGH_MEMORY, Port, VIDEO_ROM } from "../../firmware/pc/layout.ts";
import { videoRom } from "../../firmware/pc/video/rom.ts";
import { videoBios } from "../../firmware/pc/video/video-bios.ts";
import type { Board } from "../board.ts";
import { awaitProgram, startPrograms } from "./programs.ts";

/** How much of the end of the system ROM also appears below 1 MiB. */
const LOW_ALIAS = 128 * KiB;
const ROM_SIZES = { unit: 4 * KiB, largest: 16 * MiB };

export function addFirmware(board: Board, cpus: readonly X86[], io: Bus, hardware: PcHardware): void {
  const calls = cpus.map((cpu) => new BiosCall(cpu, board.bus, io, board.log));
  const { image, services } = board.setup.bios
    ? usersBios(board, io, board.setup.bios)
    : builtInBios(board, calls, hardware);

  const high = board.allocateRam(image.length);
  const low = board.allocateRam(HIGH_MEMORY - VIDEO_ROM);
  high.write(0, image);
  low.write(0, videoRom.bytes);
  low.write(low.size - Math.min(image.length, LOW_ALIAS), image.subarray(-LOW_ALIAS));
  board.bus.map(FOUR_GIB - high.size, high, { readOnly: true });
  board.bus.map(VIDEO_ROM, low, { readOnly: true });

  const all: Functions = { ...videoBios(hardware), ...services };
  for (const call of calls) {
    call.cpu.firmwareCall = (code) => {
      // Anywhere but in a ROM, the instruction is as undefined as on a real CPU.
      const address = call.cpu.physicalAddress(call.cpu.pc) ?? 0;
      const service = address >= VIDEO_ROM && address < HIGH_MEMORY ? all[code] : undefined;
      service?.(call);
      return service !== undefined;
    };
  }
}

function usersBios(board: Board, io: Bus, image: Uint8Array): { image: Uint8Array; services?: Functions } {
  if (image.length === 0 || image.length % ROM_SIZES.unit !== 0 || image.length > ROM_SIZES.largest) {
    throw new UserError(
      `a PC's ROM is a multiple of 4 KiB, up to 16 MiB, but this one has ${image.length} bytes.\nCheck --bios.`,
    );
  }
  if (board.setup.programs.some(({ format }) => format !== "symbols")) {
    throw new UserError(
      "only the built-in BIOS starts a kernel directly.\nLeave --bios out, or put the kernel on a disk.",
    );
  }
  board.map(Port.FirmwareConfig, new FirmwareConfig(board.cpus.length), { bus: io });
  return { image };
}

function builtInBios(
  board: Board,
  calls: readonly BiosCall[],
  hardware: PcHardware,
): { image: Uint8Array; services: Functions } {
  const [first] = calls;
  const entropy = board.entropy();
  const bios = board.add(
    new PcBios(
      hardware,
      calls.map(({ cpu }) => cpu),
      first,
    ),
  );
  board.onBoot(() => {
    if (board.setup.builtInFirmware) bios.powerOn();
    if (startPrograms(board, first, bios.rom.acpiRoot, entropy.seed())) return;
    if (board.setup.mayBeEmpty && hardware.drives.length === 0) return awaitProgram(board, first);
    if (!board.setup.builtInFirmware)
      throw new UserError("without its BIOS, the PC cannot boot from a drive.\nLeave -Q out, or give --bios.");
    if (!bios.canBoot) throw nothingToBoot(hardware);
    bios.boot(first, 0);
  });
  return { image: bios.rom.bytes, services: bios.services };
}

function nothingToBoot({ drives }: PcHardware): UserError {
  const reason = drives.length === 0 ? "there is nothing to boot" : "no drive has a boot sector, or a CD's boot image";
  return new UserError(`${reason}.\nName a kernel, or give a bootable disk with -d FILE.`);
}
