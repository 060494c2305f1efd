/** Finds the tests under some paths. */
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { askHost, hostReason, unlessRefused } from "../core/host-error.ts";
import { statusAt } from "../files/identity.ts";
import { Listing } from "./listing.ts";
import {
  ASSEMBLY,
  DEFAULT_EXPECTED,
  isCompanion,
  isNoteOrLog,
  looksExpected,
  NOT_A_PROGRAM,
  rankAsSource,
  withoutExtension,
} from "./names.ts";

export interface Case {
  /** The program, or the source that --build makes one from. */
  readonly path: string;
  /** The files beside it, where they exist. */
  readonly input?: string;
  readonly output?: string;
  readonly exit?: string;
  /** The user named it, rather than its folder. */
  readonly isNamed?: boolean;
  /** It stands for a folder that could not be searched, for this reason. */
  readonly fault?: string;
}

export interface Search {
  /** Whether tests are sources to build. */
  readonly builds: boolean;
  /** How the names of tests end. Without any, tests are known by their content and their companions. */
  readonly endings: readonly string[];
  /** How the names of expected outputs end. */
  readonly expected?: string;
  /** A file that is no test, though it may look like one. */
  readonly except?: string;
}

export interface Found {
  /** In the order of their paths' characters, so that every host cuts the same shards. */
  readonly cases: readonly Case[];
  /** Every file beside a test, the tests among them. */
  readonly files: readonly string[];
  /** Those that were taken for a by-product of a test of the same name, though they might be tests. */
  readonly passedOver: readonly string[];
  /** What --expected might be, for the files that have no expected output. The commonest comes first. */
  readonly otherEndings: readonly string[];
}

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

/** One that cannot be read is a test if it has an expected output, and will fail as one. */
function isProgram({ path, output }: Case): boolean {
  return unlessRefused(() => statSync(path).isFile() && isElf(path)) ?? (output !== undefined && extname(path) === "");
}

class Finder {
  readonly cases = new Map<string, Case>();
  readonly passedOver: string[] = [];
  readonly listings = new Map<string, Listing>();
  readonly otherEndings = new Map<string, number>();
  private readonly expected: string;

  constructor(private readonly search: Search) {
    this.expected = search.expected ?? DEFAULT_EXPECTED;
  }

  /** @param isAlone Otherwise it may be one of all that `tests/*` matched. */
  addNamed(path: string, isAlone: boolean): void {
    if (statSync(path).isDirectory()) {
      this.addFolder(path);
    } else if (isAlone || !(isCompanion(path, this.expected) || isNoteOrLog(path)) || this.wouldRun(path)) {
      const listing = this.list(dirname(path));
      this.add(listing, [{ ...this.caseOf(listing, basename(path)), path, isNamed: true }]);
    }
  }

  private wouldRun(path: string): boolean {
    return this.search.endings.some((ending) => path.endsWith(ending)) || isProgram({ path });
  }

  private list(folder: string): Listing {
    const listing = this.listings.get(resolve(folder)) ?? new Listing(folder);
    this.listings.set(resolve(folder), listing);
    return listing;
  }

  private addFolder(top: string): void {
    const waiting = [this.list(top)];
    for (const listing of waiting) {
      const candidates = listing.files
        .filter((name) => !isCompanion(name, this.expected) && resolve(listing.path, name) !== this.search.except)
        .map((name) => this.caseOf(listing, name));
      const chosen = this.choose(candidates);
      // With --build, a source that lacks an expected output is not even a test.
      this.add(listing, chosen, this.search.builds && chosen.length === 0 ? candidates : chosen);
      for (const path of listing.folders.map((name) => join(listing.path, name))) {
        try {
          waiting.push(this.list(path));
        } catch (error) {
          this.cases.set(resolve(path), { path, fault: `cannot search the folder: ${hostReason(error)}` });
        }
      }
    }
  }

  private add(listing: Listing, cases: readonly Case[], sources = cases): void {
    for (const test of cases) this.cases.set(resolve(test.path), test);
    const bare = sources.filter(({ output }) => output === undefined).map(({ path }) => basename(path));
    const stems = new Set(bare.flatMap((name) => [name, withoutExtension(name)]));
    const tests = new Set(cases.map(({ path }) => basename(path)));
    for (const name of stems.size > 0 ? listing.files : []) {
      const endings = [...name.matchAll(/[._-]/g)]
        .filter(({ index }) => stems.has(name.slice(0, index)))
        .map(({ index }) => name.slice(index));
      const ending = endings.findLast(looksExpected);
      if (ending && !tests.has(name)) this.otherEndings.set(ending, 1 + (this.otherEndings.get(ending) ?? 0));
    }
  }

  private caseOf(listing: Listing, name: string): Case {
    const beside = (ending: string): string | undefined => {
      const found = listing.beside(name, ending);
      return found && join(listing.path, found);
    };
    return {
      path: join(listing.path, name),
      input: beside(".in"),
      output: beside(this.expected),
      exit: beside(".exit"),
    };
  }

  private choose(candidates: readonly Case[]): Case[] {
    const { builds, endings } = this.search;
    if (endings.length > 0) return candidates.filter(({ path }) => endings.some((ending) => path.endsWith(ending)));
    if (builds) return this.chooseSources(candidates);
    const programs = candidates.filter(
      (test) => !ASSEMBLY.test(test.path) && !NOT_A_PROGRAM.test(test.path) && isProgram(test),
    );
    // Assembly beside a program of its name is what that program was made from.
    const built = new Set(programs.map(({ path }) => withoutExtension(path)));
    return [...programs, ...candidates.filter(({ path }) => ASSEMBLY.test(path) && !built.has(withoutExtension(path)))];
  }

  private chooseSources(candidates: readonly Case[]): Case[] {
    const sharers = new Map<string, Case[]>();
    for (const test of candidates) {
      const answer = test.output ?? test.exit;
      if (answer === undefined || isNoteOrLog(test.path) || (statusAt(test.path) && isProgram(test))) continue;
      sharers.set(answer, [...(sharers.get(answer) ?? []), test]);
    }
    return [...sharers.values()].flatMap((tests) => {
      const best = Math.max(...tests.map(({ path }) => rankAsSource(path)));
      this.passedOver.push(...tests.map(({ path }) => path).filter((path) => rankAsSource(path) < best));
      return tests.filter(({ path }) => rankAsSource(path) === best);
    });
  }
}

export function findCases(paths: readonly string[], search: Search): Found {
  const finder = new Finder(search);
  for (const path of paths) askHost(`read ${path}`, () => finder.addNamed(path, paths.length === 1));
  return {
    cases: [...finder.cases.values()].sort((a, b) => (a.path < b.path ? -1 : 1)),
    files: [...finder.listings.values()].flatMap(({ path, files }) => files.map((name) => join(path, name))),
    passedOver: finder.passedOver,
    otherEndings: [...finder.otherEndings].sort(([, a], [, b]) => b - a).map(([ending]) => ending),
  };
}
