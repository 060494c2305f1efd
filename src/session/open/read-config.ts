import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { parseConfig } from "../../config/config-file.ts";
import type { RunSpec } from "../../config/spec.ts";
import { MiB } from "../../core/bits.ts";
import { UserError } from "../../core/errors.ts";
import { readInput } from "./files.ts";
import { findMachine } from "./machine-names.ts";

const LARGEST_CONFIG = 16 * MiB;

/** Reads a configuration file. A relative path in it is tried from the working directory, and then beside the file. */
export function readConfig(configPath: string): RunSpec {
  const locate = (path: string): string => {
    const found = (isAbsolute(path) ? [path] : [path, join(dirname(configPath), path)]).find(existsSync);
    if (found !== undefined) return found;
    throw new UserError(
      `cannot find ${path}${isAbsolute(path) ? "" : ` in the working directory or beside ${configPath}`}.`,
    );
  };
  return parseConfig(configPath, readInput(configPath, LARGEST_CONFIG), { locate, findMachine });
}
