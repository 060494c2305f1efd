/** A file that is loaded as it is. */

import { UserError } from "../core/errors.ts";
import type { Placement } from "../core/memory.ts";
import type { Program } from "./program.ts";

export function rawProgram(name: string, bytes: Uint8Array, { address, skip, entry }: Placement): Program {
  if (skip >= bytes.length) {
    throw new UserError(`${name} has ${bytes.length} bytes, so nothing is left after skipping ${skip}.`);
  }
  const data = bytes.subarray(skip);
  return { name, format: "raw", bytes, entry, segments: [{ address, data, size: data.length }], symbols: [] };
}
