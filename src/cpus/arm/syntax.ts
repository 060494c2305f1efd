/**
 * The placeholders of an instruction's syntax. `{d}` is the core register in field d, and `{i:name}` is field i
 * in one of the `FORMATS`. The few in `MARKS` are suffixes.
 */
import { type AnyFields, Encoding, type Place } from "./instruction.ts";

export const CONDITIONS = "eq ne cs cc mi pl vs vc hi ls ge lt gt le al <und>".split(" ");
export const REGISTERS = "r0 r1 r2 r3 r4 r5 r6 r7 r8 r9 sl fp ip sp lr pc".split(" ");

const MARKS: Readonly<Record<string, ((fields: AnyFields, place: Place) => string) | undefined>> = {
  c: (_, { condition }) => condition,
  /** A 16-bit instruction that sets the flags unless it is in an IT block. */
  C: (_, { condition }) => condition || "s",
  S: ({ S }) => (S ? "s" : ""),
  W: ({ W }) => (W ? "!" : ""),
  /** A 32-bit Thumb instruction that also has a 16-bit encoding. */
  w: (_, { encoding }) => (encoding === Encoding.Thumb32 ? ".w" : ""),
};

const FORMATS: Readonly<Record<string, (value: number) => string | number>> = {
  u: (value) => value,
  x2: (value) => 2 * value,
  x4: (value) => 4 * value,
  plus1: (value) => value + 1,
  list: (value) => `{${REGISTERS.filter((_, n) => value & (1 << n)).join(", ")}}`,
  half: (value) => (value ? "t" : "b"),
  exchange: (value) => (value ? "x" : ""),
  round: (value) => (value ? "r" : ""),
  rotation: (value) => (value ? `, ror #${8 * value}` : ""),
};

export function expand(syntax: string, fields: AnyFields, place: Place): string {
  return syntax.replace(/\{([a-z])(?::(\w+))?\}/gi, (_, name: string, format?: string) =>
    format ? String(FORMATS[format](fields[name])) : (MARKS[name]?.(fields, place) ?? REGISTERS[fields[name]]),
  );
}
