/** Finds the tests under some paths. */
import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { extname, join, resolve } from "node:path";
import { askHost } from "../core/host-error.ts";

export interface Case {
  /** The program, or the source that --build makes one from. */
  readonly path: string;
  /** The files beside it, where they exist. */
  readonly input?: string;
  readonly output?: string;
  readonly exit?: string;
}

export interface Search {
  /** Whether tests are sources to build. */
  readonly builds: boolean;
  /** How the names of tests end. Without any, tests are known by their content and their companions. */
  readonly endings: readonly string[];
  /** A file that is no test, though it may look like one. */
  readonly except?: string;
}

const COMPANION = /\.(in|out|exit)$/i;
const ASSEMBLY = /\.(s|asm)$/i;
const NOT_A_PROGRAM = /\.(o|so(\.\d+)*)$/;

export function isElf(path: string): boolean {
  const magic = Buffer.alloc(4);
  const file = openSync(path, "r");
  try {
    readSync(file, magic);
  } finally {
    closeSync(file);
  }
  return magic.toString("latin1") === "\x7fELF";
}

function withoutExtension(path: string): string {
  return path.slice(0, path.length - extname(path).length);
}

/** `a.s` goes with `a.out`, or else with `a.s.out`. */
function caseOf(path: string, exists: (path: string) => boolean): Case {
  const beside = (ending: string): string | undefined =>
    [path, withoutExtension(path)]
      .flatMap((name) => [name + ending, name + ending.toUpperCase()])
      .find((name) => name !== path && exists(name));
  return { path, input: beside(".in"), output: beside(".out"), exit: beside(".exit") };
}

function casesIn(folder: string, search: Search): Case[] {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.startsWith("."));
  const files = new Set(
    entries
      .filter((entry) => entry.isFile() || statSync(join(folder, entry.name), { throwIfNoEntry: false })?.isFile())
      .map(({ name }) => join(folder, name)),
  );
  const candidates = [...files]
    .filter((path) => !COMPANION.test(path) && resolve(path) !== search.except)
    .map((path) => caseOf(path, (name) => files.has(name)));
  const below = entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(folder, name));
  return [...choose(candidates, search), ...below.flatMap((path) => casesIn(path, search))];
}

function choose(candidates: readonly Case[], { builds, endings }: Search): Case[] {
  if (endings.length > 0) return candidates.filter(({ path }) => endings.some((ending) => path.endsWith(ending)));
  if (builds) return candidates.filter(({ path, output, exit }) => (output || exit) && !isElf(path));
  const programs = candidates.filter(({ path }) => !ASSEMBLY.test(path) && !NOT_A_PROGRAM.test(path) && isElf(path));
  // Assembly beside a program of its name is what that program was made from.
  const built = new Set(programs.map(({ path }) => withoutExtension(path)));
  return [...programs, ...candidates.filter(({ path }) => ASSEMBLY.test(path) && !built.has(withoutExtension(path)))];
}

/** In the order of their paths' characters, so that every host cuts the same shards. */
export function findCases(paths: readonly string[], search: Search): Case[] {
  const found = paths.flatMap((path) =>
    askHost(`read ${path}`, () => (statSync(path).isDirectory() ? casesIn(path, search) : caseOf(path, existsSync))),
  );
  const distinct = new Map(found.map((entry) => [resolve(entry.path), entry]));
  return [...distinct.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}
