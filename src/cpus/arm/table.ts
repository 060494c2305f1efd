import { DecodeTable } from "../../dyntrans/index.ts";
import { Encoding, type Instruction } from "./instruction.ts";
import { branches } from "./instructions/branch.ts";
import { coprocessorInstructions } from "./instructions/coprocessor.ts";
import { dataProcessing } from "./instructions/data-processing.ts";
import { loadsAndStores } from "./instructions/load-store.ts";
import { multipleTransfers } from "./instructions/load-store-multiple.ts";
import { media } from "./instructions/media.ts";
import { multiplies } from "./instructions/multiply.ts";
import { parallelArithmetic } from "./instructions/parallel.ts";
import { synchronization } from "./instructions/synchronization.ts";
import { systemInstructions } from "./instructions/system.ts";
import { neonInstructions } from "./neon/instructions.ts";
import { vfpInstructions } from "./vfp/instructions.ts";

export const INSTRUCTIONS: readonly Instruction[] = [
  dataProcessing,
  multiplies,
  media,
  parallelArithmetic,
  loadsAndStores,
  multipleTransfers,
  synchronization,
  branches,
  systemInstructions,
  coprocessorInstructions,
  vfpInstructions,
  neonInstructions,
].flat(2);

/** A table for each `Encoding`, with the instructions of a model that has these features. */
export function decodeTables(features: number): DecodeTable<Instruction>[] {
  const present = INSTRUCTIONS.filter(({ needs, until }) => (needs & ~features) === 0 && (until & features) === 0);
  return [Encoding.Arm, Encoding.ArmUnconditional, Encoding.Thumb16, Encoding.Thumb32].map(
    (encoding) => new DecodeTable(present.filter((entry) => entry.encoding === encoding)),
  );
}
