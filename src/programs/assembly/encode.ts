/** Machine instructions, from the table that the CPU itself is built on. */
import { INSTRUCTIONS } from "../../cpus/mips/instructions/index.ts";
import { Isa } from "../../cpus/mips/models.ts";
import type { Pattern } from "../../dyntrans/index.ts";
import { inRange, toWord } from "./operands.ts";
import { Mistake } from "./source.ts";

interface Slot {
  readonly field: string;
  readonly format: string;
}

export interface Encoding {
  readonly pattern: Pattern;
  /** The operands, in the order in which they are written. */
  readonly slots: readonly Slot[];
  /** The fields that the mnemonic itself sets, as the `t` of `bc1t` does. */
  readonly fixed: Readonly<Record<string, number>>;
  /** Whether it calls a function. */
  readonly links: boolean;
}

const SPELLINGS: Readonly<Record<string, readonly string[]>> = { truth: ["f", "t"], barrier: ["", ".hb"] };
const FIELD = /\{(\w)(?::(\w+))?\}/g;

let table: Map<string, Encoding> | undefined;

/** By mnemonic. */
export function encodings(): ReadonlyMap<string, Encoding> {
  if (table) return table;
  const found = new Map<string, Encoding>();
  for (const { syntax, pattern, needs } of INSTRUCTIONS) {
    if (needs & Isa.III) continue;
    const [mnemonic, operands = ""] = syntax.split(" ");
    const slots = [...operands.matchAll(FIELD)].map(([, field, format = "gpr"]) => ({ field, format }));
    const [before, field, format, after] = mnemonic.split(FIELD);
    const add = (name: string, fixed: Encoding["fixed"]) =>
      found.set(name, { pattern, slots, fixed, links: /alr?$/.test(name) });
    if (!field) add(mnemonic, {});
    for (const [value, spelling] of (SPELLINGS[format] ?? []).entries())
      add(before + spelling + after, { [field]: value });
  }
  table = found;
  return table;
}

function fieldValue({ field, format }: Slot, value: number, next: number, pattern: Pattern, position: number): number {
  switch (format) {
    case "signed":
      return inRange(toWord(value), -0x8000, 0x7fff);
    case "size":
      return inRange(value, 1, 32 - position) - 1;
    case "span":
      return inRange(value, 1, 32 - position) + position - 1;
    case "branch": {
      const distance = ((value - next) | 0) / 4;
      if (distance === (distance << 16) >> 16) return distance;
      throw new Mistake("a branch reaches only instructions within 128 KiB. Branch around a j instead.");
    }
    case "jump":
      if (((value ^ next) & 0xf000_0000) === 0 && value % 4 === 0) return value >>> 2;
      throw new Mistake("a jump reaches only instructions in its own segment. Is the label under .text?");
    default:
      return inRange(value, 0, 2 ** pattern.width(field) - 1);
  }
}

/** Operands that are left out at the end are zero. */
export function encode({ pattern, slots, fixed }: Encoding, values: readonly number[], address: number): number {
  const fields = { ...fixed };
  values.forEach((value, index) => {
    fields[slots[index].field] = fieldValue(slots[index], value, address + 4, pattern, fields.l);
  });
  return pattern.encode(fields);
}
