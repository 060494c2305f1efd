import type { Instruction } from "../decode/instruction.ts";
import { floatArithmetic } from "./arithmetic.ts";
import { floatComparisons } from "./comparisons.ts";
import { conversions } from "./conversions.ts";
import { crcInstructions } from "./crc.ts";
import { integerInstructions } from "./integers.ts";
import { moves } from "./moves.ts";
import { shuffles } from "./shuffles.ts";
import { stateInstructions } from "./state.ts";
import { stringInstructions } from "./strings.ts";

/** MMX, and SSE up to SSE4.2. */
export const sseInstructions: readonly Instruction[] = [
  ...moves,
  ...shuffles,
  ...integerInstructions,
  ...floatArithmetic,
  ...floatComparisons,
  ...conversions,
  ...stringInstructions,
  ...crcInstructions,
  ...stateInstructions,
];
