import type { Addresses } from "../addresses.ts";
import { emitEntryOffset, emitLowWord, emitPageOf, emitTouchesCode } from "../emit-common.ts";
import { AccessFlag, Field } from "../ir/micro-op.ts";
import { BESIDE_CODE, DATA_SHAPE, Entry } from "../soft-tlb.ts";
import { Code } from "../wasm/code.ts";
import { Type, WHOLE, WIDTHS } from "../wasm/opcodes.ts";

import { emitNotePlace, emitTagOffset, field, OP, WORD } from "./fields.ts";

const { I32, I64 } = Type;

/** Deals with misaligned accesses within a page, and with stores beside code. The rest is for TypeScript. */
export function slowAccess(addresses: Addresses, access: number): Code {
  const { addressType, addressName } = addresses;
  const code = new Code("slowAccess", { params: [I32, addressType, I32], result: I32 });
  const address = 1;
  const size = 2;
  const entry = code.local(I32);
  const host = code.local(I32);
  const tag = code.local(addressType);
  const flags = (): Code => code.get(OP).load(WIDTHS.u8, Field.Flags);
  const lastByte = (): Code => code.get(size).i32(1).op("i32.sub");
  const hard = code.block();

  flags().i32(AccessFlag.Aligned).op("i32.and").if();
  emitLowWord(code.get(address), addresses);
  lastByte().op("i32.and").brIf(hard).end();

  field(emitEntryOffset(code.get(address), addresses, DATA_SHAPE), Field.C)
    .op("i32.add")
    .tee(entry);
  emitTagOffset(code).op("i32.add").load(WHOLE[addressType]).tee(tag);
  code.integer(addressType, ~BESIDE_CODE).op(`${addressName}.and`).get(address);
  lastByte();
  if (addressType === I64) code.op("i64.extend_i32_u");
  emitPageOf(code.op(`${addressName}.add`), addresses)
    .op(`${addressName}.ne`)
    .brIf(hard);

  emitNotePlace(code, addresses, entry);
  emitLowWord(code.get(address), addresses).get(entry).load(WORD, Entry.Addend).op("i32.add").set(host);
  emitLowWord(code.get(tag), addresses).i32(BESIDE_CODE).op("i32.and").if();
  emitTouchesCode(code, addresses, host, () => code.get(size))
    .brIf(hard)
    .get(OP);
  flags().i32(AccessFlag.BesideCode).op("i32.or").store(WIDTHS.u8, Field.Flags).end();
  code.get(host).return().end();

  emitLowWord(code.get(OP).get(address), addresses);
  if (addressType === I64) code.get(address).i64(32).op("i64.shr_u").op("i32.wrap_i64");
  else code.i32(0);
  return code.call(access);
}
