/**
 * Every question that running a program puts to the host. The rest follows from the answers, so a witness who keeps
 * them can repeat a run. Code that serves a program imports from here what it would from `node:fs`.
 *
 * A path that comes from `Confines` has no links in it, and these calls refuse it if it has gained one since.
 */
import * as fs from "node:fs";
import * as paths from "node:path";
import { MiB } from "../core/bits.ts";
import { atFile, atName, openWithoutLinks } from "../files/link-free.ts";
import { readWhole } from "../files/read.ts";
import { removeTree } from "../files/remove-tree.ts";

export { constants, type Stats } from "node:fs";

/** The first argument of `close`, `fstat`, `read`, `readOn`, `write` and `alter` is a descriptor. */
export type Question =
  | ("open" | "close" | "fstat" | "read" | "readOn" | "write" | "alter")
  | ("look" | "change" | "mkdtemp")
  | ("input" | "output" | "outputError" | "time" | "random");

export interface Witness {
  /** Returns or throws what `perform` does, now or when the run first came here. Answers are plain data. */
  ask<Args extends unknown[], Answer>(question: Question, perform: (...args: Args) => Answer, args: Args): Answer;
  /** For sources and symbols. Whether and when they are read makes no difference to a run. */
  wholeFile(path: string, read: () => Buffer): Buffer;
}

const LARGEST_SOURCE = 128 * MiB;
const LARGEST_EXECUTABLE = 2047 * MiB;

let witness: Witness | undefined;
let onOpen: ((path: string) => void) | undefined;

/** `listener` hears of each of the host's files that a program of this thread reads. */
export function overhearReading(listener: (path: string) => void): void {
  onOpen = listener;
}

/** It hears every program of this thread, so only one may run meanwhile. */
export function setWitness(next: Witness | undefined): void {
  witness = next;
}

export function asked<Args extends unknown[], Answer>(
  question: Question,
  perform: (...args: Args) => Answer,
): (...args: Args) => Answer {
  return (...args) => (witness ? witness.ask(question, perform, args) : perform(...args));
}

function askedStats<Of, Found extends fs.Stats | undefined>(
  question: Question,
  perform: (of: Of) => Found,
): (of: Of) => Found {
  const plain = (of: Of): object | undefined => {
    const stats = perform(of);
    if (!stats) return undefined;
    const { dev, ino, mode, nlink, size, atimeMs, mtimeMs, ctimeMs } = stats;
    return { dev, ino, mode, nlink, size, atimeMs, mtimeMs, ctimeMs };
  };
  return (of) => {
    if (!witness) return perform(of);
    const fields = witness.ask(question, plain, [of]);
    return fields && Object.assign(Object.create(fs.Stats.prototype), fields);
  };
}

export const statSync = askedStats("look", (path: string) => fs.statSync(path));
export const fstatSync = askedStats("fstat", (descriptor: number) => fs.fstatSync(descriptor));

export const lstatSync = askedStats("look", (path: string) => fs.lstatSync(path));
/** Undefined if nothing has the name. */
export const lookAt = askedStats("look", (path: string) => fs.lstatSync(path, { throwIfNoEntry: false }));
/** The same, in a folder that another program may be changing. */
export const lookWarilyAt = askedStats("look", (path: string) =>
  atName(path, (safe) => fs.lstatSync(safe, { throwIfNoEntry: false })),
);

export const existsSync = asked("look", fs.existsSync);
export const readlinkSync = asked("look", (path: string) => atName(path, (safe) => fs.readlinkSync(safe)));
export const realpathSync = Object.assign(
  asked("look", (path: string) => fs.realpathSync(path)),
  { native: asked("look", (path: string) => fs.realpathSync.native(path)) },
);

export type Dirent = Pick<fs.Dirent, "name" | "isDirectory" | "isSymbolicLink">;

