/** The debugger, traces, gdb, snapshots, and recording and replay. */
import type { SettingGroup } from "../config/setting.ts";
import type { RunSpec } from "../config/spec.ts";
import type { Guest } from "../session/guest.ts";
import type { Host, Session } from "../session/session.ts";
import type { Hooks } from "./feature.ts";

export const settings = {
  title: "Debugging and snapshots",
  machine: {},
  run: {},
} as const satisfies SettingGroup;

export async function start(_spec: RunSpec, _host: Host): Promise<Hooks | undefined> {
  return undefined;
}

export function methods(_guest: Guest, _session: Session): object {
  return {};
}
