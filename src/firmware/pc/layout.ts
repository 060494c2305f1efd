/** Where things are in a PC's memory and I/O space. The board and its firmware both go by this. */
import { KiB, MiB } from "../../core/bits.ts";

export const BOOT_SECTOR = 0x7c00;
export const DATA_AREA = 0x400;
export const EXTENDED_DATA_AREA = 0x9_fc00;
export const VIDEO_MEMORY = 0xa_0000;
export const VIDEO_ROM = 0xc_0000;
export const SYSTEM_ROM = 0xf_0000;
export const SYSTEM_ROM_SIZE = 64 * KiB;
export const HIGH_MEMORY = MiB;
export const PCI_MEMORY = 0xe000_0000;
export const IO_APIC = 0xfec0_0000;
export const LOCAL_APIC = 0xfee0_0000;
export const FOUR_GIB = 2 ** 32;

export enum Port {
  Dma1 = 0x00,
  Pic1 = 0x20,
  Timer = 0x40,
  KeyboardData = 0x60,
  SystemControlB = 0x61,
  KeyboardCommand = 0x64,
  Cmos = 0x70,
  DmaPages = 0x80,
  SystemControlA = 0x92,
  Pic2 = 0xa0,
  SmiCommand = 0xb2,
  Dma2 = 0xc0,
  Coprocessor = 0xf0,
  Floppy = 0x3f0,
  EdgeLevel = 0x4d0,
  FirmwareConfig = 0x510,
  PowerManagement = 0x600,
  PciAddress = 0xcf8,
  ResetControl = 0xcf9,
  PciData = 0xcfc,
  PciDevices = 0xc000,
}

export enum Irq {
  Timer = 0,
  Keyboard = 1,
  Cascade = 2,
  Floppy = 6,
  Rtc = 8,
  Sci = 9,
  Mouse = 12,
  Coprocessor = 13,
  PrimaryIde = 14,
  SecondaryIde = 15,
}

export const FLOPPY_DMA = 2;

export const SERIAL_PORTS = [
  { port: 0x3f8, irq: 4 },
  { port: 0x2f8, irq: 3 },
];

/** The slots of the PCI bus. Cards follow the video card. */
export enum Slot {
  HostBridge,
  Piix,
  Video,
}

/** The IRQs that the BIOS routes PIRQA to PIRQD to. */
export const PCI_IRQS = [10, 10, 11, 11];

/** Which of PIRQA to PIRQD a pin is wired to. Pins count from 0. */
export function pirqOf(slot: number, pin: number): number {
  return (slot + pin + 3) & 3;
}

/** The timer is on pin 2 of the I/O APIC, because the 8259s have pin 0. */
export function ioApicPin(irq: number): number {
  return irq === Irq.Timer ? 2 : irq;
}

enum MemoryType {
  Usable = 1,
  Reserved = 2,
}

export interface MemoryRange {
  readonly start: number;
  readonly size: number;
  readonly type: MemoryType;
}

export function memoryMap(ramSize: number): MemoryRange[] {
  return [
    { start: 0, size: EXTENDED_DATA_AREA, type: MemoryType.Usable },
    { start: EXTENDED_DATA_AREA, size: VIDEO_MEMORY - EXTENDED_DATA_AREA, type: MemoryType.Reserved },
    { start: SYSTEM_ROM, size: SYSTEM_ROM_SIZE, type: MemoryType.Reserved },
    { start: HIGH_MEMORY, size: ramSize - HIGH_MEMORY, type: MemoryType.Usable },
    { start: FOUR_GIB - SYSTEM_ROM_SIZE, size: SYSTEM_ROM_SIZE, type: MemoryType.Reserved },
  ].filter(({ size }) => size > 0);
}
