import { DecodeTable } from "../../../dyntrans/index.ts";
import { fpuInstructions } from "../fpu/instructions.ts";
import type { Instruction } from "../instruction.ts";
import { has, type MipsModel } from "../models.ts";
import { arithmetic } from "./arithmetic.ts";
import { branches } from "./branches.ts";
import { memory } from "./memory.ts";
import { multiply } from "./multiply.ts";
import { shifts } from "./shifts.ts";
import { system } from "./system.ts";
import { traps } from "./traps.ts";

export const INSTRUCTIONS: readonly Instruction[] = [
  ...arithmetic,
  ...shifts,
  ...multiply,
  ...memory,
  ...branches,
  ...traps,
  ...system,
  ...fpuInstructions,
];

const tables = new Map<number, DecodeTable<Instruction>>();

/** The instructions that a model has. */
export function decodeTable(model: MipsModel): DecodeTable<Instruction> {
  let table = tables.get(model.isa);
  if (!table) {
    table = new DecodeTable(INSTRUCTIONS.filter(({ needs }) => has(model, needs)));
    tables.set(model.isa, table);
  }
  return table;
}
