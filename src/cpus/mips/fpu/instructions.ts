import type { Instruction } from "../instruction.ts";

export const fpuInstructions: Instruction[] = [];
