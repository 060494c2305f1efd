/** Exceptions in words, for the log and for a crash. */
import { bits, hex } from "../../core/bits.ts";
import type { CpuEvent } from "../../core/cpu.ts";
import { WRITE_NOT_READ } from "./cp15.ts";
import type { ArmCpu } from "./cpu.ts";
import { ENTRIES, Exception } from "./exceptions.ts";
import { Fault, LongFault, OF_PAGE } from "./mmu.ts";
import { Feature } from "./models.ts";
import { LR, Mode, ProcessorMode, Psr } from "./psr.ts";

const NAMES: Readonly<Record<Exception, string>> = {
  [Exception.Reset]: "reset",
  [Exception.Undefined]: "undefined instruction",
  [Exception.SupervisorCall]: "supervisor call",
  [Exception.PrefetchAbort]: "prefetch abort",
  [Exception.DataAbort]: "data abort",
  [Exception.Irq]: "IRQ",
  [Exception.Fiq]: "FIQ",
};

/** Each name's values of the status, in both formats, without the domain and the level. */
const FAULTS: Readonly<Record<string, readonly number[]>> = {
  alignment: [Fault.Alignment, LongFault.Alignment],
  debug: [Fault.Debug, LongFault.Debug],
  translation: [Fault.Translation, Fault.Translation + OF_PAGE, LongFault.Translation],
  "access flag": [Fault.SectionAccessFlag, Fault.PageAccessFlag, LongFault.AccessFlag],
  domain: [Fault.Domain, Fault.Domain + OF_PAGE],
  permission: [Fault.Permission, Fault.Permission + OF_PAGE, LongFault.Permission],
};
const LEVEL = 3;

/** The exception that leads to each mode, where there is only one. */
const ENTERED_BY: Readonly<Partial<Record<ProcessorMode, Exception>>> = {
  [ProcessorMode.Undefined]: Exception.Undefined,
  [ProcessorMode.Irq]: Exception.Irq,
  [ProcessorMode.Fiq]: Exception.Fiq,
};

function faultName(status: number): string {
  const long = LongFault.Format | bits(status, 5, 0);
  const kinds = status & LongFault.Format ? [long, long & ~LEVEL] : [bits(status, 3, 0)];
  const name = Object.keys(FAULTS).find((name) => kinds.some((kind) => FAULTS[name].includes(kind)));
  return `${name ?? "unknown"} fault`;
}

function detailOf({ cp15, features }: ArmCpu, exception: Exception): string | undefined {
  const { ifsr, dfsr, dfar } = cp15;
  if (exception === Exception.PrefetchAbort) return `IFSR ${hex(ifsr.low)} (${faultName(ifsr.low)})`;
  if (exception !== Exception.DataAbort) return undefined;
  const access = !(features & Feature.V6) ? "access to" : dfsr.low & WRITE_NOT_READ ? "write to" : "read of";
  return `DFSR ${hex(dfsr.low)} (${access} ${hex(dfar.low >>> 0)}, ${faultName(dfsr.low)})`;
}

function reportAt(cpu: ArmCpu, exception: Exception, address: number): CpuEvent {
  return { what: NAMES[exception], address: BigInt(address >>> 0), detail: detailOf(cpu, exception) };
}

/** Before the CPU has gone to the vector. `detail` is as for `ArmCpu.intercept`. */
export function reportOfEntry(cpu: ArmCpu, exception: Exception, detail: number): CpuEvent {
  const { pc, mode } = cpu.engine;
  if (exception !== Exception.SupervisorCall) return reportAt(cpu, exception, pc.low);
  return { ...reportAt(cpu, exception, pc.low - (mode & Mode.Thumb ? 2 : 4)), detail: `number ${hex(detail)}` };
}

/** Both aborts lead to one mode. That of a fetch leaves LR just past IFAR. */
function exceptionInHand({ regs, cp15 }: ArmCpu): Exception | undefined {
  if (regs.processorMode !== ProcessorMode.Abort) return ENTERED_BY[regs.processorMode];
  const isFetch = cp15.ifsr.low !== 0 && (cp15.dfsr.low === 0 || regs.r[LR].low === ((cp15.ifar.low + 4) | 0));
  return isFetch ? Exception.PrefetchAbort : Exception.DataAbort;
}

/** See `Cpu.trail`. It holds until a handler changes LR or the mode. */
export function trailOf(cpu: ArmCpu): CpuEvent[] {
  const { regs } = cpu;
  const exception = exceptionInHand(cpu);
  const link = regs.r[LR].low;
  if (exception === undefined) return link === 0 ? [] : [{ what: "lr points", address: BigInt((link & ~1) >>> 0) }];
  return [reportAt(cpu, exception, link - ENTRIES[exception].link[regs.spsr.low & Psr.T ? 1 : 0])];
}
