/** Sequences of WebAssembly that both tiers need. */
import { PAGE_MASK } from "../core/memory.ts";
import type { Layout } from "./layout.ts";
import { Entry, type TlbTable } from "./soft-tlb.ts";
import type { Code } from "./wasm/code.ts";
import { Type, WHOLE, WIDTHS } from "./wasm/opcodes.ts";

/** Turns the virtual address on the stack into its low word. */
export function emitLowWord(code: Code, { addressType }: Layout): Code {
  return addressType === Type.I64 ? code.op("i32.wrap_i64") : code;
}

/** Masks the virtual address on the stack down to its page, and the bits of `keep`. */
export function emitPageOf(code: Code, { addressType, addressName }: Layout, keep = 0): Code {
  return code.integer(addressType, ~PAGE_MASK | keep).op(`${addressName}.and`);
}

/** Pushes something other than zero if any of `size` bytes at the host address in a local has been translated. */
export function emitTouchesCode(code: Code, bitmap: number, host: number, size: () => void): Code {
  code.get(host).i32(3).op("i32.shr_u").load(WIDTHS.i32, bitmap).get(host).i32(7).op("i32.and").op("i32.shr_u");
  code.i32(32);
  size();
  return code.op("i32.sub").op("i32.shl");
}

/**
 * Takes the address of a virtual page from a local, and pushes whether `table` fails to map it to the host page
 * that `hostPage` pushes. `base` pushes the table's address. It writes over the local `entry`.
 */
export function emitFetchDiffers(
  code: Code,
  layout: Layout,
  table: TlbTable,
  { page, entry, base, hostPage }: { page: number; entry: number; base: () => void; hostPage: () => void },
): Code {
  table.emitOffset(code.get(page));
  base();
  code.op("i32.add").tee(entry).load(WHOLE[layout.addressType], Entry.ReadTag).get(page).op(`${layout.addressName}.ne`);
  code.get(entry).load(WIDTHS.i32, Entry.HostPage);
  hostPage();
  return code.op("i32.ne").op("i32.or");
}
