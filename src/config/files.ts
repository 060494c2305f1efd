/** Reads the files that a spec names. */
import { closeSync, existsSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import { parseProgram } from "../loaders/formats.ts";
import type { Program } from "../loaders/program.ts";
import { rawProgram, splitPlacement } from "../loaders/raw.ts";

const LARGEST_FILE = 2047 * MiB;
/** A pipe or a device does not tell its length, and may have no end. */
const LONGEST_STREAM = 512 * MiB;

function tooLarge(path: string, most: number): UserError {
  return new UserError(
    `${path} is larger than the limit of ${most / MiB} MiB.\nIf it is a disk image, give it with -d.`,
  );
}

function readStream(path: string, file: number, most: number): Uint8Array {
  const chunks: Uint8Array[] = [];
  const chunk = new Uint8Array(MiB);
  for (let total = 0; total <= most; ) {
    const length = readSync(file, chunk);
    if (length === 0) return Buffer.concat(chunks);
    chunks.push(chunk.slice(0, length));
    total += length;
  }
  throw tooLarge(path, most);
}

/** The whole of a file that must not be empty, nor longer than `most`. */
export function readInput(path: string, most = LARGEST_FILE): Uint8Array {
  const bytes = askHost(`read ${path}`, () => {
    const file = openSync(path, "r");
    try {
      const status = fstatSync(file);
      if (status.isDirectory()) throw new UserError(`${path} is a folder.\nName a file in it.`);
      if (!status.isFile()) return readStream(path, file, Math.min(most, LONGEST_STREAM));
      if (status.size > most) throw tooLarge(path, most);
      return readFileSync(file);
    } finally {
      closeSync(file);
    }
  });
  if (bytes.length === 0) throw new UserError(`${path} is empty.\nCheck that it was written or copied whole.`);
  return bytes;
}

/** Reads `path` or `address[:skip[:pc]]:path`. A file whose name only looks like the latter is still found. */
export function readProgram(argument: string): Program {
  const { path, placement } = splitPlacement(argument);
  if (placement && !existsSync(argument)) return rawProgram(path, readInput(path), placement);
  return parseProgram(argument, readInput(argument));
}
