import type { SettingGroup } from "../config/setting.ts";
import type { MachineSpec, RunSpec } from "../config/spec.ts";
import type { MachineSetup } from "../machines/setup.ts";
import type { Ending } from "../session/ending.ts";
import type { Guest } from "../session/guest.ts";
import type { Host, Session } from "../session/session.ts";

/**
 * What a module in this folder exports. A feature adds to the command line, to configuration files and to the library
 * through these three alone. The module is loaded by every run, so it holds only the declarations, and imports
 * whatever does the work with `await import(...)` when the spec asks for it.
 */
export interface Feature {
  /**
   * Each key becomes an option, a line of `--help`, a setting of configuration files and a typed key of the spec.
   * Declare it `as const satisfies SettingGroup`, with the kinds of value in config/values.ts.
   */
  readonly settings: SettingGroup;
  /** Called once for each run, before anything is opened. Returns nothing if the feature has no part in the run. */
  start(spec: RunSpec, host: Host): Promise<Hooks | undefined>;
  /** Methods to add to the library's object for one machine. Its declared return type becomes part of that object's. */
  methods(guest: Guest, session: Session): object;
}

/**
 * A feature's part in one run, in the order in which it is called. Any step may refuse with a `UserError`.
 * What a feature opens, it hands to `session.onClose`, which runs however the run ends, a failed start included.
 */
export interface Hooks {
  /**
   * Replaces the spec, as when a snapshot describes the machine. The command line gave one machine, perhaps with no
   * settings. Features are started in the order of index.ts, and each sees what those before it returned.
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
