import type { Instruction } from "../instruction.ts";

export const neonInstructions: Instruction[][] = [];
