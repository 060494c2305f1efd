import { hostCode, hostReason } from "../core/host-error.ts";
import type { Outcome } from "./loop/machine.ts";

export enum ExitStatus {
  Success = 0,
  Limit = 124,
  UserError = 125,
  Crash = 126,
  /** Plus the signal's number. */
  Signal = 128,
}

/** How a run ended. */
export interface Ending {
  /** "expected" is the last step of a script. "stopped" is by the user: a signal, the debugger, or `close`. */
  readonly reason: "poweredOff" | "rebooted" | "crashed" | "expected" | "limit" | "stopped";
  /** The command's exit status. */
  readonly status: number;
  /** What to tell the user, if anything. */
  readonly message?: string;
}

export const STOPPED: Ending = { reason: "stopped", status: ExitStatus.Success };

export const CUT_OFF: Ending = {
  reason: "stopped",
  status: ExitStatus.Limit,
  message: "the recording was cut off here, so how the run went on is not known.",
};

const SIGPIPE = 13;

/** When standard output can take no more. As in a shell, a reader that has had enough is not worth a word. */
export function outputFailed(error: unknown): Ending {
  // Windows calls a closed pipe EOF.
  if (hostCode(error) === "EPIPE" || hostCode(error) === "EOF")
    return { reason: "stopped", status: ExitStatus.Signal + SIGPIPE };
  return { reason: "stopped", status: ExitStatus.UserError, message: `cannot write the output: ${hostReason(error)}.` };
}

export function limitReached(limit: string): Ending {
  return { reason: "limit", status: ExitStatus.Limit, message: `stopped at the limit of ${limit}.` };
}

/** Undefined if the machine can go on. */
export function endingOf(outcome: Outcome): Ending | undefined {
  switch (outcome.reason) {
    case "poweredOff":
      return outcome;
    case "rebooted":
      return { reason: "rebooted", status: ExitStatus.Success };
    case "crashed":
      return { reason: "crashed", status: ExitStatus.Crash, message: outcome.message };
    case "cutOff":
      return CUT_OFF;
    default:
      return undefined;
  }
}
