import type { Bus } from "./bus.ts";
import type { Clock } from "./clock.ts";
import type { Log } from "./log.ts";
import type { Memory } from "./memory.ts";
import type { Power } from "./power.ts";
import type { Stateful } from "./state.ts";
import type { NamedAddress } from "./symbols.ts";

/** The name of a `Family`. */
export type CpuFamily = string;

/** What a board hands to each CPU. */
export interface CpuContext {
  readonly index: number;
  readonly memory: Memory;
  readonly bus: Bus;
  readonly clock: Clock;
  readonly power: Power;
  readonly log: Log;
  /** The CPU's clock rate, in hertz. */
  readonly frequency: number;
  readonly engine: "jit" | "interpreter";
  /** The size of this CPU's translation cache. */
  readonly cacheBytes: number;
  /** Whether the MMU's answers may name extents, as they can when there is one address space. */
  readonly windows?: boolean;
  /** How often a block runs before it is compiled. Tests lower it, to reach the compiled tier at once. */
  readonly hotThreshold?: number;
}

/** A register as a user sees it, in the library or a debugger. Values are unsigned. */
export interface CpuRegister {
  readonly name: string;
  readonly bits: number;
  read(): bigint;
  write(value: bigint): void;
}

export interface Disassembly {
  readonly text: string;
  readonly length: number;
}

/** An exception, an interrupt, or another step on the way to a crash. It reads "`what` at `address`: `detail`". */
export interface CpuEvent {
  readonly what: string;
  /** Virtual. Of the instruction that raised it, or that it came before. */
  readonly address: bigint;
  readonly detail?: string;
}

export function describeEvent({ what, address, detail }: CpuEvent, label: (address: bigint) => string): string {
  return `${what} at ${label(address)}${detail ? `: ${detail}` : ""}`;
}

/** Virtual addresses, both ends included. */
export interface WatchedRange {
  readonly first: bigint;
  readonly last: bigint;
}

export type AccessListener = (address: bigint, size: number, write: boolean) => void;

/** Ways to watch a CPU run. Each call replaces what the last one set. */
export interface CpuProbes {
  /** Hears each exception and interrupt that the CPU takes. */
  onException: ((event: CpuEvent) => void) | undefined;
  /**
   * `reached` runs before an instruction at one of these virtual addresses. If it returns true, `run` ends there.
   * With `beforeFetch` it runs even if the instruction cannot be fetched, and may run twice for one that can.
   */
  setBreakpoints(addresses: readonly bigint[], reached: () => boolean, beforeFetch?: boolean): void;
  /** `listener` runs before each load or store that touches a range, even one that then faults. It may `stop` the CPU. */
  setWatchpoints(ranges: readonly WatchedRange[], listener: AccessListener): void;
  /** `tracer` runs before every instruction. */
  setTracer(tracer: (() => void) | undefined): void;
}

export interface Cpu extends Stateful {
  readonly family: CpuFamily;
  readonly model: string;
  readonly bigEndian: boolean;
  /** The virtual address of the next instruction. */
  pc: bigint;
  readonly registers: readonly CpuRegister[];
  /** Instructions so far, exact even in the middle of a slice. One that traps counts too. */
  readonly instructions: number;
  /** What the engine has done, by name, for `--stats`. */
  readonly statistics: Readonly<Record<string, number>>;
  readonly engine: {
    readonly probes: CpuProbes;
    /** Setting it is for resuming from a snapshot. */
    instructions: number;
    /** With it, a run that has done something ends before a block that the budget does not cover. */
    mayEndEarly: boolean;
    /** Takes any interrupt or trap that is due, and runs no instruction. */
    takeInterrupt(): void;
    /** A view of all its registers. */
    stateBytes(): Uint8Array;
  };
  /** Runs exactly `budget` instructions, or fewer if stopped or idle, and returns how many. */
  run(budget: number): number;
  /** Makes `run` return after the current instruction. */
  stop(): void;
  /** Where a virtual address leads now, with no side effect. */
  physicalAddress(virtual: bigint): number | undefined;
  /** Decodes the start of `bytes` as an instruction at `address`, in the CPU's current mode. */
  disassemble(bytes: Uint8Array, address: bigint): Disassembly;
  /** The address that a symbol stands for, as `pc` would hold it. */
  symbolAddress(symbol: NamedAddress): bigint;
  /** At a crash: what it can still tell of how it came here, earliest first. */
  trail(): CpuEvent[];
}
