/** A test's files come from whoever is being graded. They must not lead out of its folder, nor give answers away. */
import { constants, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, relative, sep } from "node:path";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import { statusAt } from "../files/identity.ts";
import { openWithoutLinks } from "../files/link-free.ts";
import { readWhole } from "../files/read.ts";
import type { Confinement } from "../programs/interface.ts";
import type { Case } from "./cases.ts";
import { Listing } from "./listing.ts";
import { answerEndings, endsWith, isCompanion } from "./names.ts";

const LARGEST_COMPANION = 128 * MiB;

function isWithin(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** The files of one test. A link may lead only to what the test's program could read. */
export class Submission {
  private readonly allowed: readonly string[];

  constructor(test: Case, { readable = [], writable = [] }: Confinement = {}) {
    const roots = [dirname(test.path), ...readable, ...writable].filter(statusAt);
    this.allowed = roots.map((root) => realpathSync.native(root));
  }

  leadsOut(path: string): boolean {
    return !this.allows(askHost(`read ${path}`, () => realpathSync.native(path)));
  }

  /** Returns the path without its links. */
  check(path: string): string {
    const real = askHost(`read ${path}`, () => realpathSync.native(path));
    if (!this.allows(real)) {
      throw new UserError(
        `${path} is a link that leads out of its folder\nIf that is meant, name where it leads with --allow.`,
      );
    }
    if (!askHost(`read ${path}`, () => statSync(real)).isFile()) throw new UserError(`${path} is not a regular file`);
    return real;
  }

  /** For what a program is given, or is made from. */
  checkGiven(path: string, expected: string): void {
    const real = this.check(path);
    if (answerEndings(expected).some((ending) => endsWith(real, ending) && !endsWith(path, ending))) {
      throw new UserError(`${path} is a link to an expected output`);
    }
  }

  read(path: string): Buffer {
    const real = this.check(path);
    return askHost(`read ${path}`, () =>
      readWhole(path, LARGEST_COMPANION, openWithoutLinks(real, constants.O_RDONLY)),
    );
  }

  private allows(real: string): boolean {
    return this.allowed.some((root) => isWithin(real, root));
  }
}

function keyOf({ dev, ino }: { readonly dev: number | bigint; readonly ino: number | bigint }): string {
  return `${Number(dev)} ${Number(ino)}`;
}

/** The expected outputs and statuses of these tests, as files rather than names. */
export function answersOf(tests: readonly Case[]): Set<string> {
  const paths = tests.flatMap(({ output, exit }) => [output ?? [], exit ?? []].flat());
  return new Set(paths.flatMap((path) => statusAt(path) ?? []).map(keyOf));
}

/** Hides `answers`, and what is named like the answer to some other file, which may be a test of another run. */
export function hidingAnswers(answers: ReadonlySet<string>, expected: string): Confinement["hides"] {
  return (path, file) => {
    if (answers.has(keyOf(file))) return true;
    const endings = answerEndings(expected).filter((ending) => endsWith(path, ending));
    if (endings.length === 0) return false;
    const listing = new Listing(dirname(path));
    const isAnswered = (name: string): boolean =>
      endings.some((ending) => listing.beside(name, ending) === basename(path));
    return listing.files.some((name) => !isCompanion(name, expected) && isAnswered(name));
  };
}
