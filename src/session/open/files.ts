/** Reads the files that a spec names. */

import { existsSync } from "node:fs";
import { splitPlacement } from "../../config/placement.ts";
import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { askHost } from "../../core/host-error.ts";
import { families } from "../../cpus/families.ts";
import { readWhole, TooLarge } from "../../files/read.ts";
import { parseProgram } from "../../loaders/formats.ts";
import type { Program } from "../../loaders/program.ts";
import { rawProgram } from "../../loaders/raw.ts";

const LARGEST_FILE = 2047 * MiB;

/** The whole of a file that must not be empty, nor longer than `most`. */
export function readInput(path: string, most = LARGEST_FILE): Uint8Array {
  try {
    const bytes = askHost(`read ${path}`, () => readWhole(path, most));
    if (bytes.length > 0) return bytes;
  } catch (error) {
    throw error instanceof TooLarge
      ? new UserError(`${error.message}\nIf it is a disk image, give it with -d.`)
      : error;
  }
  throw new UserError(`${path} is empty.\nCheck that it was written or copied whole.`);
}

/** Reads `path` or `address[:skip[:pc]]:path`. A file whose name only looks like the latter is still found. */
export function readProgram(argument: string): Program {
  const { path, placement } = splitPlacement(argument);
  if (placement && !existsSync(argument)) return rawProgram(path, readInput(path), placement);
  return parseProgram(argument, readInput(argument), families);
}
