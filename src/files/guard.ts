/** Keeps a run from writing over anything that it reads, or writing two things to one file. Every output comes through here. */
import { closeSync, constants, openSync, readSync, realpathSync } from "node:fs";
import { basename, dirname, resolve, sep } from "node:path";
import { unlessRefused } from "../core/host-error.ts";
import { identityOf, statusAt } from "./identity.ts";
import { holderOf } from "./lock.ts";
import { Output } from "./output.ts";

/** How our files begin: snapshots, recordings, screenshots and captures; statistics and the reports of tests. */
const STORED_FILE = /^(GXTS(SNAP|RECD)|\x89PNG|\xd4\xc3\xb2\xa1)/;
const REPORT = /^(\{\n {2}"version": \d+,\n {2}"(passed|reason)": |(<\?xml [^>]*>\s*)?<testsuite)/;
const HEAD_BYTES = 256;
/** A guest can make up names without end. */
const MOST_USES = 100_000;

interface Use {
  readonly path: string;
  /** Such as "a disk". An output may share a file with what has its own role: a snapshot with the one it resumed from. */
  readonly role: string;
  readonly yieldsToEarlierOutput?: boolean;
  readonly isFolder?: boolean;
}

/** Undefined unless it is a regular file that can be read. */
function headOf(path: string): string | undefined {
  if (!statusAt(path)?.isFile()) return undefined;
  return unlessRefused(() => {
    const head = Buffer.alloc(HEAD_BYTES);
    const file = openSync(path, constants.O_RDONLY);
    const length = readSync(file, head);
    closeSync(file);
    return head.toString("latin1", 0, length);
  });
}

/** Whether a file holds the statistics of a run, or a report of tests. */
export function isEarlierReport(path: string): boolean {
  return REPORT.test(headOf(path) ?? "");
}

/** Whether a file holds nothing but what an earlier run wrote, if anything. */
function isEarlierOutput(path: string): boolean {
  const head = headOf(path);
  return head === undefined ? !statusAt(path) : head === "" || REPORT.test(head) || STORED_FILE.test(head);
}

/** Files are compared, not names. Only a file that does not exist yet is known by where it would be. */
function isSameAs(destination: string): (path: string) => boolean {
  const identityAt = (path: string): string | undefined => {
    const status = statusAt(path);
    return status && identityOf(status);
  };
  const file = identityAt(destination);
  if (file !== undefined) return (path) => identityAt(path) === file;
  const folder = identityAt(dirname(destination));
  return (path) => basename(path) === basename(destination) && identityAt(dirname(path)) === folder;
}

export class FileGuard {
  private readonly uses = new Map<string, Use>();
  private readonly outputs = new Map<string, Output>();

  /** Notes a file that the run reads, or would read if it were there. */
  reads(path: string | undefined, role: string): void {
    if (path !== undefined) this.uses.set(`${role} ${path}`, { path, role });
  }

  /** The same, for a file that a guest may come upon by chance, as it may the last run's report. */
  mayRead(path: string, role: string): void {
    if (this.uses.size < MOST_USES) this.uses.set(`${role} ${path}`, { path, role, yieldsToEarlierOutput: true });
  }

  /** The same, for all that a folder holds. */
  mayReadWithin(folder: string, role: string): void {
    this.uses.set(`${role} ${folder}`, {
      path: realpathSync.native(folder),
      role,
      yieldsToEarlierOutput: true,
      isFolder: true,
    });
  }

  /** Refuses a path that cannot be written, or must not be. It changes no file. */
  claim(path: string, role: string): Output {
    const key = `${role} ${resolve(path)}`;
    const output =
      this.outputs.get(key) ?? new Output(path, role, (destination) => this.objection(destination, role, path));
    this.outputs.set(key, output);
    this.reads(output.destination, role);
    return output;
  }

  /** Why a file must not be replaced by something of `role`, if it must not. */
  objection(destination: string, role: string, given = destination): string | undefined {
    const isSame = isSameAs(destination);
    for (const use of this.uses.values()) {
      const holds = use.isFolder ? destination.startsWith(use.path + sep) : isSame(use.path);
      if (use.role === role || !holds || (use.yieldsToEarlierOutput && isEarlierOutput(destination))) continue;
      return resolve(use.path) === resolve(given) ? use.role : `${use.role} (${use.path})`;
    }
    const holder = holderOf(destination);
    return holder === undefined ? undefined : `an image that is in use by process ${holder}`;
  }
}
