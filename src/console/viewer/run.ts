/** A run, as the viewer sees and steers it. */
import type { MouseReport } from "../../core/input.ts";
import type { Screen } from "../../core/screen.ts";
import type { SerialEnd } from "../serial-history.ts";
import type { Activity } from "./protocol.ts";

export type ViewerInput =
  | { readonly kind: "serial"; readonly port: number; readonly bytes: Uint8Array }
  | { readonly kind: "key"; readonly code: string; readonly down: boolean }
  | ({ readonly kind: "mouse" } & MouseReport)
  | { readonly kind: "reset" }
  | { readonly kind: "powerOff" };

export interface ViewedMachine {
  readonly name: string;
  readonly screens: readonly Screen[];
  readonly serialLines: readonly SerialEnd[];
  readonly scaleDown: number;
  readonly keyboard: boolean;
  readonly mouse: boolean;
  /** The totals so far. */
  counters(): Activity;
  input(input: ViewerInput): void;
}

export interface ViewedRun {
  readonly machines: readonly ViewedMachine[];
  paused: boolean;
  /** Writes a snapshot to a file that the host chooses. Resolves to what to tell the user, even if it fails. */
  saveState?(): Promise<string>;
}
