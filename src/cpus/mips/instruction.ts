import { type Fields, Pattern } from "../../dyntrans/index.ts";
import type { Decoder } from "./decoder.ts";

export interface Instruction {
  /** Its assembly, with `{field}` or `{field:format}` for each operand; see `disassembler.ts`. */
  readonly syntax: string;
  readonly pattern: Pattern;
  /** The `Isa` bits that a model must have. */
  readonly needs: number;
  readonly translate: (cpu: Decoder, fields: Record<string, number>) => void;
}

export function instruction<P extends string>(
  syntax: string,
  pattern: P,
  translate: (cpu: Decoder, fields: Fields<P>) => void,
): Instruction {
  return { syntax, pattern: new Pattern(pattern), needs: 0, translate: translate as Instruction["translate"] };
}

/** Marks instructions as belonging to a later level of the architecture. */
export function since(isa: number, instructions: readonly Instruction[]): Instruction[] {
  return instructions.map((entry) => ({ ...entry, needs: entry.needs | isa }));
}
