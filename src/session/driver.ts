import type { RunSpec } from "../config/spec.ts";
import type { Session } from "./session.ts";

/** What runs guests: a `Session`, or the player of a lone program. */
export interface Driver
  extends Pick<Session, "terminal" | "log" | "ending" | "advance" | "pause" | "holdUntil" | "end" | "onClose"> {
  readonly spec: Omit<RunSpec, "machines">;
}
