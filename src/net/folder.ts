import { closeSync, constants, fstatSync, lstatSync, openSync, realpathSync, statSync } from "node:fs";
import { sep } from "node:path";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";

/** The names that lead from a folder's root to a file. Each character stands for a byte, so any name survives. */
export type Names = readonly string[];

/** An error like those of the host's system calls. */
export function refusal(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/** A host folder that a guest cannot leave. The host never follows a symbolic link in it. */
export class Folder {
  private readonly root: string;

  constructor(path: string) {
    const real = askHost(`open the folder ${path}`, () => realpathSync.native(path));
    if (!statSync(real).isDirectory()) throw new UserError(`${path} is not a folder.\nName the folder that holds it.`);
    this.root = Buffer.from(real).toString("latin1");
  }

  /**
   * The host's path, for one call that does not follow a link in the last name. The others are checked each time,
   * since the guest may have put a link where a folder was.
   */
  locate(names: Names): Buffer {
    let path = this.root;
    // Another share, or this one for a TFTP folder within it, can hold the folders above the root.
    if (realpathSync.native(Buffer.from(path, "latin1"), "latin1") !== path) throw refusal("ENOENT");
    for (const name of names) {
      if (/^\.{0,2}$|[/\0]/.test(name) || name.includes(sep)) throw refusal("EINVAL");
      if (!lstatSync(Buffer.from(path, "latin1")).isDirectory()) throw refusal("ENOTDIR");
      path += sep + name;
    }
    return Buffer.from(path, "latin1");
  }

  /** Opens only a regular file: a device or a pipe would lead out of the folder, or block. */
  open(names: Names, flags: number, mode?: number): number {
    const path = this.locate(names);
    const found = lstatSync(path, { throwIfNoEntry: false });
    if (found && !found.isFile()) throw refusal(found.isDirectory() ? "EISDIR" : "EPERM");
    const file = openSync(path, flags | constants.O_NOFOLLOW | constants.O_NONBLOCK, mode);
    if (fstatSync(file).isFile()) return file;
    closeSync(file);
    throw refusal("EPERM");
  }
}
