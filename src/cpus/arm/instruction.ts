import { type Fields, Pattern } from "../../dyntrans/index.ts";
import type { Decoder } from "./decoder.ts";
import { Feature } from "./models.ts";

/** The four tables that instructions are looked up in. */
export enum Encoding {
  /** 28 bits: the condition is left out. */
  Arm,
  /** 32 bits that start with 1111. */
  ArmUnconditional,
  Thumb16,
  /** The first halfword is the upper one. */
  Thumb32,
}

/** Where an instruction stands, for its syntax. */
export interface Place {
  readonly address: number;
  readonly encoding: Encoding;
  readonly thumb: boolean;
  /** The suffix for its condition; empty outside an IT block when there is none. */
  readonly condition: string;
}

/** Assembly as objdump writes it, with the placeholders of `syntax.ts`. A function's result may hold them too. */
export type Syntax<F> = string | ((fields: F, place: Place) => string);
export type Semantics<F> = (cpu: Decoder, fields: F) => void;
/** The fields of a pattern that is put together from pieces. Those that it lacks are undefined. */
export type AnyFields = Readonly<Record<string, number>>;
type FieldsOf<P extends string> = string extends P ? AnyFields : Fields<P>;

export interface InstructionOptions {
  /** The `Feature`s that a model must have. A 32-bit Thumb encoding needs ARMv7 besides. */
  readonly needs?: number;
  /** A model with one of these `Feature`s does not have it. */
  readonly until?: number;
  /** The semantics run whether or not the condition holds, and use `ifPassed` or `setIfPassed`. */
  readonly testsCondition?: boolean;
}

/** One encoding of an instruction. */
export interface Instruction extends Required<InstructionOptions> {
  readonly encoding: Encoding;
  readonly pattern: Pattern;
  readonly syntax: Syntax<AnyFields>;
  readonly semantics: Semantics<AnyFields>;
}

/**
 * Describes an instruction, with an encoding in either instruction set or both. The two name the same fields.
 * By custom d, n, m, s, a, t and u are core registers, and i is an immediate.
 */
export function instruction<const A extends string = never, const T extends string = never>(
  syntax: Syntax<FieldsOf<A | T>>,
  patterns: { readonly arm?: A; readonly thumb?: T },
  semantics: Semantics<FieldsOf<A | T>>,
  { needs = 0, until = 0, testsCondition = false }: InstructionOptions = {},
): Instruction[] {
  const entry = (encoding: Encoding, pattern: Pattern, implied: number): Instruction =>
    ({ encoding, pattern, syntax, semantics, needs: needs | implied, until, testsCondition }) as Instruction;
  const entries: Instruction[] = [];
  if (patterns.arm) {
    const pattern = new Pattern(patterns.arm);
    entries.push(entry(pattern.bits.length === 32 ? Encoding.ArmUnconditional : Encoding.Arm, pattern, 0));
  }
  if (patterns.thumb) {
    const pattern = new Pattern(patterns.thumb);
    const wide = pattern.bits.length === 32;
    entries.push(wide ? entry(Encoding.Thumb32, pattern, Feature.V7) : entry(Encoding.Thumb16, pattern, Feature.Thumb));
  }
  return entries;
}

/** Whether a halfword starts a 32-bit Thumb instruction (A6.1). */
export function startsWideThumb(halfword: number): boolean {
  return halfword >= 0xe800;
}
