import type { MouseReport } from "../../core/input.ts";

/** Everything that can reach a machine from outside. */
export type Input =
  | { readonly kind: "serial"; readonly port: number; readonly bytes: Uint8Array }
  | { readonly kind: "frame"; readonly cable: number; readonly bytes: Uint8Array }
  | { readonly kind: "key"; readonly code: string; readonly down: boolean }
  | ({ readonly kind: "mouse" } & MouseReport)
  | { readonly kind: "reset" }
  | { readonly kind: "powerOff" };

/** Why `run` returned. After "paused" and "instructionLimit" the machine can go on. */
export type Outcome =
  | { readonly reason: "poweredOff"; readonly status: number }
  | { readonly reason: "crashed"; readonly message: string }
  /** A replay has come to the end of a recording that was never finished. */
  | { readonly reason: "cutOff" }
  | { readonly reason: "rebooted" | "paused" | "instructionLimit" };
