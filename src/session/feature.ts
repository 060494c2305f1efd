import type { MachineSpec, RunSpec } from "../config/spec.ts";
import type { MachineSetup } from "../machines/setup.ts";
import type { Ending } from "./ending.ts";
import type { Host, Session } from "./session.ts";

/**
 * Something that a run can have besides its machines, such as a snapshot, a viewer or a network. It is called before
 * anything is opened, and returns its parts in the run, if it has any. Every run loads it, so it imports whatever does
 * the work only when the spec asks for that.
 */
export type Feature = (spec: RunSpec, host: Host) => Promise<readonly Hooks[]>;

/**
 * A feature's part in one run, in the order in which it is called. Any step may refuse with a `UserError`.
 * What a feature opens, it hands to `session.onClose`, which runs however the run ends, a failed start included.
 */
export interface Hooks {
  /**
   * Replaces the spec, as when a snapshot describes the machine. The command line gave one machine, perhaps with no
   * settings. Features are started in order, and each sees what those before it returned.
   */
  readonly spec?: RunSpec;
  /** Adjusts what a machine is built from, once its files are read and its disks are open. */
  setup?(setup: MachineSetup, spec: MachineSpec, index: number): MachineSetup | Promise<MachineSetup>;
  /** Has the last word on it, after every feature's `setup`. */
  settle?(setup: MachineSetup, index: number): MachineSetup;
  /** The machines are built and reset, and have run nothing. The terminal and the script are connected afterwards. */
  attach?(session: Session): void | Promise<void>;
  /** Nothing has refused the run, so the files that were claimed from `session.files` may now be emptied. */
  begin?(session: Session): void;
  /**
   * Takes the place of the loop that runs the session to its end; the first feature that has one is used. It calls
   * `session.advance()` as often as it likes, and has `session.terminal` to itself in between.
   */
  run?(session: Session): Promise<Ending>;
  /** The run has ended, in whatever way. The machines and their disks are still there, to be pictured or saved. */
  finish?(session: Session, ending: Ending): void | Promise<void>;
}
