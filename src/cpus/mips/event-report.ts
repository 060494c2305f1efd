/** Exceptions in words, for the log and for a crash. */
import { bits, hex } from "../../core/bits.ts";
import type { CpuEvent } from "../../core/cpu.ts";
import { Cause, Exception, Mode, Status } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { has, Isa } from "./models.ts";
import { RA } from "./registers.ts";

/** With the manuals' mnemonics for Cause.ExcCode. */
const NAMES: Readonly<Record<Exception, string>> = {
  [Exception.Interrupt]: "interrupt (Int)",
  [Exception.TlbModified]: "store to a read-only page (Mod)",
  [Exception.TlbLoad]: "TLB miss on a load or fetch (TLBL)",
  [Exception.TlbStore]: "TLB miss on a store (TLBS)",
  [Exception.AddressLoad]: "address error on a load or fetch (AdEL)",
  [Exception.AddressStore]: "address error on a store (AdES)",
  [Exception.BusFetch]: "bus error on a fetch (IBE)",
  [Exception.BusData]: "bus error on a load or store (DBE)",
  [Exception.Syscall]: "system call (Sys)",
  [Exception.Breakpoint]: "breakpoint (Bp)",
  [Exception.ReservedInstruction]: "reserved instruction (RI)",
  [Exception.CoprocessorUnusable]: "coprocessor unusable (CpU)",
  [Exception.Overflow]: "integer overflow (Ov)",
  [Exception.Trap]: "trap (Tr)",
  [Exception.FloatingPoint]: "floating-point exception (FPE)",
};

function particulars({ cp0 }: MipsCpu, code: Exception): string {
  if (code === Exception.Interrupt) return `, lines ${hex((cp0.cause.low & cp0.status.low & Status.IM) >> 8, 2)}`;
  if (code === Exception.CoprocessorUnusable) return `, coprocessor ${bits(cp0.cause.low, 29, 28)}`;
  return "";
}

/** Of the exception that Cause describes. */
function reportAt(cpu: MipsCpu, address: bigint, inDelaySlot: boolean): CpuEvent {
  const { cause, badVAddr } = cpu.cp0;
  const code: Exception = (cause.low & Cause.ExcCode) >> 2;
  const hasAddress = code >= Exception.TlbModified && code <= Exception.AddressStore;
  const more = hasAddress ? `, address ${hex(cpu.unsigned(badVAddr.big))}` : particulars(cpu, code);
  return {
    what: NAMES[code] ?? "exception",
    address,
    detail: `code ${code}${more}${inDelaySlot ? ", in a delay slot" : ""}`,
  };
}

/** Once Cause is set, and before the CPU has gone to the vector. */
export function reportOfEntry(cpu: MipsCpu): CpuEvent {
  return reportAt(cpu, cpu.pc, (cpu.engine.mode & Mode.DelaySlot) !== 0);
}

/** See `Cpu.trail`. An R3000 does not know whether it is in a handler, so its last exception is always given. */
export function trailOf(cpu: MipsCpu): CpuEvent[] {
  const { status, cause, epc } = cpu.cp0;
  const trail: CpuEvent[] = cpu.gpr(RA) === 0n ? [] : [{ what: "ra points", address: cpu.gpr(RA) }];
  if (has(cpu.spec, Isa.R3000) ? epc.low === 0 : !(status.low & Status.EXL)) return trail;
  const inDelaySlot = (cause.low & Cause.BD) !== 0;
  return [...trail, reportAt(cpu, cpu.unsigned(epc.big + (inDelaySlot ? 4n : 0n)), inDelaySlot)];
}
