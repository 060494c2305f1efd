import type { Instruction } from "../instruction.ts";
import { arithmetic } from "./arithmetic.ts";
import { cop1 } from "./operands.ts";
import { transfers } from "./transfers.ts";

export const fpuInstructions: Instruction[] = [
  ...transfers,
  ...arithmetic,
  // An unusable FPU comes before a reserved encoding, which lets a kernel emulate a later FPU than the CPU's own.
  cop1("c1 {c:hex}", "010001 cccccccccccccccccccccccccc", (cpu) => cpu.reserved()),
  cop1("c3 {c:hex}", "010011 cccccccccccccccccccccccccc", (cpu) => cpu.reserved()),
];
