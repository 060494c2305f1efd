import type { RunSpec } from "../../config/spec.ts";
import type { Hooks } from "../../session/feature.ts";

export async function startViewer(spec: RunSpec): Promise<Hooks[]> {
  const inBrowser = spec.machines.some(({ openViewer, openTerminals }) => openViewer || openTerminals);
  return inBrowser || spec.view !== undefined ? [(await import("./viewer.ts")).viewer(inBrowser)] : [];
}
