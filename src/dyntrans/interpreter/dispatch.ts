/** Generates the code that finds the next block, and calls its region if it has one. */
import { PAGE_MASK } from "../../core/memory.ts";
import type { Addresses } from "../addresses.ts";
import { CALLBACK, emitEntryOffset, emitLowWord, emitPageOf, REGION, RESUME } from "../emit-common.ts";
import { SPACE_MASK } from "../guest.ts";
import { Field, Header, Way } from "../ir/micro-op.ts";
import { ENTER } from "../ir/operations.ts";
import { BUCKET_MASK, SLOT_SIZE } from "../layout.ts";
import { Entry, FETCH_SHAPE } from "../soft-tlb.ts";
import { WASM_EVENTS, type WasmEvent } from "../statistics.ts";
import { Code, type Label } from "../wasm/code.ts";
import { Type, WHOLE, WIDTHS } from "../wasm/opcodes.ts";

import { WORD } from "./fields.ts";

const { I32, I64 } = Type;
/** No CPU uses all the bits of its mode. */
const NO_MODE = -1;

/** A region that runs whatever is at the program counter: the region there, or else the interpreter. */
export function dispatch(addresses: Addresses, regionType: number): Code {
  const code = new Code("dispatch", REGION[addresses.addressType]);
  const pc = 0;
  const budget = 1;
  const block = code.local(I32);
  const region = code.local(I32);
  const publish = (): Code => {
    code.i32(addresses.pc).get(pc).store(WHOLE[addresses.addressType]);
    return code.i32(addresses.budget).get(budget).store(WORD);
  };
  emitCount(addresses, code, "regionLookups", () => code.i64(1));
  const missing = code.block();
  emitFind(addresses, code, { pc, block, missing });
  code.get(block).load(WORD, Header.Region).tee(region).op("i32.eqz").unlikely().if();
  publish().get(block).return().end();
  code.get(pc).get(budget).get(region).returnCallIndirect(regionType).end();
  return publish().i32(addresses.dispatchOp);
}

/** See `RESUME`. */
export function resume(addresses: Addresses, dispatch: number): Code {
  const { addressType, addressName } = addresses;
  const code = new Code("resume", RESUME[addressType]);
  const result = 0;
  const pc = 1;
  const mode = 2;
  const done = code.block();
  const again = code.loop();
  code.get(result).brIf(done);
  code.loadFrom(addressType, addresses.pc).get(pc).op(`${addressName}.eq`);
  code.loadFrom(I32, addresses.mode).get(mode).op("i32.eq").op("i32.and").brIf(done);
  code.loadFrom(addressType, addresses.pc).loadFrom(I32, addresses.budget).call(dispatch).set(result);
  return code.br(again).end().end().get(result);
}

/** Runs regions from a block that has one. Returns the micro-op at which the interpreter goes on. */
export function runRegions(addresses: Addresses, regionType: number, resume: number, hot: number): Code {
  const { addressType, pc, budget, lastRegion, sampledRegion } = addresses;
  const code = new Code("runRegions", CALLBACK);
  const block = 0;
  const op = code.local(I32);
  const heat = code.local(I32);
  code.i32(addresses.callDepth).i32(0).store(WORD);
  code.loadFrom(addressType, pc).loadFrom(I32, budget).get(block).load(WORD, Header.Region).callIndirect(regionType);
  code.integer(addressType, 0).i32(NO_MODE).call(resume).set(op);
  // A region that returns because a helper told it to has not signed, since that is no fault of its own.
  emitCount(addresses, code.loadFrom(I32, lastRegion).tee(block).if(), "handovers", () => code.i64(1));
  code.get(op).load(WIDTHS.u16, Field.Opcode).i32(ENTER.opcode).op("i32.eq").tee(heat).if();
  code.loadFrom(I32, sampledRegion).op("i32.eqz").if().i32(sampledRegion).get(block).store(WORD).end().end();
  emitCool(hot, code.get(heat).op("i32.eqz").if(), block, op, heat);
  return code.end().i32(lastRegion).i32(0).store(WORD).end().get(op);
}

export function emitCount(addresses: Addresses, code: Code, event: WasmEvent, amount: () => void): void {
  const counter = addresses.counters + SLOT_SIZE * WASM_EVENTS.indexOf(event);
  code.i32(counter).loadFrom(I64, counter);
  amount();
  code.op("i64.add").store(WIDTHS.i64);
}

/** Lowers the heat of a block, and calls the function `hot` when it runs out. */
export function emitCool(hot: number, code: Code, block: number, op: number, heat: number): void {
  code.get(block).get(block).load(WORD, Header.Heat).i32(1).op("i32.sub").tee(heat).store(WORD, Header.Heat);
  code.get(heat).op("i32.eqz").unlikely().if().get(block).get(op).call(hot).end();
}

interface Search {
  /** Locals: the program counter, and where the answer goes. */
  readonly pc: number;
  readonly block: number;
  /** A local that holds a `Way` to try first, and to keep up to date. */
  readonly way?: number;
  readonly missing: Label;
}

/** Finds the block at the program counter, by way of its physical address. */
export function emitFind(addresses: Addresses, code: Code, { pc, block, way, missing }: Search): void {
  const { addressType, addressName } = addresses;
  const [first, second] = addresses.fetchTables;
  const mode = code.local(I32);
  const key = code.local(I32);
  const differs = (): Code => {
    code.get(block).load(WORD, Header.Key).get(key).op("i32.xor");
    return code.get(block).load(WORD, Header.Mode).get(mode).op("i32.xor").op("i32.or");
  };
  emitEntryOffset(code.get(pc), addresses, FETCH_SHAPE);
  code.loadFrom(I32, addresses.mode).tee(mode).i32(SPACE_MASK).op("i32.and");
  code
    .i32(second - first)
    .op("i32.mul")
    .op("i32.add")
    .tee(key);
  code.load(WHOLE[addressType], first + Entry.ReadTag);
  emitPageOf(code.get(pc), addresses).op(`${addressName}.ne`).unlikely().brIf(missing);
  code.get(key).load(WORD, first + Entry.HostPage);
  emitLowWord(code.get(pc), addresses).i32(PAGE_MASK).op("i32.and").op("i32.or").set(key);
  if (way !== undefined) {
    code.get(way).load(WORD, Way.Block).set(block);
    differs().unlikely().if();
  }

  code.get(key).i32(BUCKET_MASK).op("i32.and").load(WORD, addresses.buckets).set(block);
  const chain = code.loop();
  code.get(block).op("i32.eqz").unlikely().brIf(missing);
  differs().unlikely().if();
  code.get(block).i32(Header.Next).op("i32.add").load(WORD).set(block).br(chain).end().end();
  if (way !== undefined) code.get(way).get(block).store(WORD, Way.Block).end();
}
