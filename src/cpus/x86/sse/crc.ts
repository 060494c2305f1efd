/** CRC32, a byte at a time. It uses the general registers only, and works without the rest of SSE. */
import type { Memory } from "../../../core/memory.ts";
import type { I32 } from "../../../dyntrans/index.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";

/** Castagnoli's polynomial, with its bits reversed. */
const POLYNOMIAL = 0x82f6_3b78;

/** Returns the host address of the remainders of all bytes. */
export function makeCrcTable(memory: Memory): number {
  const table = memory.allocate(4 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
    memory.words[(table >> 2) + byte] = remainder;
  }
  return table;
}

const crc32: Semantics = (e, to, from) => {
  const data = e.read(from);
  let crc: I32 = e.read(to).low();
  for (let byte = 0; byte < e.sizeOf(from); byte++) {
    const index = crc.xor(data.shrU(8 * byte).low()).and(0xff);
    crc = crc.shrU(8).xor(e.ir.peek("i32", e.cpu.sse.crcTable, index.shl(2)));
  }
  e.setGpr(e.fields.registerOf(to), 4, crc);
};

export const crcInstructions: readonly Instruction[] = [
  instruction("crc32 Gy,Eb", "f2 0f 38 f0", crc32),
  instruction("crc32 Gy,Ev", "f2 0f 38 f1", crc32),
];