const listFolder = asked("look", (path: string, options: { withFileTypes: true }) =>
  atFile(path, (safe) => fs.readdirSync(safe, options)).map(
    (entry) => [entry.name, entry.isDirectory(), entry.isSymbolicLink()] as const,
  ),
);

export function readdirSync(path: string, options: { withFileTypes: true }): Dirent[] {
  return listFolder(path, options).map(([name, isFolder, isLink]) => {
    return { name, isDirectory: () => isFolder, isSymbolicLink: () => isLink };
  });
}

export const openSync = asked("open", (path: string, flags: number, mode?: number) => {
  if (!(flags & fs.constants.O_WRONLY)) onOpen?.(path);
  return openWithoutLinks(path, flags, mode);
});
/** For a path that the user gave, which may have links. */
export const openNamed = asked("open", (path: string) => fs.openSync(path, "r"));
export const closeSync = asked("close", fs.closeSync);
export const ftruncateSync = asked("alter", fs.ftruncateSync);
export const fchmodSync = asked("alter", fs.fchmodSync);
export const writeSync = asked(
  "write",
  (descriptor: number, data: Uint8Array, offset?: number, length?: number, position?: number) =>
    fs.writeSync(descriptor, data, offset, length, position),
);

export function readSync(
  descriptor: number,
  into: Uint8Array,
  offset = 0,
  length = into.length - offset,
  position?: number,
): number {
  const read = (from: number): number => fs.readSync(from, into, offset, length, position ?? null);
  if (!witness) return read(descriptor);
  const copy = (from: number): Uint8Array => new Uint8Array(into.subarray(offset, offset + read(from)));
  const data = witness.ask(position === undefined ? "readOn" : "read", copy, [descriptor]);
  into.set(data, offset);
  return data.length;
}

function wholeFile(path: string, read: () => Buffer): Buffer {
  return witness ? witness.wholeFile(path, read) : read();
}

function readConfined(path: string, most: number): Buffer {
  onOpen?.(path);
  return readWhole(path, most, openWithoutLinks(path, fs.constants.O_RDONLY));
}

/** A source that the user named. */
export function readFileSync(path: string): Buffer {
  return wholeFile(path, () => readWhole(path, LARGEST_SOURCE));
}

export function readIncluded(path: string): Buffer {
  return wholeFile(path, () => readConfined(path, LARGEST_SOURCE));
}

/** For its symbols, long after it was mapped. */
export function readMapped(path: string): Buffer {
  return wholeFile(path, () => readConfined(path, LARGEST_EXECUTABLE));
}

/** A change to the name that is its first argument. */
function changeOfName<Rest extends unknown[]>(
  perform: (path: string, ...rest: Rest) => unknown,
): (path: string, ...rest: Rest) => void {
  return asked("change", (path: string, ...rest: Rest) => void atName(path, (safe) => perform(safe, ...rest)));
}

export const mkdtempSync = asked("mkdtemp", (prefix: string) => fs.mkdtempSync(prefix));
export const removeFolder = asked("change", removeTree);
export const chmodSync = asked("change", (path: string, mode: number) =>
  atFile(path, (safe) => fs.chmodSync(safe, mode)),
);
export const linkSync = changeOfName((old, path: string) => atName(path, (safe) => fs.linkSync(old, safe)));
export const renameSync = changeOfName((old, path: string) => atName(path, (safe) => fs.renameSync(old, safe)));
export const makeLink = changeOfName((path, target: string) => fs.symlinkSync(target, path));
export const lutimesSync = changeOfName(fs.lutimesSync);
export const mkdirSync = changeOfName((path, mode: number) => fs.mkdirSync(path, mode));
export const rmdirSync = changeOfName((path) => fs.rmdirSync(path));
export const unlinkSync = changeOfName(fs.unlinkSync);

/** As in `node:path`, where it depends on the working directory. */
export const resolve = asked("look", paths.resolve);
/** As `Date.now`. */
export const dateNow = asked("time", Date.now);
