import type { Instruction } from "../decode/instruction.ts";

export const x87Instructions: readonly Instruction[] = [];
