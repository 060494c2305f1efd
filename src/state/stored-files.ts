/** What becomes of snapshots and recordings when a run does not end as was hoped. */

import { dirname } from "node:path";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { deadDraftsOf } from "../files/draft.ts";
import { destinationOf, statusAt } from "../files/identity.ts";
import type { Output } from "../files/output.ts";
import { readFrames } from "./container.ts";
import { FORMATS } from "./formats.ts";

/** How long what a recording has noted may wait to be written, and so be lost to a kill. */
export const RECORDING_INTERVAL_MS = 200;

interface Frame {
  readonly kind?: string;
  readonly state?: { readonly end?: unknown };
  readonly ending?: { readonly kind: string };
}

/** Frames start small, so that a short recording which is cut off loses little too. */
export function isFrameDue(written: number, waiting: number, most: number): boolean {
  return waiting >= Math.min(most, 4 + written / 8);
}

/** Of a program's ending. A limit ends only the run, and a later one can go on. */
export function isFinal(ending: Frame["ending"]): boolean {
  return ending !== undefined && ending.kind !== "limit";
}

function isOver(frames: readonly (Frame | undefined)[]): boolean {
  return frames.every((frame) => {
    if (frame?.kind === "machine") return frame.state?.end !== undefined;
    return frame?.kind !== "stop" || isFinal(frame.ending);
  });
}

class WorthMore extends UserError {}

/** A guest that has ended can be saved to be looked at, but never over anything that might still be resumed. */
export async function checkMayHoldEndedGuest({ path, destination }: Output): Promise<void> {
  if (destination === undefined || !statusAt(destination)?.size) return;
  try {
    if (isOver((await readFrames(destination, FORMATS.snapshot)).values as Frame[])) return;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
  throw new WorthMore(`the guest has ended and could not be resumed, so ${path} is left as it was.`);
}

/** For `--save-state`. That the guest ended first is no error of the user's, so the run keeps its status. */
export async function saveLast(path: string, hasEnded: boolean, log: Log, save: () => Promise<void>): Promise<void> {
  try {
    await save();
    if (hasEnded) log.info(`the guest has ended, so ${path} can be examined with -K, but not resumed.`);
  } catch (error) {
    if (!(error instanceof WorthMore)) throw error;
    log.warn(error.message);
  }
}

/** The file to replay for a name. A run that was killed never gave its recording that name. */
export function findRecording(path: string, say: (message: string) => void): string {
  const [draft] = statusAt(dirname(path))?.isDirectory()
    ? deadDraftsOf(askHost(`read ${path}`, () => destinationOf(path)))
    : [];
  if (draft === undefined) return path;
  const isThere = statusAt(path) !== undefined;
  say(
    isThere
      ? `a run that was killed left another recording, ${draft}.`
      : `${path} was never finished, so this is ${draft}.`,
  );
  return isThere ? path : draft;
}

/** Says why a run that resumes from `path` will do nothing, if it will. */
export function noteDeadEnd(
  path: string,
  saved: { readonly hasEnded: boolean; readonly instructions: number },
  limit: number | undefined,
  log: Log,
): void {
  if (saved.hasEnded) {
    log.warn(`nothing is left to run: the guest had ended when ${path} was saved.`);
  } else if (limit !== undefined && saved.instructions >= limit) {
    log.warn(
      `nothing is left to run: ${path} was saved after ${saved.instructions} instructions, and the limit is ${limit}.\n` +
        "--max-instructions counts from power-on, not from the snapshot, so add those that have run.",
    );
  }
}
