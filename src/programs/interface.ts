import type { Cpu } from "../core/cpu.ts";
import type { Ram } from "../core/memory.ts";
import type { Engine } from "../dyntrans/index.ts";
import type { ProgramSymbol } from "../loaders/program.ts";
import type { ErrorName } from "./errno.ts";
import type { Tracing } from "./linux/tracing.ts";
import type { Run } from "./run.ts";

/** Each is unlimited when absent. They cover a program together with all the processes that it starts. */
export interface ProgramLimits {
  /** Of the host's time. */
  readonly seconds?: number;
  readonly instructions?: number;
  /** Standard output and standard error together. */
  readonly outputBytes?: number;
}

/** Host paths. The working directory and the library root are always readable, and /tmp is private. */
export interface Confinement {
  /** The working directory; the host's by default. */
  readonly directory?: string;
  /** Where absolute paths are looked for first: `-L`. */
  readonly libraryRoot?: string;
  readonly readable?: readonly string[];
  readonly writable?: readonly string[];
  /** Whether a file may not be read, though its folder may. */
  hides?(path: string, file: { readonly dev: number; readonly ino: number }): boolean;
}

/** A program's standard streams. */
export interface ProgramStreams {
  readonly isTerminal: readonly [input: boolean, output: boolean, error: boolean];
  /** Up to `length` bytes of input, none at its end, or undefined if none has come yet. */
  read(length: number): Uint8Array | undefined;
  /** Settles once `read` has something to say. */
  whenReadable(): Promise<void>;
  /** `data` is good only during the call. Returns false if the stream cannot take it. */
  write(stream: 1 | 2, data: Uint8Array): boolean;
  /** Why it could not, for a program that will be told. By default, nobody reads the stream any more. */
  takeError?(): ErrorName;
}

export interface CodeLocation {
  /** The function or label that holds the address. */
  readonly name?: string;
  readonly offset?: number;
  /** Such as `main.s:12`. */
  readonly line?: string;
  /** What that line says. */
  readonly text?: string;
}

/** Says what is at an address of the running process. */
export type Locator = (address: bigint) => CodeLocation | undefined;

/** Runs before the first instruction, to attach probes. CPUs serve many runs, so what it returns must take them away. */
export type Observer = (cpu: Cpu, locate: Locator) => () => void;

export interface AssemblyOptions {
  readonly dialect?: "spim" | "mars";
  /** A runtime to assemble first. */
  readonly exceptionFile?: string;
  readonly entry?: string;
  readonly delaySlots?: boolean;
}

export interface ProgramRequest {
  /** A Linux executable, or MIPS assembly if it ends in .s or .asm. */
  readonly path: string;
  /** What follows the program's name. */
  readonly args?: readonly string[];
  readonly environment?: Readonly<Record<string, string>>;
  /** All of standard input; none by default. */
  readonly input?: Uint8Array;
  /** In place of `input`, and of the result's `output` and `errorOutput`. */
  readonly streams?: ProgramStreams;
  readonly limits?: ProgramLimits;
  readonly memoryMiB?: number;
  readonly confinement?: Confinement;
  readonly engine?: "jit" | "interpreter";
  /** Time follows the instruction count, sleeping takes none of the host's, and random bytes are always the same. */
  readonly deterministic?: boolean;
  /** Hears each system call, as one line. */
  readonly trace?: (line: string) => void;
  readonly observe?: Observer;
  /** A debugger will watch it from the start, so output is not held back. */
  readonly debugged?: boolean;
  readonly assembly?: AssemblyOptions;
  /** An earlier one than `LATEST_REVISION`, for a snapshot or a recording that was made under it. */
  readonly revision?: number;
}

/**
 * A stored program is assembled or loaded again, and run against the host's old answers. So whatever changes its
 * instructions, what it sees, or the questions that the host is asked, raises this, and the old way stays for old files.
 */
export const LATEST_REVISION = 2;

export type LimitName = "time" | "instructions" | "output" | "memory" | "processes" | "deadlock";

/** A `reason` is one line, with no full stop. A `report` is the many lines that explain a crash. */
export type ProgramEnding =
  | { readonly kind: "exit"; readonly code: number }
  | { readonly kind: "signal"; readonly signal: number; readonly reason: string; readonly report?: string }
  | { readonly kind: "limit"; readonly limit: LimitName; readonly reason: string };

export interface ProgramResult {
  readonly ending: ProgramEnding;
  /** As the command exits: the program's own status, 128 plus a signal, or 124 for a limit. */
  readonly status: number;
  readonly output: Uint8Array;
  readonly errorOutput: Uint8Array;
  /** What confinement refused, one line each, such as `reading /etc/passwd`. The program saw an error and went on. */
  readonly refusals: readonly string[];
  readonly instructions: number;
  readonly seconds: number;
}

/**
 * `runProgram` in ./index.ts, and `runAssembly` in ./assembly/run.ts, to which it hands assembly files.
 * It rejects with a `UserError` if the program cannot be started.
 */
export type ProgramRunner = (request: ProgramRequest) => Promise<ProgramResult>;

/** Nothing can run for so long, unless input is wanted and comes. */
export interface Idle {
  readonly milliseconds: number;
  readonly forInput: boolean;
}

/**
 * A program that is loaded, with whatever serves its system calls. To take it back in time, a debugger restores the
 * CPU, the RAM and the fields of every object that `parts` leads to. So nothing that changes from one step to the next
 * may be kept only in a closure, and the host is reached only through ./host.ts.
 */
export interface Program {
  readonly run: Run;
  readonly cpu: Cpu & { readonly engine: Engine };
  readonly ram: Ram;
  readonly parts: readonly object[];
  /** Those among them that never change, or are only caches. */
  readonly constants: readonly object[];
  readonly locate: Locator;
  /** Runs as many instructions as `run.budget` allows, or does what must come before the next. It never waits. */
  step(): Idle | undefined;
  /** For a debugger: where an address of the running process is in `ram`. It may write even to code. */
  place(address: number, write: boolean): number | undefined;
  /** Those of the running process. It is the same list for as long as they are the same. */
  symbols(): readonly Pick<ProgramSymbol, "name" | "address" | "size">[];
  /** Only a Linux program has it. */
  readonly tracing?: Tracing;
  /** What Linux told the first process at its start. */
  auxiliaryVector?(): Uint8Array;
  close(): void;
}

/** For the report of ./crash.ts. */
export interface Crash {
  /** Such as `null pointer: reading address 0x4`. */
  readonly cause: string;
  /** Still as the crash left it, with `pc` at the instruction. */
  readonly cpu: Cpu;
  /** The bytes at `pc`, if it has any. */
  readonly code?: Uint8Array;
  /** Return addresses, innermost first. */
  readonly callers: readonly bigint[];
  readonly locate: Locator;
}

export function exitStatus(ending: ProgramEnding): number {
  return ending.kind === "exit" ? ending.code : ending.kind === "signal" ? 128 + ending.signal : 124;
}
