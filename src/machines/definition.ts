import type { Disk } from "../core/disk.ts";
import type { Board } from "./board.ts";

/** A kind of machine. */
export interface MachineDefinition {
  readonly defaults: { readonly memoryMiB: number; readonly frequency: number };
  readonly limits: { readonly memoryMiB: number; readonly cpus: number };
  /** Where a disk goes that names no controller, and whether there is a floppy drive. By default, IDE and none. */
  readonly drives?: { readonly controller: "ide" | "scsi"; readonly floppies?: boolean };
  /** Whether a disk has a loader that the firmware starts, and that finds the kernel which `-j` names by itself. */
  hasBootLoader?(disk: Disk): boolean;
  /** Wires the devices together. It may refuse the setup with a `UserError`. */
  build(board: Board): void;
}

export function defineMachine(definition: MachineDefinition): MachineDefinition {
  return definition;
}
