import type { Instruction } from "../decode/instruction.ts";
import { arithmetic } from "./arithmetic.ts";
import { comparisons } from "./comparisons.ts";
import { controlInstructions } from "./control.ts";
import { environmentInstructions } from "./environment.ts";
import { transcendentals } from "./transcendentals.ts";
import { transfers } from "./transfers.ts";

export const x87Instructions: readonly Instruction[] = [
  ...transfers,
  ...arithmetic,
  ...comparisons,
  ...transcendentals,
  ...controlInstructions,
  ...environmentInstructions,
];
