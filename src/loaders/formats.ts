import { UserError } from "../core/errors.ts";
import { parseAout } from "./aout.ts";
import { parseEcoff } from "./ecoff.ts";
import { isElf, parseElf } from "./elf.ts";
import { unpacked } from "./gzip.ts";
import { parseSymbolList } from "./nm.ts";
import type { Program } from "./program.ts";
import { parseSrec } from "./srec.ts";

/** Makes a program of a file's contents, in whichever format they are. */
export function parseProgram(name: string, contents: Uint8Array): Program {
  const bytes = unpacked(name, contents);
  if (bytes.length === 0) throw new UserError(`${name} is empty.\nBuild or copy it again.`);
  if (isElf(bytes)) return parseElf(name, bytes);
  for (const parse of [parseAout, parseEcoff, parseSrec, parseSymbolList]) {
    const program = parse(name, bytes);
    if (program) return program;
  }
  return { name, format: "image", bytes, segments: [], symbols: [] };
}
