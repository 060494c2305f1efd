import { hex, swapBytes } from "../../core/bits.ts";
import type { Disassembly } from "../../core/cpu.ts";
import type { DecodeTable } from "../../dyntrans/index.ts";
import { Encoding, type Instruction, startsWideThumb } from "./instruction.ts";
import { ALWAYS, advanceIt } from "./psr.ts";
import { CONDITIONS, expand } from "./syntax.ts";
import { decodeTables } from "./table.ts";

export interface InstructionSetState {
  readonly thumb: boolean;
  /** ITSTATE. */
  readonly it?: number;
  readonly bigEndian?: boolean;
}

const EVERY_FEATURE = -1;
let tables: DecodeTable<Instruction>[] | undefined;

/** Knows the instructions of every model. The `it` of the result is for the instruction that follows. */
export function disassemble(
  bytes: Uint8Array,
  address: number,
  { thumb, it = 0, bigEndian = false }: InstructionSetState,
): Disassembly & { it: number } {
  const read = (at: number, size: number): number => {
    const value = bytes.subarray(at, at + size).reduceRight((high, byte) => (high << 8) | byte, 0);
    return bigEndian ? swapBytes(value, size) : value;
  };
  let word = read(0, thumb ? 2 : 4);
  let encoding = word >>> 28 > ALWAYS ? Encoding.ArmUnconditional : Encoding.Arm;
  let condition = word >>> 28 < ALWAYS ? CONDITIONS[word >>> 28] : "";
  if (thumb) {
    encoding = startsWideThumb(word) ? Encoding.Thumb32 : Encoding.Thumb16;
    if (encoding === Encoding.Thumb32) word = (word << 16) | read(2, 2);
    condition = it === 0 ? "" : CONDITIONS[it >> 4];
  }

  const length = encoding === Encoding.Thumb16 ? 2 : 4;
  const opensBlock = length === 2 && word >> 8 === 0xbf && (word & 0xf) !== 0;
  const next = opensBlock ? word & 0xff : advanceIt(it);
  tables ??= decodeTables(EVERY_FEATURE);
  const entry = tables[encoding].find(word);
  if (!entry) return { text: `.inst ${hex(word >>> 0, 2 * length)}`, length, it: next };
  const fields = entry.pattern.fields(word);
  const place = { address, encoding, thumb, condition };
  const syntax = typeof entry.syntax === "string" ? entry.syntax : entry.syntax(fields, place);
  return { text: expand(syntax, fields, place), length, it: next };
}
