/** Puts endings into words for the page. */
import { constants } from "node:os";
import type { Farewell } from "../../console/viewer/protocol.ts";
import { type Ending, ExitStatus } from "../../session/ending.ts";

const STATES: Partial<Record<Ending["reason"], string>> = { poweredOff: "Powered off", crashed: "Crashed" };
/** What goes before an ending's own message, which is written to follow "gxemul-ts: ". */
const OPENINGS: Partial<Record<Ending["reason"], string>> = { limit: "It", crashed: "A crash:" };

function causeOf({ reason, status }: Ending): string {
  switch (reason) {
    case "poweredOff":
      return "The guest powered the machine off.";
    case "rebooted":
      return "The guest asked to restart, which stops the machine unless --reboot is given.";
    case "expected":
      return "The last --expect was matched.";
    default: {
      const signal = Object.entries(constants.signals).find(([, number]) => ExitStatus.Signal + number === status);
      return signal ? `gxemul-ts was stopped by ${signal[0]}.` : "It was stopped from the host.";
    }
  }
}

function reasonOf(ending: Ending, byButton: boolean): string {
  const { reason, message } = ending;
  if (message === undefined) return byButton && reason === "poweredOff" ? "Power off was pressed." : causeOf(ending);
  return `${OPENINGS[reason] ?? "The cause:"} ${message}${/[.?]$/.test(message) ? "" : "."}`;
}

/** @param byButton Whether it was a page that cut the power. */
export function machineFarewell(ending: Ending, byButton: boolean): Farewell {
  const { reason, status } = ending;
  const failed =
    reason === "stopped" ? status === ExitStatus.UserError : reason !== "limit" && status !== ExitStatus.Success;
  return { state: STATES[reason] ?? "Stopped", reason: reasonOf(ending, byButton), failed };
}

export function runFarewell(ending: Ending, byButton: boolean): Farewell {
  const { reason, failed } = machineFarewell(ending, byButton);
  return { state: "The run has ended", reason: `${reason} The exit status is ${ending.status}.`, failed };
}
