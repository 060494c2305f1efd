/** Screenshots, and where serial ports lead. */
import type { MachineSpec, RunSpec } from "../../config/spec.ts";
import { UserError } from "../../core/errors.ts";
import type { Hooks } from "../feature.ts";

export async function startScreens(spec: RunSpec): Promise<Hooks[]> {
  if (spec.screenshotEvery !== undefined && spec.screenshot === undefined) {
    throw new UserError("--screenshot-every needs a name for its files.\nAdd --screenshot FILE.png.");
  }
  const screensOf = ({ screens, openViewer }: MachineSpec): number =>
    screens ?? (openViewer || spec.view !== undefined || spec.screenshot !== undefined ? 1 : 0);
  const parts: Hooks[] = [{ setup: (setup, machine) => ({ ...setup, screens: screensOf(machine) }) }];
  if (spec.machines.some(({ serial }) => serial)) parts.push((await import("./serial.ts")).serialPorts());
  if (spec.screenshot !== undefined) parts.push(await import("./screenshots.ts"));
  return parts;
}
