/** What the page asks before it does something that cannot be undone. */
import type { MachineSummary } from "../protocol.ts";
import { confirmed } from "./widgets.ts";

const UNSAVED = "Whatever the guest has not written to disk is lost.";

function aftermath(isLast: boolean): string {
  return isLast
    ? "That ends the run, and gxemul-ts exits."
    : "The other machines run on, but this one cannot start again.";
}

export function confirmReset({ name }: MachineSummary): Promise<boolean> {
  const effect = "The machine starts again at once, with no shutdown, and the run goes on.";
  return confirmed(`Reset ${name}?`, `${effect} ${UNSAVED}`, "Reset");
}

/** @param isLast Whether no other machine of the run is still on. */
export function confirmPowerOff({ name }: MachineSummary, isLast: boolean): Promise<boolean> {
  const effect = "The power is cut at once, with no shutdown.";
  return confirmed(`Power off ${name}?`, `${effect} ${aftermath(isLast)} ${UNSAVED}`, "Power off");
}

export function confirmCtrlAltDel({ name, reboots }: MachineSummary, isLast: boolean): Promise<boolean> {
  const effect = reboots
    ? "Most guests restart on these keys, and the run goes on."
    : `Most guests restart on these keys, and without --reboot a machine stops instead. ${aftermath(isLast)}`;
  return confirmed(`Press Ctrl-Alt-Del on ${name}?`, `${effect} Unsaved work may be lost.`, "Press the keys");
}
