/** Reads a whole file, in bounded time and memory even if it has no end. */
import { closeSync, fstatSync, mkdtempSync, openSync, readFileSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";

/** A pipe or a device does not tell its length, and may have no end. */
const LONGEST_STREAM = 512 * MiB;
/** A longer stream waits in a file, so that one which is refused in the end has taken little memory. */
const LONGEST_IN_MEMORY = 128 * MiB;

export class TooLarge extends UserError {
  constructor(path: string, most: number) {
    super(`${path} is larger than the limit of ${most / MiB} MiB.`);
  }
}

/** A file with no name, so that nothing is left of it however the process ends. */
export function openTemporary(): number {
  const folder = mkdtempSync(join(tmpdir(), "gxemul-ts-"));
  try {
    return openSync(join(folder, "file"), "w+");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function readStream(path: string, file: number, most: number): Buffer {
  const chunks: Uint8Array[] = [];
  const chunk = new Uint8Array(MiB);
  let rest: number | undefined;
  try {
    let total = 0;
    for (let length = readSync(file, chunk); length > 0; length = readSync(file, chunk)) {
      total += length;
      if (total > most) throw new TooLarge(path, most);
      if (total > LONGEST_IN_MEMORY) rest ??= openTemporary();
      if (rest === undefined) chunks.push(chunk.slice(0, length));
      else writeFileSync(rest, chunk.subarray(0, length));
    }
    const whole = Buffer.concat(chunks, total);
    const restBytes = rest === undefined ? 0 : fstatSync(rest).size;
    if (rest !== undefined) readSync(rest, whole, total - restBytes, restBytes, 0);
    return whole;
  } finally {
    if (rest !== undefined) closeSync(rest);
  }
}

/** Throws the host's errors, and `TooLarge`. It closes `file`. */
export function readWhole(path: string, most: number, file = openSync(path, "r")): Buffer {
  try {
    const status = fstatSync(file);
    if (status.isDirectory()) throw new UserError(`${path} is a folder.\nName a file in it.`);
    if (!status.isFile()) return readStream(path, file, Math.min(most, LONGEST_STREAM));
    if (status.size > most) throw new TooLarge(path, most);
    return readFileSync(file);
  } finally {
    closeSync(file);
  }
}
