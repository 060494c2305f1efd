/** Sequences of WebAssembly that both tiers need. */
import { PAGE_BITS, PAGE_MASK } from "../core/memory.ts";
import type { Addresses } from "./addresses.ts";
import { WAY_HASH } from "./ir/micro-op.ts";
import { Entry, FETCH_SHAPE, type TlbShape } from "./soft-tlb.ts";
import type { Code } from "./wasm/code.ts";
import { type Signature, Type, WHOLE, WIDTHS } from "./wasm/opcodes.ts";

const { I32, I64 } = Type;

/** Of `Runtime.call`. */
export const CALLBACK: Signature = { params: [I32], result: I32 };

/**
 * By the type of an address. A region takes the program counter and the budget, and stores both before it returns.
 * It returns 0 when the guest returns from a call, and otherwise the micro-op at which the interpreter takes over.
 */
export const REGION: readonly Signature[] = [I32, I64].map((address) => ({ params: [address, I32], result: I32 }));

/**
 * Takes what a region returned, and the address and mode that its caller expects the guest to return to. It runs
 * further regions until the guest does, and then returns 0, or until the interpreter has to take over.
 */
export const RESUME: readonly Signature[] = [I32, I64].map((address) => ({ params: [I32, address, I32], result: I32 }));

/** Turns the virtual address on the stack into its low word. */
export function emitLowWord(code: Code, { addressType }: Addresses): Code {
  return addressType === I64 ? code.op("i32.wrap_i64") : code;
}

/** Masks the virtual address on the stack down to its page, and the bits of `keep`. */
export function emitPageOf(code: Code, { addressType, addressName }: Addresses, keep = 0): Code {
  return code.integer(addressType, ~PAGE_MASK | keep).op(`${addressName}.and`);
}

/** Turns the virtual address on the stack into the offset of its entry in a table of the soft TLB. */
export function emitEntryOffset(code: Code, addresses: Addresses, { entries, entryBits }: TlbShape): Code {
  emitLowWord(code, addresses)
    .i32(PAGE_BITS - entryBits)
    .op("i32.shr_u");
  return code.i32((entries - 1) << entryBits).op("i32.and");
}

/** Does what `wayOf` does, to the distance on the stack. */
export function emitWayOf(code: Code): Code {
  return code.i32(WAY_HASH.factor).op("i32.mul").i32(WAY_HASH.shift).op("i32.shr_u");
}

/** Pushes something other than zero if any of `size` bytes at the host address in a local has been translated. */
export function emitTouchesCode(code: Code, { codeBitmap }: Addresses, host: number, size: () => void): Code {
  code.get(host).i32(3).op("i32.shr_u").load(WIDTHS.i32, codeBitmap).get(host).i32(7).op("i32.and").op("i32.shr_u");
  code.i32(32);
  size();
  return code.op("i32.sub").op("i32.shl");
}

/**
 * Tests that the fetch table at `table` maps the virtual page in the local `page` to the host page that `hostPage`
 * pushes. `unless` is used twice, each time with a value on the stack that is not zero if the test has failed.
 */
export function emitFetchCheck(
  code: Code,
  addresses: Addresses,
  table: number,
  { page, entry, hostPage, unless }: { page: number; entry: number; hostPage: () => void; unless: () => void },
): void {
  emitEntryOffset(code.get(page), addresses, FETCH_SHAPE).tee(entry);
  code
    .load(WHOLE[addresses.addressType], table + Entry.ReadTag)
    .get(page)
    .op(`${addresses.addressName}.ne`);
  unless();
  code.get(entry).load(WIDTHS.i32, table + Entry.HostPage);
  hostPage();
  code.op("i32.ne");
  unless();
}
