/** A run, as the viewer sees and steers it. */
import type { MouseReport } from "../../core/input.ts";
import type { Screen } from "../../core/screen.ts";
import type { SerialEnd } from "../serial-history.ts";
import type { Activity, Farewell, MachineSummary, SaveReport } from "./protocol.ts";

export type ViewerInput =
  | { readonly kind: "serial"; readonly port: number; readonly bytes: Uint8Array }
  | { readonly kind: "key"; readonly code: string; readonly down: boolean }
  | ({ readonly kind: "mouse" } & MouseReport)
  | { readonly kind: "reset" }
  | { readonly kind: "powerOff" };

export interface ViewedMachine extends Omit<MachineSummary, "screens" | "serialPorts"> {
  readonly screens: readonly Screen[];
  readonly serialLines: readonly SerialEnd[];
  /** Set once it can run no more. */
  readonly ending?: Farewell;
  /** The totals so far. */
  counters(): Activity;
  input(input: ViewerInput): void;
}

export interface ViewedRun {
  readonly machines: readonly ViewedMachine[];
  paused: boolean;
  readonly held?: boolean;
  readonly ending?: Farewell;
  readonly save?: SaveReport;
  /**
   * Starts to write a snapshot, to a file that the host chooses, unless one is being written.
   * @param announce Runs once `save` says so, and before the state is taken, during which nothing else can run.
   */
  saveState?(announce: () => void): void;
}
