import { UserError } from "../core/errors.ts";
import { isElf, parseElf } from "./elf.ts";
import { unpacked } from "./gzip.ts";
import type { Program } from "./program.ts";

/** Makes a program of a file's contents, in whichever format they are. */
export function parseProgram(name: string, contents: Uint8Array): Program {
  const bytes = unpacked(name, contents);
  if (bytes.length === 0) throw new UserError(`${name} is empty.\nBuild or copy it again.`);
  if (isElf(bytes)) return parseElf(name, bytes);
  return { name, format: "image", bytes, segments: [], symbols: [] };
}
