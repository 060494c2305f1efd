/** The library. See docs/library.md. */

import { checkFlatSpec, checkSpec, type MachineSpec, type RunOptions, type RunSpec } from "./config/spec.ts";
import { features } from "./debug/features.ts";
import { type Emulator, emulatorOf } from "./library/emulator.ts";
import { Session } from "./session/session.ts";

export { UserError } from "./core/errors.ts";
export type { MemoryOptions, RunLimits } from "./library/emulator.ts";
export type { Ending } from "./session/ending.ts";
export { readConfig } from "./session/open/read-config.ts";
export type { Emulator, MachineSpec, RunOptions, RunSpec };

export interface HostOptions {
  /** Hears the emulator's own messages, which otherwise go to standard error. */
  onMessage?(message: string): void;
}

async function open(spec: RunSpec, { onMessage }: HostOptions): Promise<Emulator[]> {
  const session = await Session.open(
    spec,
    { say: onMessage ?? ((message) => console.error(`gxemul-ts: ${message}`)) },
    features,
  );
  return session.guests.map((guest) => emulatorOf(guest, session));
}

/** Builds a machine, which runs nothing yet. A wrong spec or file rejects with a `UserError`. */
export async function createMachine(spec: MachineSpec & RunOptions, host: HostOptions = {}): Promise<Emulator> {
  return (await open(checkFlatSpec(spec), host))[0];
}

/** Builds machines that share a network, run together and close together, as those of a configuration file do. */
export async function createMachines(spec: RunSpec, host: HostOptions = {}): Promise<Emulator[]> {
  return open(checkSpec(spec), host);
}
