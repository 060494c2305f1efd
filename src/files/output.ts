import {
  accessSync,
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import { Draft, deadDraftsOf, removeIfPossible } from "./draft.ts";
import { destinationOf, holdsData, identityOf, statusAt } from "./identity.ts";
import { openWithoutLinks } from "./link-free.ts";

/** The descriptor of standard output or error, if it was redirected to this file. */
function redirectedTo(status: BigIntStats | undefined): number | undefined {
  if (!status?.isFile()) return undefined;
  return [1, 2].find((descriptor) => identityOf(fstatSync(descriptor, { bigint: true })) === identityOf(status));
}

/** Says why the file at a path with no links must be left as it is, if it must. */
export type Objection = (destination: string) => string | undefined;

/** An output that is written piece by piece. Its operations throw a `UserError`. */
export interface OutputStream {
  write(data: Uint8Array | string): void;
  close(): void;
}

/**
 * A file that a run will write, from `FileGuard.claim`. Its links are followed once, before any guest runs, so one
 * that a guest makes later leads nothing astray.
 */
export class Output {
  /** Undefined for a pipe, a terminal or the like, where nothing is replaced. */
  readonly destination: string | undefined;
  /** Writing through it keeps what the guest has printed there. */
  private readonly redirection: number | undefined;
  private readonly folder: string;

  constructor(
    /** As the user gave it. */
    readonly path: string,
    /** Such as "the snapshot". */
    readonly role: string,
    private readonly objection: Objection,
    destination?: string,
  ) {
    const status = statusAt(path);
    if (status?.isDirectory()) throw new UserError(`cannot write ${path}: it is a folder.\nName a file in it.`);
    this.folder = this.ask(() => realpathSync.native(dirname(path)));
    this.redirection = redirectedTo(status);
    const isStream = status && (!holdsData(status) || status.nlink === 0n || this.redirection !== undefined);
    this.destination = destination ?? (isStream ? undefined : this.ask(() => destinationOf(path)));
    this.check();
    // A wrong path is better known before a long run than after it.
    this.ask(() => accessSync(status ? path : dirname(this.destination as string), constants.W_OK));
  }

  /** Adds to the file, which is emptied first unless `keep` is set. */
  open({ keep = false } = {}): OutputStream {
    this.checkAgain();
    const { O_WRONLY, O_CREAT, O_APPEND } = constants;
    const { path, destination, redirection } = this;
    const file = this.ask(() => {
      if (destination === undefined) return redirection ?? openSync(path, O_WRONLY);
      const opened = openWithoutLinks(destination, O_WRONLY | O_CREAT | O_APPEND);
      if (!keep && fstatSync(opened).isFile()) ftruncateSync(opened);
      return opened;
    });
    return {
      write: (data) => this.ask(() => writeFileSync(file, data)),
      close() {
        if (redirection === undefined) closeSync(file);
      },
    };
  }

  /** Replaces what the file holds. */
  write(data: Uint8Array | string): void {
    const stream = this.open();
    try {
      stream.write(data);
    } finally {
      stream.close();
    }
  }

  /** Empties what an earlier run wrote, so that it cannot pass for this run's if this one is killed. */
  clear(): void {
    if (this.destination !== undefined && statusAt(this.destination)?.size) this.write("");
  }

  removeIfEmpty(): void {
    const { destination } = this;
    const status = destination === undefined ? undefined : statusAt(destination);
    if (destination !== undefined && status?.isFile() && status.size === 0n) removeIfPossible(destination);
  }

  /** Starts a file that will replace this one whole, and clears away those that dead runs started. */
  draft(): Draft {
    const { destination } = this;
    if (destination === undefined || statusAt(destination)?.isFile() === false) {
      throw new UserError(`cannot write ${this.path}: it is not a regular file of its own.`);
    }
    this.checkAgain();
    for (const dead of deadDraftsOf(destination)) if (!this.objection(dead)) removeIfPossible(dead);
    return this.ask(() => new Draft(destination));
  }

  publish(draft: Draft): void {
    this.checkAgain();
    this.ask(() => draft.publish());
  }

  /** Another file in the same folder, such as the next of a series. No link leads it elsewhere. */
  sibling(name: string): Output {
    const destination = join(this.folder, name);
    return new Output(destination, this.role, this.objection, destination);
  }

  ask<T>(action: () => T): T {
    return askHost(`write ${this.path}`, action);
  }

  /** A run finds more inputs as it goes, and other runs start. An empty file has nothing to lose. */
  private checkAgain(): void {
    if (this.destination !== undefined && statusAt(this.destination)?.size) this.check();
  }

  private check(): void {
    const reason = this.destination === undefined ? undefined : this.objection(this.destination);
    if (reason)
      throw new UserError(`${this.path} is ${reason}, and would be lost.\nChoose another name for ${this.role}.`);
  }
}
