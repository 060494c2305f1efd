import type { Guest } from "../guest.ts";

/** For each machine, the host's port by the guest's. */
export const forwardedPorts = new WeakMap<Guest, ReadonlyMap<number, number>>();
