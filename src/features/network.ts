/** The virtual network, forwarded ports and the shared folder. */
import type { SettingGroup } from "../config/setting.ts";
import type { RunSpec } from "../config/spec.ts";
import { integer, text } from "../config/values.ts";
import type { Guest } from "../session/guest.ts";
import type { Host, Session } from "../session/session.ts";
import type { Hooks } from "./feature.ts";

export const settings = {
  title: "Network",
  machine: {},
  run: {
    ipv4Network: { long: false, config: "net.ipv4net", value: text("ADDRESS") },
    ipv4Length: { long: false, config: "net.ipv4len", value: integer("BITS", 1, 30) },
  },
} as const satisfies SettingGroup;

export async function start(_spec: RunSpec, _host: Host): Promise<Hooks | undefined> {
  return undefined;
}

export function methods(_guest: Guest, _session: Session): object {
  return {};
}
