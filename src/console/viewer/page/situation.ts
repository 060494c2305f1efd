/** What the page says of one machine, from how it, the run and the connection stand. */
import type { Farewell, Status } from "../protocol.ts";

export type Link = "connecting" | "open" | "reconnecting" | "lost" | "ended";

export interface Situation {
  readonly kind: "running" | "paused" | "waiting" | "off" | "ended" | "lost";
  readonly state: string;
  /** Why the guest takes no input now, if it does not. */
  readonly obstacle?: string;
  /** What to say across the top of the page. */
  readonly notice?: Farewell;
}

const UNEXPLAINED: Farewell = { state: "The run has ended", reason: "", failed: false };
const LOST: Farewell = {
  state: "Disconnected",
  reason: "gxemul-ts does not answer. It may have been killed, or a tunnel to it closed. A new run has a new address.",
  failed: true,
};

export function situationOf(link: Link, status: Status | undefined, machine: number): Situation {
  const ending = status?.ending ?? (link === "ended" ? UNEXPLAINED : undefined);
  if (ending) return { kind: "ended", state: ending.state, obstacle: "The run has ended.", notice: ending };
  if (link === "lost") return { kind: "lost", state: LOST.state, obstacle: "Not connected.", notice: LOST };
  if (link !== "open" || !status) {
    const state = link === "reconnecting" ? "Reconnecting" : "Connecting";
    return { kind: "waiting", state, obstacle: "Not connected." };
  }
  const own = status.machines[machine].ending;
  if (own) {
    const others = status.machines.some(({ ending }) => !ending) ? " The run goes on with the other machines." : "";
    const notice = { ...own, reason: own.reason + others };
    return { kind: "off", state: own.state, obstacle: "This machine has stopped.", notice };
  }
  if (status.paused) return { kind: "paused", state: "Paused", obstacle: "Paused: resume to type." };
  if (status.held)
    return {
      kind: "paused",
      state: "In the debugger",
      obstacle: "Stopped: the guest reads nothing until it continues.",
    };
  return { kind: "running", state: "Running" };
}
