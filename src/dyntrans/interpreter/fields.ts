import type { Addresses } from "../addresses.ts";
import { AccessFlag, Field } from "../ir/micro-op.ts";
import { Entry } from "../soft-tlb.ts";
import type { Code } from "../wasm/code.ts";
import { WIDTHS } from "../wasm/opcodes.ts";

export const WORD = WIDTHS.i32;

/** In the functions that take a micro-op, it is the first local. */
export const OP = 0;

export function field(code: Code, offset: number): Code {
  return code.get(OP).load(WORD, offset);
}

/** Pushes the offset of the tag that the micro-op's access has to match. */
export function emitTagOffset(code: Code): Code {
  code.get(OP).load(WIDTHS.u8, Field.Flags).i32(AccessFlag.Modify).op("i32.and");
  return code.i32(Entry.WriteTag / AccessFlag.Modify).op("i32.mul");
}

/** Notes in the micro-op which window its access is in, by the TLB entry in a local. */
export function emitNotePlace(code: Code, { windows }: Addresses, entry: number): void {
  if (windows === 0) return;
  code.get(OP).get(OP).load(WIDTHS.u8, Field.Flags).get(entry).load(WIDTHS.u8, Entry.HostPage);
  code.op("i32.or").store(WIDTHS.u8, Field.Flags);
}
