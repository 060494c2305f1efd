/** The output of `nm` or `nm -S`, which gives names to a program that has none of its own. */
import { UserError } from "../core/errors.ts";
import { decodeText, textBegins } from "../text/decode.ts";
import type { Program, ProgramSymbol } from "./program.ts";

const SYMBOL = /^([\da-f]{1,16})\s+(?:([\da-f]{2,16})\s+)?[a-z?-]\s+(\S.*)$/i;
/** A blank line, an undefined symbol, or the name of the file whose symbols follow. */
const NO_ADDRESS = /^$|^[Uwv]\s|:$/;

export function parseSymbolList(name: string, bytes: Uint8Array): Program | undefined {
  if (!textBegins(bytes, /^\s*(\S+:\n)?([\da-f]{8,16}( [\da-f]{8,16})? [a-z?-]|[Uwv]) \S/i)) return undefined;
  const symbols: ProgramSymbol[] = [];
  for (const [index, line] of decodeText(bytes, name).split("\n").entries()) {
    const [, address, size = "0", symbol] = SYMBOL.exec(line.trim()) ?? [];
    if (symbol) symbols.push({ name: symbol, address: BigInt(`0x${address}`), size: Number.parseInt(size, 16) });
    else if (!NO_ADDRESS.test(line.trim())) {
      throw new UserError(`${name}:${index + 1}: this line is not an address, a type and a name, as nm prints them.`);
    }
  }
  return { name, format: "symbols", bytes, segments: [], symbols };
}
