import type { Instruction } from "../instruction.ts";

export const vfpInstructions: Instruction[][] = [];
