import type { Instruction } from "../instruction.ts";
import { arithmetic } from "./arithmetic.ts";
import { loadsAndStores } from "./load-store.ts";
import { moves } from "./moves.ts";

export const vfpInstructions: Instruction[][] = [...loadsAndStores, ...moves, ...arithmetic];
