import type { Instruction } from "../decode/instruction.ts";
import { controlInstructions } from "./control.ts";

export const x87Instructions: readonly Instruction[] = [...controlInstructions];
