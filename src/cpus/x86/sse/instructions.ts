import type { Instruction } from "../decode/instruction.ts";

export const sseInstructions: readonly Instruction[] = [];
