/** The host's files, as far as a program's confines let it reach them. */

import { dirname, join } from "node:path";
import { Confines, type Place } from "../confines/confinement.ts";
import { errorName, fail } from "../errno.ts";
import { closeSync, constants, fstatSync, openSync, readIncluded, readSync, resolve, writeSync } from "../host.ts";
import type { Confinement } from "../interface.ts";
import type { Run } from "../run.ts";
import { Mistake, type SourceFile } from "./source.ts";

export interface OpenMode {
  readonly read: boolean;
  readonly write: boolean;
  readonly append: boolean;
  readonly truncate: boolean;
}

const FIRST_DESCRIPTOR = 3;
const MOST_OPEN = 32;

/** A call that fails returns -1. */
function orFailure(call: () => number): number {
  try {
    return call();
  } catch (thrown) {
    errorName(thrown);
    return -1;
  }
}

export class Files {
  private readonly confines: Confines;
  private readonly opened = new Map<number, { readonly host: number; readonly isPrivate: boolean }>();
  private readonly hides: Confinement["hides"];

  constructor(run: Run, scratchBytes: number) {
    this.hides = run.request.confinement?.hides;
    this.confines = new Confines(run.request.confinement ?? {}, (attempt) => run.refuse(attempt), scratchBytes);
  }

  /** Errors quote their lines, so a source may include only what it could read, and what is beside the program. */
  include(name: string, from: string, program: string): SourceFile {
    const beside = new Confines({ directory: dirname(program), hides: this.hides }, () => {});
    const path = resolve(dirname(from), name);
    for (const confines of [beside, this.confines]) {
      try {
        const { stats, host } = confines.find(
          confines === beside ? path.replace(resolve(dirname(program)), ".") : path,
        );
        if (stats?.isFile())
          return { name: name === path ? name : join(dirname(from), name), bytes: readIncluded(host) };
      } catch (thrown) {
        errorName(thrown);
      } finally {
        beside.close();
      }
    }
    throw new Mistake(`cannot read "${name}". If it is outside the working directory, name its folder with --allow.`);
  }

  open(path: string, mode: OpenMode): number {
    return orFailure(() => {
      let descriptor = FIRST_DESCRIPTOR;
      while (this.opened.has(descriptor)) descriptor++;
      if (descriptor >= MOST_OPEN) fail("EMFILE");
      const place = this.confines.find(path, undefined, { write: mode.write });
      this.opened.set(descriptor, { host: this.openPlace(place, mode), isPrivate: place.layer === "private" });
      return descriptor;
    });
  }

  read(descriptor: number, into: Uint8Array): number {
    return orFailure(() => readSync(this.file(descriptor).host, into));
  }

  write(descriptor: number, data: Uint8Array): number {
    return orFailure(() => {
      const { host, isPrivate } = this.file(descriptor);
      const { ino, size } = fstatSync(host);
      if (isPrivate) this.confines.scratch.resize(ino, size + data.length);
      return writeSync(host, data);
    });
  }

  close(descriptor: number): number {
    return orFailure(() => {
      closeSync(this.file(descriptor).host);
      this.opened.delete(descriptor);
      return 0;
    });
  }

  closeAll(): void {
    for (const descriptor of this.opened.keys()) this.close(descriptor);
    this.confines.close();
  }

  private file(descriptor: number) {
    return this.opened.get(descriptor) ?? fail("EBADF");
  }

  private openPlace({ layer, stats, host }: Place, { read, write, append, truncate }: OpenMode): number {
    if (layer === "emulated" || (stats ? !stats.isFile() : !write)) fail("ENOENT");
    if (!stats && layer === "private") this.confines.scratch.addName();
    const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND, O_NOFOLLOW = 0 } = constants;
    const writing = (read ? O_RDWR : O_WRONLY) | O_CREAT | (append ? O_APPEND : 0) | (truncate ? O_TRUNC : 0);
    return openSync(host, (write ? writing : O_RDONLY) | O_NOFOLLOW, 0o644);
  }
}
