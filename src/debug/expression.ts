/** Whole-number expressions, with C's operators and precedence. */
import { UserError } from "../core/errors.ts";

export interface Scope {
  /** The value of a name, with any `$`, `#` or `@` that it was typed with. Throws a `UserError` if there is none. */
  valueOf(name: string): bigint;
  /** The word at an address, for unary `*`. */
  wordAt(address: bigint): bigint;
}

type Operator = (left: bigint, right: bigint) => bigint;

function divisor(value: bigint): bigint {
  if (value === 0n) throw new UserError("division by zero.");
  return value;
}

const LONGEST_SHIFT = 255n;
/** Loosest first. */
const LEVELS: readonly Readonly<Record<string, Operator | undefined>>[] = [
  { "|": (a, b) => a | b },
  { "^": (a, b) => a ^ b },
  { "&": (a, b) => a & b },
  { "<<": (a, b) => a << (b & LONGEST_SHIFT), ">>": (a, b) => a >> (b & LONGEST_SHIFT) },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => a / divisor(b), "%": (a, b) => a % divisor(b) },
];
const MOST_TOKENS = 500;

export function evaluate(text: string, scope: Scope): bigint {
  const tokens: string[] = text.match(/[$#@]?[\w.][\w.$]*|<<|>>|\S/g) ?? [];
  if (tokens.length > MOST_TOKENS) throw new UserError("the expression is too long.");
  const unexpected = (token: string | undefined): UserError =>
    new UserError(
      token === undefined ? `"${text.trim()}" is incomplete.` : `"${token}" is out of place in "${text.trim()}".`,
    );

  function binary(level: number): bigint {
    if (level === LEVELS.length) return unary();
    let value = binary(level + 1);
    while (Object.hasOwn(LEVELS[level], tokens[0])) {
      const operator = LEVELS[level][tokens.shift() as string] as Operator;
      value = operator(value, binary(level + 1));
    }
    return value;
  }

  function unary(): bigint {
    const token = tokens.shift();
    if (token === "-") return -unary();
    if (token === "~") return ~unary();
    if (token === "*") return scope.wordAt(unary());
    if (token === "(") {
      const value = binary(0);
      const closing = tokens.shift();
      if (closing !== ")") throw unexpected(closing);
      return value;
    }
    if (token === undefined || !/[\w.]/.test(token)) throw unexpected(token);
    if (/^\$?0[0-7]+$/.test(token)) return BigInt(`0o${token.replace("$", "")}`);
    return /^\$?(0x[\da-f]+|0b[01]+|\d+)$/i.test(token) ? BigInt(token.replace("$", "")) : scope.valueOf(token);
  }

  const value = binary(0);
  if (tokens.length > 0) throw unexpected(tokens[0]);
  return value;
}
