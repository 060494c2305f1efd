import type { Bus } from "./bus.ts";
import type { Clock } from "./clock.ts";
import type { Log } from "./log.ts";
import type { Memory } from "./memory.ts";
import type { Power } from "./power.ts";
import type { Stateful } from "./state.ts";

export type CpuFamily = "mips" | "arm" | "x86";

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
  /** Runs exactly `budget` instructions, or fewer if stopped or idle, and returns how many. */
  run(budget: number): number;
  /** Makes `run` return after the current instruction. */
  stop(): void;
  /** Where a virtual address leads now, with no side effect. */
  physicalAddress(virtual: bigint): number | undefined;
  /** Decodes the start of `bytes` as an instruction at `address`, in the CPU's current mode. */
  disassemble(bytes: Uint8Array, address: bigint): Disassembly;
}
