/** The argument that loads a file as it is: `address[:skip[:pc]]:file`. */
import type { Placement } from "../core/memory.ts";

const NUMBER = "(0[xX][0-9a-fA-F]{1,16}|0[0-7]{0,22}|[1-9][0-9]{0,19})";
const PLACED_FILE = new RegExp(`^${NUMBER}:(?:${NUMBER}:)?(?:${NUMBER}:)?(.+)$`, "s");

/** Numbers are written as in C, where a leading 0 means octal. */
function parseNumber(text: string): bigint {
  return BigInt.asUintN(64, BigInt(text.replace(/^0(?=[0-7])/, "0o")));
}

/** Splits a file argument into its path and, if it begins with an address, where the file goes. */
export function splitPlacement(argument: string): { path: string; placement?: Placement } {
  const match = PLACED_FILE.exec(argument);
  if (!match) return { path: argument };
  const [, address, skip = "0", entry = address, path] = match;
  return {
    path,
    placement: { address: parseNumber(address), skip: Number(parseNumber(skip)), entry: parseNumber(entry) },
  };
}
