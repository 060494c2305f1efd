/** The CMOS memory of a PC: the clock's registers, and what the board leaves there for any BIOS. */
import { KiB, MiB } from "../../core/bits.ts";
import type { BiosDrive, PcHardware } from "./hardware.ts";
import { HIGH_MEMORY, SERIAL_PORTS, VIDEO_MEMORY } from "./layout.ts";
import { u16 } from "./pack.ts";

export enum Cmos {
  Seconds = 0x00,
  AlarmSeconds = 0x01,
  Minutes = 0x02,
  AlarmMinutes = 0x03,
  Hours = 0x04,
  AlarmHours = 0x05,
  Day = 0x07,
  Month = 0x08,
  Year = 0x09,
  StatusB = 0x0b,
  StatusC = 0x0c,
  Shutdown = 0x0f,
  FloppyTypes = 0x10,
  Equipment = 0x14,
  BaseKiB = 0x15,
  ExtendedKiB = 0x17,
  Checksum = 0x2e,
  ExtendedKiBCopy = 0x30,
  Century = 0x32,
  BlocksAbove16MiB = 0x34,
  ThirdBootDevice = 0x38,
  BootDevices = 0x3d,
  OtherCpus = 0x5f,
}

enum Equipment {
  Floppy = 1 << 0,
  Coprocessor = 1 << 1,
  Mouse = 1 << 2,
  Colour80x25 = 2 << 4,
}

const BOOT_DEVICE = { floppy: 1, disk: 2, cdrom: 3 };

function floppyTypes(drives: readonly BiosDrive[]): number[] {
  const types: number[] = [];
  for (const drive of drives) if (drive.medium === "floppy") types[drive.unit] = drive.driveType;
  return types;
}

/** What INT 11h returns. */
export function equipmentWord(drives: readonly BiosDrive[]): number {
  const floppies = floppyTypes(drives).length;
  const always = Equipment.Coprocessor | Equipment.Mouse | Equipment.Colour80x25 | (SERIAL_PORTS.length << 9);
  return always | (floppies > 0 ? Equipment.Floppy | ((floppies - 1) << 6) : 0);
}

export function blocksAbove16MiB(ramSize: number): number {
  return Math.max(0, ramSize - 16 * MiB) / (64 * KiB);
}

/** All 128 bytes. Those of the clock are zero. */
export function cmosContents({ ramSize, cpuCount, drives, clock }: PcHardware): Uint8Array {
  const cmos = new Uint8Array(128);
  const [a = 0, b = 0] = floppyTypes(drives);
  const [first = 0, second = 0, third = 0] = new Set(drives.map(({ medium }) => BOOT_DEVICE[medium]));
  const extended = u16(Math.min(0xffff, (ramSize - HIGH_MEMORY) / KiB));
  cmos[Cmos.FloppyTypes] = (a << 4) | b;
  cmos[Cmos.Equipment] = equipmentWord(drives) & ~Equipment.Colour80x25;
  cmos.set(u16(VIDEO_MEMORY / KiB), Cmos.BaseKiB);
  cmos.set(extended, Cmos.ExtendedKiB);
  cmos.set(extended, Cmos.ExtendedKiBCopy);
  cmos.set(u16(blocksAbove16MiB(ramSize)), Cmos.BlocksAbove16MiB);
  cmos[Cmos.BootDevices] = (second << 4) | first;
  cmos[Cmos.ThirdBootDevice] = third << 4;
  const century = Math.floor(new Date(clock.date()).getUTCFullYear() / 100);
  cmos[Cmos.Century] = Number.parseInt(String(century), 16);
  cmos[Cmos.OtherCpus] = cpuCount - 1;
  const sum = cmos.subarray(Cmos.FloppyTypes, Cmos.Checksum).reduce((total, byte) => total + byte);
  cmos.set(u16(sum).reverse(), Cmos.Checksum);
  return cmos;
}
