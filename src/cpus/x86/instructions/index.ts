import { buildOpcodeMaps, type OpcodeMaps } from "../decode/decoder.ts";
import type { Instruction } from "../decode/instruction.ts";
import { sseInstructions } from "../sse/instructions.ts";
import { x87Instructions } from "../x87/instructions.ts";
import { arithmetic } from "./arithmetic.ts";
import { bitInstructions } from "./bits.ts";
import { controlTransfers } from "./control.ts";
import { decimal } from "./decimal.ts";
import { flagInstructions } from "./flags.ts";
import { moves } from "./moves.ts";
import { multiplyAndDivide } from "./multiply.ts";
import { portInstructions } from "./ports.ts";
import { segmentInstructions } from "./segments.ts";
import { shifts } from "./shifts.ts";
import { stackInstructions } from "./stack.ts";
import { portStrings, strings } from "./strings.ts";
import { systemInstructions } from "./system.ts";

/** The instructions that only compute, which the random tests can run on any x86 host. */
export const COMPUTING_INSTRUCTIONS: readonly Instruction[] = [
  ...arithmetic,
  ...multiplyAndDivide,
  ...decimal,
  ...shifts,
  ...bitInstructions,
  ...moves,
  ...stackInstructions,
  ...strings,
  ...flagInstructions,
];

export const INSTRUCTIONS: readonly Instruction[] = [
  ...COMPUTING_INSTRUCTIONS,
  ...controlTransfers,
  ...segmentInstructions,
  ...portInstructions,
  ...portStrings,
  ...systemInstructions,
  ...x87Instructions,
  ...sseInstructions,
];

let maps: OpcodeMaps | undefined;

export function opcodeMaps(): OpcodeMaps {
  maps ??= buildOpcodeMaps(INSTRUCTIONS);
  return maps;
}
