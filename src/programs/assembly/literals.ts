/** What numbers, characters and strings mean as they are written. */
import { parseReal } from "./reals.ts";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", a: "\x07", v: "\v" };

const byteOf = (octal: string | undefined, hexadecimal: string): string =>
  String.fromCharCode(octal ? Number.parseInt(octal, 8) : Number.parseInt(hexadecimal, 16));

/** A backslash that begins no escape stands for itself. */
export function unescapeAsC(text: string): string {
  return text.replace(/\\(?:([0-3][0-7]{2}|0)|x([\da-f]{2})|(.))/gi, (whole, octal, hexadecimal, other) => {
    if (other === undefined) return byteOf(octal, hexadecimal);
    return ESCAPES[other] ?? ("\\\"'".includes(other) ? other : whole);
  });
}

/** A backslash does not escape another, so the second of two at the end takes the closing quote for its own. */
export function unescapeAsSpim(text: string): string {
  return (text.endsWith("\\") ? `${text}"` : text).replace(
    /\\(?:([0-3][0-7]{2}|0)|X([\da-fA-F]{2})|([nt"]))/g,
    (_, octal, hexadecimal, other) => (other === undefined ? byteOf(octal, hexadecimal) : (ESCAPES[other] ?? other)),
  );
}

/** Strings have no numeric escapes but `\0`, and a backslash that begins no escape is dropped. */
export function unescapeAsMars(text: string): string {
  return text.replace(/\\(.)/g, (_, next) => (next === "0" ? "\0" : "ntrbf".includes(next) ? ESCAPES[next] : next));
}

/** A leading zero means nothing. */
export function plainNumber(text: string): number {
  if (text[0] === "'") return unescapeAsC(text.slice(1, -1)).charCodeAt(0);
  const value = Number(text);
  return Number.isNaN(value) ? parseReal(text) : value;
}

/** A character has a sign, as C's `char` has on x86. */
export function spimNumber(text: string): number {
  return text[0] === "'" && text[1] !== "\\" ? (plainNumber(text) << 24) >> 24 : plainNumber(text);
}

/** A leading zero means octal, as far as that gives one of Java's integers. */
export function marsNumber(text: string): number {
  const octal = /^0[0-7]+$/.test(text) ? Number.parseInt(text, 8) : Infinity;
  return octal < 2 ** 31 ? octal : plainNumber(text);
}
