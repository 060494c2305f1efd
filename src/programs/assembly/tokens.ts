import { GPR_NAMES } from "../../cpus/mips/registers.ts";
import { LONGEST_LINE, LONGEST_NAME, lineTooLong } from "./limits.ts";
import { Excess, Mistake, quoted } from "./source.ts";

/** Of an operand. */
export enum Kind {
  Register = "r",
  Float = "f",
  Condition = "c",
  Value = "i",
  /** A value and a base register. */
  Memory = "m",
  String = "s",
  /** The `:` of `.word 0:10`. */
  Repeat = ":",
}

interface RegisterName {
  readonly kind: Kind;
  readonly number: number;
}

export interface Token {
  readonly kind: "name" | "number" | "string" | "mark";
  /** As it is written, but a string is without its quotes. A character in its quotes is a number. */
  readonly text: string;
  /** Whether space comes before it. Where commas are left out, that tells `1 -1` from `1-1`. */
  readonly spaced: boolean;
  readonly register: RegisterName | undefined;
}

const REGISTERS = new Map<string, RegisterName>();
GPR_NAMES.forEach((name, number) => {
  const aliases = { 26: ["kt0"], 27: ["kt1"], 30: ["fp"] }[number] ?? [];
  for (const alias of [name, number, `0${number}`, ...aliases])
    REGISTERS.set(`$${alias}`, { kind: Kind.Register, number });
  REGISTERS.set(`$f${number}`, { kind: Kind.Float, number });
  if (number < 8) REGISTERS.set(`$fcc${number}`, { kind: Kind.Condition, number });
});

/** No-break spaces come with code that was pasted from a page. */
const SPACE = /(?:\s|\xc2\xa0)+/y;
const NUMBER = /(?:0x[\da-f]+(?:\.[\da-f]*)?p[-+]?\d+|0x[\da-f]+|0b[01]+|\d+(?:\.\d*)?(?:e[-+]?\d+)?[fd]?)(?![\w.])/iy;
const PATTERNS: readonly (readonly [first: RegExp, kind: Token["kind"], whole: RegExp])[] = [
  [/[a-z_.$%]/i, "name", /\.\d+e[-+]\d+|.[\w.$]*/iy],
  [/\d/, "number", NUMBER],
  [/'/, "number", /'(?:[^'\\]|\\[^']+|\\')'/y],
  [/"/, "string", /"(?:[^"\\]|\\.)*"/y],
  [/[-+*/&|^~(),:;=<>]/, "mark", /<<|>>|[^<>]/y],
];
/** By a token's first character. */
const READERS = Array.from({ length: 128 }, (_, code) =>
  PATTERNS.find(([first]) => first.test(String.fromCharCode(code))),
);

function unreadable(rest: string): Mistake {
  if (rest.startsWith('"')) return new Mistake("this string has no closing quote.");
  return new Mistake(`cannot read ${quoted(rest.split(/[ \t,]/, 1)[0])}. A comment begins with #.`);
}

export function tokenize(line: string): Token[] {
  if (line.length > LONGEST_LINE) throw lineTooLong();
  const tokens: Token[] = [];
  let spaced = false;
  for (let at = 0; at < line.length && line[at] !== "#"; ) {
    const reader = READERS[line.charCodeAt(at)];
    const pattern = reader ? reader[2] : SPACE;
    pattern.lastIndex = at;
    if (!pattern.test(line)) throw unreadable(line.slice(at));
    if (reader) {
      const kind = reader[1];
      const text = kind === "string" ? line.slice(at + 1, pattern.lastIndex - 1) : line.slice(at, pattern.lastIndex);
      if (kind === "name" && text.length > LONGEST_NAME) {
        throw new Excess(`this name is longer than the limit of ${LONGEST_NAME} characters.`);
      }
      const register = line[at] === "$" ? (REGISTERS.get(text) ?? REGISTERS.get(text.toLowerCase())) : undefined;
      tokens.push({ kind, text, spaced, register });
    }
    spaced = !reader;
    at = pattern.lastIndex;
  }
  return tokens;
}

export function isMark(token: Token | undefined, mark: string): boolean {
  return token?.kind === "mark" && token.text === mark;
}
