import { UserError } from "../core/errors.ts";
import type { Format } from "./container.ts";

/** See docs/formats.md. */
export const FORMATS = {
  snapshot: { name: "snapshot", role: "the snapshot", magic: "GXTSSNAP", version: 1 },
  recording: { name: "recording", role: "the recording", magic: "GXTSRECD", version: 1 },
} as const satisfies Record<string, Format>;

/** For where a machine is wanted. */
export function refuseProgram(frames: readonly unknown[], path: string, option: string): void {
  if ((frames[0] as { kind?: string } | undefined)?.kind !== "program") return;
  throw new UserError(`${path} holds a program, not a machine.\nUse: gxemul-ts run ${option} ${path}`);
}
