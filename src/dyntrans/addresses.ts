import type { IntegerType } from "./ir/value.ts";
import type { Type } from "./wasm/opcodes.ts";

/** The host addresses that generated code has built in. It is plain data, so that it can go to another thread. */
export interface Addresses {
  readonly memoryBytes: number;
  /** The type of a virtual address, and its name, to make the names of instructions with. */
  readonly addressType: IntegerType;
  readonly addressName: string;
  /** Registers come first, then temporaries. An operand at or past `constants` is a constant. */
  readonly registers: number;
  readonly temporaries: number;
  readonly constants: number;
  /** The type of each register, by its slot. */
  readonly registerTypes: readonly Type[];
  readonly pc: number;
  readonly mode: number;
  readonly budget: number;
  readonly helperOutput: number;
  /** The first block of the region that last handed over to the interpreter. */
  readonly lastRegion: number;
  /** The same for the first region of this slice to run out of budget. */
  readonly sampledRegion: number;
  /** How many regions are waiting for the guest to return to them. */
  readonly callDepth: number;
  /** A micro-op that has the interpreter go on at the program counter. */
  readonly dispatchOp: number;
  /** The soft TLB's tables for fetches, by address space. */
  readonly fetchTables: readonly number[];
  /** The first `Window`'s record, or 0 if they are never opened. */
  readonly windows: number;
  readonly codeBitmap: number;
  readonly buckets: number;
  /** Counts of `WasmEvent`s, each an i64. */
  readonly counters: number;
}
