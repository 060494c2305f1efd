import type { Instruction } from "../decode/instruction.ts";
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
  ...stringInstructions,
  ...crcInstructions,
  ...stateInstructions,
];
