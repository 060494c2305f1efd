/**
 * Every question that running a program puts to the host. The rest follows from the answers, so a witness who keeps
 * them can repeat a run. Code that serves a program imports from here what it would from `node:fs`.
 */
import * as fs from "node:fs";
import * as paths from "node:path";

export { constants, type Stats } from "node:fs";

/** The first argument of `close`, `fstat`, `read`, `readOn`, `write` and `alter` is a descriptor. */
export type Question =
  | ("open" | "close" | "fstat" | "read" | "readOn" | "write" | "alter")
  | ("look" | "change" | "mkdtemp")
  | ("input" | "output" | "time" | "random");

export interface Witness {
  /** Returns or throws what `perform` does, now or when the run first came here. Answers are plain data. */
  ask<Args extends unknown[], Answer>(question: Question, perform: (...args: Args) => Answer, args: Args): Answer;
  /** For sources and symbols. Whether and when they are read makes no difference to a run. */
  wholeFile(path: string): Buffer;
}

let witness: Witness | undefined;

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

export function lstatSync(path: string): fs.Stats;
export function lstatSync(path: string, options: { throwIfNoEntry: false }): fs.Stats | undefined;
export function lstatSync(path: string, options?: { throwIfNoEntry: false }): fs.Stats | undefined {
  return askedStats("look", (of: string) => fs.lstatSync(of, options))(path);
}

export const existsSync = asked("look", fs.existsSync);
export const readlinkSync = asked("look", (path: string) => fs.readlinkSync(path));
export const realpathSync = Object.assign(
  asked("look", (path: string) => fs.realpathSync(path)),
  { native: asked("look", (path: string) => fs.realpathSync.native(path)) },
);

export type Dirent = Pick<fs.Dirent, "name" | "isDirectory" | "isSymbolicLink">;

const listFolder = asked("look", (path: string, options: { withFileTypes: true }) =>
  fs.readdirSync(path, options).map((entry) => [entry.name, entry.isDirectory(), entry.isSymbolicLink()] as const),
);

export function readdirSync(path: string, options: { withFileTypes: true }): Dirent[] {
  return listFolder(path, options).map(([name, isFolder, isLink]) => {
    return { name, isDirectory: () => isFolder, isSymbolicLink: () => isLink };
  });
}

export const openSync = asked("open", fs.openSync);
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

export function readFileSync(path: string): Buffer {
  return witness ? witness.wholeFile(path) : fs.readFileSync(path);
}

export const mkdtempSync = asked("mkdtemp", (prefix: string) => fs.mkdtempSync(prefix));
export const chmodSync = asked("change", fs.chmodSync);
export const linkSync = asked("change", fs.linkSync);
export const lutimesSync = asked("change", fs.lutimesSync);
export const mkdirSync = asked("change", fs.mkdirSync);
export const renameSync = asked("change", fs.renameSync);
export const rmdirSync = asked("change", fs.rmdirSync);
export const rmSync = asked("change", fs.rmSync);
export const symlinkSync = asked("change", fs.symlinkSync);
export const unlinkSync = asked("change", fs.unlinkSync);

/** As in `node:path`, where it depends on the working directory. */
export const resolve = asked("look", paths.resolve);
/** As `Date.now`. */
export const dateNow = asked("time", Date.now);
