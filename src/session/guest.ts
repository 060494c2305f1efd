import type { MachineSpec } from "../config/spec.ts";
import type { OpenDrive } from "../disks/drives.ts";
import type { SerialLine } from "../machines/ports.ts";
import type { Ending } from "./ending.ts";
import type { Machine } from "./loop/machine.ts";

/** One machine of a session, with what the host keeps for it. */
export class Guest {
  /** The serial port that is on the terminal, if any. A feature may change it while it attaches. */
  terminalPort: number | undefined = 0;
  /** Set once this machine can run no more. */
  ending: Ending | undefined;

  constructor(
    /** The user's name for it, or else the machine's. */
    readonly name: string,
    readonly spec: MachineSpec,
    readonly machine: Machine,
    readonly drives: readonly OpenDrive[],
  ) {}

  /** The line that scripts and the library talk on. */
  get console(): SerialLine {
    return this.machine.board.serial(this.terminalPort ?? 0);
  }

  type(bytes: Uint8Array): void {
    this.machine.input({ kind: "serial", port: this.terminalPort ?? 0, bytes });
  }
}
