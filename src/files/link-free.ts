/**
 * Uses a path that had no links in it when it was checked. A guest may have put one there since, or may be doing so at
 * this moment from another thread, so the folder is held open and checked again, and the name is looked up in that.
 */
import { closeSync, constants, existsSync, lstatSync, openSync, readlinkSync } from "node:fs";
import { basename, dirname } from "node:path";

const { O_NOFOLLOW = 0, O_NONBLOCK = 0 } = constants;
/** Linux's flag for a descriptor that only names a file, and needs no right to read it. */
const O_PATH = 0o1000_0000;
const OWN_DESCRIPTORS = "/proc/self/fd";
/** Elsewhere, another thread could still slip in between the check and the use. */
const CAN_HOLD = process.platform === "linux" && existsSync(OWN_DESCRIPTORS);

function gone(path: string): Error {
  const message = "ENOENT: it was moved or replaced by a link";
  return Object.assign(new Error(message), { code: "ENOENT", syscall: "open", path });
}

function hasLink(path: string): boolean {
  return dirname(path) !== path && (lstatSync(path).isSymbolicLink() || hasLink(dirname(path)));
}

/** For a call that follows a link in the last name, as `chmod` and `readdir` do. */
export function atFile<T>(path: string, use: (safe: string) => T): T {
  if (!CAN_HOLD) {
    if (hasLink(path)) throw gone(path);
    return use(path);
  }
  const descriptor = openSync(path, O_PATH);
  try {
    const held = `${OWN_DESCRIPTORS}/${descriptor}`;
    const found = readlinkSync(held);
    // A file system that ignores letter case may spell it otherwise.
    if (found !== path && (found.toLowerCase() !== path.toLowerCase() || hasLink(path))) throw gone(path);
    return use(held);
  } finally {
    closeSync(descriptor);
  }
}

/** For a call that does not follow one there, as `unlink` and `rename` do not. */
export function atName<T>(path: string, use: (safe: string) => T): T {
  return atFile(dirname(path), (folder) => use(CAN_HOLD ? `${folder}/${basename(path)}` : path));
}

/** It does not wait, as it would for a named pipe that has taken the file's place. */
export function openWithoutLinks(path: string, flags: number, mode?: number): number {
  return atName(path, (safe) => openSync(safe, flags | O_NOFOLLOW | O_NONBLOCK, mode));
}
