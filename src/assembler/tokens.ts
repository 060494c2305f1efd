import { Mistake } from "./source.ts";

export interface Token {
  readonly kind: "name" | "number" | "string" | "mark";
  /** Of a string, its bytes with the escapes resolved. */
  readonly text: string;
  /** Whether space comes before it. Where commas are left out, that tells `1 -1` from `1-1`. */
  readonly spaced: boolean;
}

const LONGEST_LINE = 1 << 20;
/** No-break spaces come with code that was pasted from a page. */
const SPACE = /(?:\s|\xc2\xa0)*/y;
const TOKEN =
  /([a-z_.$%][\w.$]*)|(0x[\da-f]+|0b[01]+|\d+\.?\d*(?:e[-+]?\d+)?)(?![\w.])|"((?:[^"\\]|\\.)*)"|'([^'\\]|\\[^']+|\\')'|(<<|>>|[-+*/&|^~(),:;=])/iy;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", a: "\x07", v: "\v" };

/** As in SPIM, a backslash that begins no escape stands for itself. */
function resolveEscapes(text: string): string {
  return text.replace(/\\(?:([0-3][0-7]{2}|0)|x([\da-f]{2})|(.))/gi, (whole, octal, hexadecimal, other) => {
    if (other === undefined) return String.fromCharCode(Number.parseInt(octal ?? hexadecimal, octal ? 8 : 16));
    return ESCAPES[other] ?? ("\\\"'".includes(other) ? other : whole);
  });
}

export function tokenize(line: string): Token[] {
  if (line.length > LONGEST_LINE) throw new Mistake("this line is longer than 1 MiB. Split it.");
  const tokens: Token[] = [];
  for (let at = 0; ; at = TOKEN.lastIndex) {
    SPACE.lastIndex = at;
    SPACE.test(line);
    const start = SPACE.lastIndex;
    if (start === line.length || line[start] === "#") return tokens;
    TOKEN.lastIndex = start;
    const match = TOKEN.exec(line);
    if (!match && line[start] === '"') throw new Mistake("this string has no closing quote.");
    if (!match) throw new Mistake(`cannot read "${line.slice(start).split(/[ \t,]/)[0]}". A comment begins with #.`);
    const [, name, number, string, character, mark] = match;
    const spaced = start > at;
    if (name) tokens.push({ kind: "name", text: name, spaced });
    else if (mark) tokens.push({ kind: "mark", text: mark, spaced });
    else if (string !== undefined) tokens.push({ kind: "string", text: resolveEscapes(string), spaced });
    else tokens.push({ kind: "number", text: number ?? String(resolveEscapes(character).charCodeAt(0)), spaced });
  }
}

export function isMark(token: Token | undefined, marks: string): boolean {
  return token?.kind === "mark" && marks.includes(token.text);
}
