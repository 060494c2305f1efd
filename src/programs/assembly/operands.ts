/** Reads what follows a mnemonic or a directive. Commas are optional. */
import { Mistake, quoted } from "./source.ts";
import { isMark, Kind, type Token } from "./tokens.ts";

/** A number, or one that is known only once every label is. */
export type Expression = number | (() => number);

export interface Operand {
  readonly kind: Kind;
  readonly value: Expression;
  /** The register's number, or the base's. */
  readonly register: number;
  /** Of its first token. */
  readonly text: string;
}

/** What names and literals stand for. */
export interface Meanings {
  symbol(name: string): Expression;
  number(text: string): number;
}

export function evaluate(value: Expression): number {
  return typeof value === "number" ? value : value();
}

export function derive(value: Expression, change: (value: number) => number): Expression {
  return typeof value === "number" ? change(value) : () => change(value());
}

/** The halves of an address, where the lower is added with its sign. */
export const upperHalf = (value: number): number => (value + 0x8000) >>> 16;
export const lowerHalf = (value: number): number => (value << 16) >> 16;

const BINARY: Readonly<Record<string, readonly [precedence: number, (a: number, b: number) => number]>> = {
  "|": [1, (a, b) => a | b],
  "^": [2, (a, b) => a ^ b],
  "&": [3, (a, b) => a & b],
  "<<": [4, (a, b) => a << b],
  ">>": [4, (a, b) => a >> b],
  "+": [5, (a, b) => a + b],
  "-": [5, (a, b) => a - b],
  "*": [6, (a, b) => a * b],
  "/": [6, (a, b) => Math.trunc(a / b)],
};

const UNARY = new Map<string, (value: number) => number>([
  ["-", (value) => -value],
  ["+", (value) => value],
  ["~", (value) => ~value],
  ["%hi", upperHalf],
  ["%lo", lowerHalf],
]);

const MOST_TERMS = 200;

export function parseOperands(tokens: readonly Token[], meanings: Meanings): Operand[] {
  let at = 0;
  let terms = 0;

  function close(): void {
    if (!isMark(tokens[at++], ")")) throw new Mistake('a ")" is missing.');
  }

  function term(): Expression {
    const token = tokens[at++];
    if (!token) throw new Mistake("a value is missing at the end.");
    if (++terms > MOST_TERMS) throw new Mistake("this expression is too long.");
    if (token.kind === "number") return meanings.number(token.text);
    const unary = UNARY.get(token.text);
    if (unary) return derive(term(), unary);
    if (token.kind === "name" && !token.register) {
      if (/^\$([a-z]?\d+)$/.test(token.text)) throw new Mistake(`there is no register ${token.text}.`);
      return meanings.symbol(token.text);
    }
    if (!isMark(token, "(")) throw new Mistake(`a number or a label must come in place of ${quoted(token.text)}.`);
    const inner = expression(0);
    close();
    return inner;
  }

  function expression(least: number): Expression {
    let value = term();
    for (;;) {
      const token = tokens[at];
      const binary = token?.kind === "mark" && BINARY[token.text];
      if (!binary || binary[0] <= least) return value;
      if (token.text === "-" && token.spaced && tokens[at + 1]?.spaced === false) return value;
      at++;
      const left = value;
      const right = expression(binary[0]);
      const apply = binary[1];
      value = typeof right === "number" ? derive(left, (a) => apply(a, right)) : () => apply(evaluate(left), right());
    }
  }

  const atBase = (): boolean => isMark(tokens[at], "(") && tokens[at + 1]?.register?.kind === Kind.Register;

  function operand(): Operand {
    const token = tokens[at];
    const { text } = token;
    const kind = token.register?.kind;
    const register = token.register?.number ?? 0;
    if (kind || token.kind === "string" || isMark(token, ":")) {
      at++;
      return { kind: kind ?? (token.kind === "string" ? Kind.String : Kind.Repeat), value: register, register, text };
    }
    terms = 0;
    const value = atBase() ? 0 : expression(0);
    if (!atBase()) return { kind: Kind.Value, value, register: 0, text };
    const base = tokens[at + 1].register?.number as number;
    at += 2;
    close();
    return { kind: Kind.Memory, value, register: base, text };
  }

  const operands: Operand[] = [];
  while (at < tokens.length) {
    if (isMark(tokens[at], ",")) at++;
    else operands.push(operand());
  }
  return operands;
}

/** For a size or an address, which cannot wait for labels further down. */
export function known(value: Expression): number {
  if (typeof value !== "number") throw new Mistake("this needs a number, or a name that was given one further up.");
  return value;
}

export function inRange(value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new Mistake(`${value} does not fit here: it must be a whole number from ${least} to ${most}.`);
}

/** 32 bits, written with or without a sign. Both simulators drop any higher ones. */
export function toWord(value: number): number {
  return (Number.isSafeInteger(value) ? value : inRange(value, -(2 ** 31), 2 ** 32 - 1)) | 0;
}
