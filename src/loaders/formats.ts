import { UserError } from "../core/errors.ts";
import type { Family } from "../core/family.ts";
import { parseAout } from "./aout.ts";
import { parseEcoff } from "./ecoff.ts";
import { isElf, parseElf } from "./elf.ts";
import { unpacked } from "./gzip.ts";
import { parseSymbolList } from "./nm.ts";
import type { Program } from "./program.ts";
import { parseSrec } from "./srec.ts";

/** Segments may overlap, so a small file could otherwise have RAM filled any number of times. */
const LARGEST_IMAGE = 2 ** 32;

function parseByFormat(name: string, bytes: Uint8Array, families: readonly Family[]): Program {
  if (isElf(bytes)) return parseElf(name, bytes, families);
  for (const parse of [parseAout, parseEcoff, parseSrec, parseSymbolList]) {
    const program = parse(name, bytes);
    if (program) return program;
  }
  return { name, format: "image", bytes, segments: [], symbols: [] };
}

/** Makes a program of a file's contents, in whichever format they are. */
export function parseProgram(name: string, contents: Uint8Array, families: readonly Family[]): Program {
  const bytes = unpacked(name, contents);
  if (bytes.length === 0) throw new UserError(`${name} is empty.\nBuild or copy it again.`);
  const program = parseByFormat(name, bytes, families);
  if (program.segments.reduce((sum, { size }) => sum + size, 0) > LARGEST_IMAGE) {
    throw new UserError(`${name} needs more than 4 GiB of memory, which no machine has.\nCheck how it was linked.`);
  }
  return program;
}
