/**
 * Keeps two runs from using an image when either would write to it. Node cannot lock a file, so each user of an image
 * leaves a claim in a folder that all share, and then looks for the others'. A claim whose process has gone is void.
 */
import { chmodSync, existsSync, fstatSync, mkdirSync, readdirSync, statSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { UserError } from "../core/errors.ts";
import { hostCode, hostReason, unlessRefused } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { identityOf, statusAt } from "./identity.ts";

/** Not $TMPDIR, which can differ between two runs. */
const FOLDER = join(existsSync("/tmp") ? "/tmp" : tmpdir(), "gxemul-ts-locks");
const OPEN_TO_ALL = 0o1777;

interface Claim {
  /** The image's device and inode, which are the same by whatever path it is reached. */
  readonly image: string;
  readonly pid: number;
  readonly descriptor: number;
  readonly writes: boolean;
}

function nameOf({ image, pid, descriptor, writes }: Claim): string {
  return `${image}.${pid}.${descriptor}.${writes ? "write" : "read"}`;
}

function parseClaim(name: string): Claim {
  const [image, pid, descriptor, mode] = name.split(".");
  return { image, pid: Number(pid), descriptor: Number(descriptor), writes: mode === "write" };
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hostCode(error) === "EPERM";
  }
}

/** Where the host shows a process's files, a reused process number is not mistaken for the claimant. */
function isHeld({ image, pid, descriptor }: Claim): boolean {
  try {
    if (!existsSync("/proc/self/fd")) return isRunning(pid);
    return identityOf(statSync(`/proc/${pid}/fd/${descriptor}`, { bigint: true })) === image;
  } catch (error) {
    return hostCode(error) === "EACCES" || hostCode(error) === "EPERM";
  }
}

function withdraw(claim: Claim): void {
  try {
    unlinkSync(join(FOLDER, nameOf(claim)));
  } catch {
    // It is gone already, or is another user's to remove.
  }
}

/** Enters a claim, and returns the others that are held on the same image. */
function enter(claim: Claim): Claim[] {
  if (mkdirSync(FOLDER, { recursive: true })) chmodSync(FOLDER, OPEN_TO_ALL);
  withdraw(claim);
  writeFileSync(join(FOLDER, nameOf(claim)), "", { flag: "wx" });
  const others = readdirSync(FOLDER).map(parseClaim);
  return others.filter((other) => {
    if (other.image !== claim.image || nameOf(other) === nameOf(claim)) return false;
    if (isHeld(other)) return true;
    withdraw(other);
    return false;
  });
}

/** The number of a process that is using a file as an image, if one is. */
export function holderOf(path: string): number | undefined {
  const status = statusAt(path);
  if (!status) return undefined;
  const image = identityOf(status);
  // With no folder to read, there is no claim to know of.
  return unlessRefused(
    () =>
      readdirSync(FOLDER)
        .map(parseClaim)
        .find((claim) => claim.image === image && isHeld(claim))?.pid,
  );
}

/** Claims an open image, and returns the function that lets go of it. */
export function lockImage(path: string, descriptor: number, writes: boolean, log: Log): () => void {
  const claim = { image: identityOf(fstatSync(descriptor, { bigint: true })), pid: process.pid, descriptor, writes };
  let others: Claim[] = [];
  try {
    others = enter(claim);
  } catch (error) {
    if (writes)
      log.warn(`cannot use ${FOLDER}: ${hostReason(error)}.\nNothing keeps another run from writing to ${path}.`);
  }
  const rival = others.find((other) => writes || other.writes);
  if (!rival) return () => withdraw(claim);
  withdraw(claim);
  const user = rival.pid === process.pid ? "this run already" : `another run (process ${rival.pid})`;
  throw new UserError(
    `${path} is in use by ${user}, and ${rival.writes ? "is being written to" : "cannot be written to"}.\n` +
      "Use a copy, or give the modifier R to each use of it, as in -d R:FILE.",
  );
}
