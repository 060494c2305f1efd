/** What the board tells its built-in BIOS. The BIOS reaches every chip through its ports, and disks directly. */
import type { Clock } from "../../core/clock.ts";
import type { Disk } from "../../core/disk.ts";
import type { Log } from "../../core/log.ts";
import type { Power } from "../../core/power.ts";

export interface Geometry {
  readonly cylinders: number;
  readonly heads: number;
  readonly sectors: number;
}

export type BiosDrive =
  /** `driveType` is as in the CMOS. */
  | ({ readonly medium: "floppy"; readonly disk: Disk; readonly unit: number; readonly driveType: number } & Geometry)
  | { readonly medium: "disk"; readonly disk: Disk; readonly geometry?: Omit<Geometry, "cylinders"> }
  | { readonly medium: "cdrom"; readonly disk: Disk };

/** Hears of the BIOS's text output and of its waiting for keys, so that a terminal can stand in for both. */
export interface BiosTerminal {
  /** Much of the text screen may have changed, or is about to. */
  refresh(): void;
  /** One cell of it has: its attribute is above its character. */
  wrote(row: number, column: number, cell: number): void;
  /** The teletype has moved on. */
  moved(row: number, column: number): void;
  /** The whole screen has moved up. */
  scrolled(lines: number): void;
  /** A character that the text screen does not show: the bell, or anything in a graphics mode. */
  print(character: number): void;
  keyWanted(): void;
}

export interface PcHardware {
  readonly clock: Clock;
  readonly power: Power;
  readonly log: Log;
  readonly ramSize: number;
  readonly cpuCount: number;
  /** In the order in which to try booting from them. */
  readonly drives: readonly BiosDrive[];
  /** The PCI slots that hold cards. */
  readonly cardSlots: readonly number[];
  readonly terminal: BiosTerminal;
  /** Gives the PCI functions their addresses and interrupts. */
  assignPciResources(): void;
}
