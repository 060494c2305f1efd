/** A file that gets its name only once it is whole. What had that name is whole until then. */
import {
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  lstatSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { hostCode, unlessRefused } from "../core/host-error.ts";
import { identityOf } from "./identity.ts";
import { atName, openWithoutLinks } from "./link-free.ts";
import { isRunning } from "./lock.ts";

/** The drafts that this process is writing. In a container, a dead run had the same process number as this one. */
const unfinished = new Set<string>();
let count = 0;

/** Makes a new or changed name outlast a loss of power. */
export function flushFolderOf(path: string): void {
  try {
    const folder = openSync(dirname(path), "r");
    try {
      fsyncSync(folder);
    } finally {
      closeSync(folder);
    }
  } catch (error) {
    // Windows and some network file systems cannot flush a folder, and nobody can open one that is not readable.
    if (!["EINVAL", "EPERM", "EISDIR", "EACCES", "ENOTSUP"].includes(hostCode(error) ?? "")) throw error;
  }
}

/** What runs that were killed left of `destination`, the newest first. */
export function deadDraftsOf(destination: string): string[] {
  const folder = dirname(destination);
  const prefix = `${basename(destination)}.`;
  const isDead = (name: string): boolean => {
    const owner = name.startsWith(prefix) && /^([1-9]\d*)-\d+\.partial$/.exec(name.slice(prefix.length));
    if (!owner) return false;
    return Number(owner[1]) === process.pid ? !unfinished.has(join(folder, name)) : !isRunning(Number(owner[1]));
  };
  const drafts = unlessRefused(() =>
    readdirSync(folder)
      .filter(isDead)
      .map((name) => ({ path: join(folder, name), status: lstatSync(join(folder, name)) }))
      .filter(({ status }) => status.isFile())
      .sort((a, b) => b.status.mtimeMs - a.status.mtimeMs)
      .map(({ path }) => path),
  );
  return drafts ?? [];
}

/** Its operations throw the host's errors. */
export class Draft {
  readonly descriptor: number;
  private readonly path: string;
  private isPublished = false;

  /** @param destination A path with no links in it. */
  constructor(private readonly destination: string) {
    const path = `${destination}.${process.pid}-${count++}.partial`;
    this.path = path;
    const { O_RDWR, O_CREAT, O_EXCL } = constants;
    const earlier = lstatSync(destination, { throwIfNoEntry: false });
    this.descriptor = openWithoutLinks(path, O_RDWR | O_CREAT | O_EXCL, earlier?.isFile() ? earlier.mode : undefined);
    unfinished.add(path);
  }

  publish(): void {
    fsyncSync(this.descriptor);
    atName(this.path, (draft) => {
      const isOurs =
        identityOf(lstatSync(draft, { bigint: true })) === identityOf(fstatSync(this.descriptor, { bigint: true }));
      if (!isOurs) throw Object.assign(new Error("ESTALE: something replaced its draft"), { code: "ESTALE" });
      renameSync(draft, join(dirname(draft), basename(this.destination)));
    });
    this.isPublished = true;
    flushFolderOf(this.destination);
  }

  /** Removes it, unless it was published. */
  close(): void {
    if (!unfinished.delete(this.path)) return;
    closeSync(this.descriptor);
    if (!this.isPublished) removeIfPossible(this.path);
  }
}

/** For what is only litter: it may be gone already, or be another user's. */
export function removeIfPossible(path: string): void {
  unlessRefused(() => atName(path, (safe) => rmSync(safe)));
}
