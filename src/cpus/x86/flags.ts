/**
 * The six status flags are not computed until something reads them. An instruction leaves up to three values:
 *
 * - its `result`, which gives ZF, SF and PF;
 * - its second `operand`. Undoing an addition, `result - operand`, carries and overflows exactly as the addition did,
 *   and `~result - operand` does the same for a subtraction. That gives CF, OF and AF;
 * - a `recipe`, nearly always a constant, that says which of those apply and at what width.
 *
 * One formula without branches serves every recipe, so flags that an earlier block set are cheap to read.
 */
import type { Register, Type } from "../../dyntrans/index.ts";
import { Flag } from "./interface.ts";

export const CARRY_FLAGS = Flag.CF | Flag.AF | Flag.OF;
export const STATUS_FLAGS = CARRY_FLAGS | Flag.PF | Flag.ZF | Flag.SF;

/** In a recipe: the flags, other than ZF, to invert at the end. It is how a flag is given outright. */
export const INVERTED_SHIFT = 8;
/** In a recipe: which of CF, AF and OF come from the operand. The others start out clear. */
export const DERIVED_SHIFT = 9;

export const Recipe = {
  /** The left shift that brings the sign to bit 63. Bits above the sign may hold anything. */
  Alignment: 63,
  Addition: CARRY_FLAGS << DERIVED_SHIFT,
  Subtraction: (CARRY_FLAGS << DERIVED_SHIFT) | (1 << 31),
} as const;

export function alignmentFor(size: number): number {
  return 64 - 8 * size;
}

export interface StatusRegisters {
  readonly result: Register<Type.I64>;
  readonly operand: Register<Type.I64>;
  readonly recipe: Register<Type.I32>;
}

export function readStatusFlags({ result, operand, recipe }: StatusRegisters): number {
  const shift = recipe.low & Recipe.Alignment;
  const invert = recipe.low >> 31;
  const high = shift ? result.low << shift : result.high;
  const low = shift ? 0 : result.low;
  const operandHigh = shift ? operand.low << shift : operand.high;
  const borrow = !shift && (low ^ invert) >>> 0 < operand.low >>> 0 ? 1 : 0;
  const difference = (high ^ invert) - operandHigh - borrow;

  let flags = 0;
  if ((high ^ invert) >>> 0 < (operandHigh >>> 0) + borrow) flags |= Flag.CF;
  if (difference !== (difference | 0)) flags |= Flag.OF;
  if (((result.low ^ invert) & 15) < (operand.low & 15)) flags |= Flag.AF;
  flags &= recipe.low >> DERIVED_SHIFT;
  if ((high | low) === 0) flags |= Flag.ZF;
  if (high < 0) flags |= Flag.SF;
  if (hasEvenParity(result.low)) flags |= Flag.PF;
  return flags ^ ((recipe.low >> INVERTED_SHIFT) & STATUS_FLAGS);
}

/** The result is 0 or 0x100, so that it has no sign and even parity either way. */
export function writeStatusFlags({ result, recipe }: StatusRegisters, flags: number): void {
  result.low = (~flags & Flag.ZF) << 2;
  result.high = 0;
  recipe.low = ((flags ^ Flag.PF) & STATUS_FLAGS & ~Flag.ZF) << INVERTED_SHIFT;
}

function hasEvenParity(byte: number): boolean {
  const EVEN_NIBBLES = 0x9669;
  return ((EVEN_NIBBLES >> ((byte ^ (byte >> 4)) & 15)) & 1) !== 0;
}
