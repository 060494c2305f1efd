/** All that the debugger, the traces and the gdb stub know of what they work on: machines, or a lone program. */
import type { MachineSpec } from "../config/spec.ts";
import type { Cpu } from "../core/cpu.ts";
import type { ViewedMemory } from "../core/cpu-view.ts";
import type { NamedAddress } from "../core/symbols.ts";
import type { FileGuard } from "../files/guard.ts";
import type { TraceEvent, Tracing } from "../programs/linux/tracing.ts";
import type { History } from "../state/history.ts";

/** How a subject ended. Without a `crash`, it did so of its own accord. */
export interface Fate {
  /** What the command would exit with. */
  readonly status: number;
  readonly crash?: string;
  /** As Linux numbers it on most architectures. */
  readonly signal?: number;
}

/** The threads, signals and system calls of a Linux program. */
export interface Tracee {
  readonly tracing: Tracing;
  readonly player: { readonly isInPast: boolean; onEvent: (event: TraceEvent) => boolean };
}

/** One machine, or one program. */
export interface Subject {
  readonly name: string;
  readonly spec: MachineSpec;
  readonly cpus: readonly Cpu[];
  /** The index of the CPU whose turn it is. */
  readonly turn: number;
  readonly memory: ViewedMemory;
  /** Of all CPUs together. */
  readonly instructions: number;
  readonly fate: Fate | undefined;
  /** Whatever a command writes is claimed from it. */
  readonly files: FileGuard;
  /** The width of the file that gdb is likely to have loaded. */
  readonly programBits?: number;
  /** Only a Linux program has one. It tells gdb where the program and its loader were put. */
  readonly auxiliaryVector?: Uint8Array;
  readonly tracee?: Tracee;
  /** It is the same list for as long as they are the same. */
  symbols(): readonly NamedAddress[];
  /** The line of source that an instruction came from. */
  sourceAt?(address: bigint): string | undefined;
  describe(): string[];

  /** Whether its end is only a pause to its driver. */
  pauseAtEnd(wanted: boolean): void;
  /** Stops it after the current instruction or, from a breakpoint, before it. */
  pause(): void;
  pauseBefore(): void;
  /** Has a CPU run next, unless the past dictates another. */
  giveTurn?(cpu: number): void;
  /** Keeps all other CPUs from running, unless the past dictates it, until what it returns is called. */
  runOnly?(cpus: readonly number[]): () => void;
  /** Hears where gdb, with registers of so many bits, has pointed a CPU before the first instruction. */
  prepareEntry?(address: bigint, bits: number): void;
  /** Makes a change that is remembered in place of whatever was to come, or refuses to. */
  edit(apply: () => void): void;
  /** Undefined if it cannot be run again. */
  remember(): History | undefined;

  save(path: string): Promise<void>;
}
