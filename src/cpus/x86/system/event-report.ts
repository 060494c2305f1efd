/** Exceptions and interrupts in words, for the log and for a triple fault (Intel SDM 3, 6.13 and 6.15). */
import { hex } from "../../../core/bits.ts";
import type { CpuEvent } from "../../../core/cpu.ts";
import { Selector, Vector } from "../architecture.ts";
import { IN_IDT } from "./delivery.ts";
import { Cause } from "./mmu.ts";

export interface Occurrence {
  readonly source: "exception" | "interrupt" | "software interrupt";
  readonly vector: number;
  readonly errorCode: number | undefined;
  /** Linear. */
  readonly pc: bigint;
  /** CR2, for a page fault. */
  readonly faultAddress: bigint | undefined;
}

const NAMES: Readonly<Record<Vector, string>> = {
  [Vector.DE]: "divide error",
  [Vector.DB]: "debug exception",
  [Vector.NMI]: "non-maskable interrupt",
  [Vector.BP]: "breakpoint",
  [Vector.OF]: "overflow",
  [Vector.BR]: "bound range exceeded",
  [Vector.UD]: "invalid opcode",
  [Vector.NM]: "device not available",
  [Vector.DF]: "double fault",
  [Vector.TS]: "invalid TSS",
  [Vector.NP]: "segment not present",
  [Vector.SS]: "stack fault",
  [Vector.GP]: "general protection fault",
  [Vector.PF]: "page fault",
  [Vector.MF]: "x87 floating-point error",
  [Vector.AC]: "alignment check",
  [Vector.XM]: "SIMD floating-point exception",
};

function explainPageFault(code: number, address: bigint): string {
  const access = code & Cause.Fetch ? "fetch from" : code & Cause.Write ? "write to" : "read of";
  const why = code & Cause.Reserved ? "reserved bit set" : code & Cause.Protection ? "not allowed" : "not present";
  return `${code & Cause.User ? "user " : ""}${access} ${hex(address)}, ${why}`;
}

function explainSelector(code: number): string {
  const offset = code & Selector.Index;
  if (code & IN_IDT) return `IDT entry ${hex(offset / 8, 2)}`;
  return `${code & Selector.Local ? "LDT" : "GDT"} selector ${hex(code & ~Selector.Rpl)}`;
}

function explainErrorCode(code: number, faultAddress: bigint | undefined): string {
  if (faultAddress !== undefined) return ` (${explainPageFault(code, faultAddress)})`;
  return code & (Selector.Index | IN_IDT) ? ` (${explainSelector(code)})` : "";
}

export function reportOf({ source, vector, errorCode, pc, faultAddress }: Occurrence): CpuEvent {
  const code =
    errorCode === undefined ? "" : `, error code ${hex(errorCode)}${explainErrorCode(errorCode, faultAddress)}`;
  return {
    what: source === "exception" ? `${NAMES[vector as Vector]} (#${Vector[vector]})` : source,
    address: pc,
    detail: `vector ${hex(vector, 2)}${code}`,
  };
}
