/** Tells whether two names stand for one file. */
import { type BigIntStats, lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { hostCode, unlessRefused } from "../core/host-error.ts";

/** The same by whatever path, link or second name the file is reached. */
export function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}-${ino}`;
}

/** Undefined if there is no such file, or none within reach. */
export function statusAt(path: string): BigIntStats | undefined {
  return unlessRefused(() => statSync(path, { bigint: true, throwIfNoEntry: false }));
}

/** Whether it keeps what is written to it, as a pipe or a terminal does not. */
export function holdsData(status: BigIntStats): boolean {
  return status.isFile() || status.isBlockDevice();
}

/** The path, free of links, that writing to `path` leads to. Only its folder need exist. */
export function destinationOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (hostCode(error) !== "ENOENT" || /[/\\]$/.test(path)) throw error;
  }
  const folder = realpathSync.native(dirname(path));
  const name = join(folder, basename(path));
  const isLink = lstatSync(name, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? destinationOf(resolve(folder, readlinkSync(name))) : name;
}
