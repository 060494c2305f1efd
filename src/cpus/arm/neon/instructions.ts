import type { Instruction } from "../instruction.ts";
import { differentLengths } from "./different-lengths.ts";
import { miscellaneous } from "./miscellaneous.ts";
import { moves } from "./moves.ts";
import { sameLength } from "./same-length.ts";
import { shifts } from "./shifts.ts";
import { structures } from "./structures.ts";

export const neonInstructions: Instruction[][] = [
  ...sameLength,
  ...differentLengths,
  ...shifts,
  ...miscellaneous,
  ...moves,
  ...structures,
];
