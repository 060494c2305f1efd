/** Compiled against the installed package. It stops compiling when a public type gains, loses or changes a member. */
import {
  createMachine,
  type createMachines,
  type Emulator,
  type Ending,
  type HostOptions,
  type MachineSpec,
  type MemoryOptions,
  type RunLimits,
  type RunOptions,
  type RunSpec,
  type readConfig,
  type UserError,
} from "gxemul-ts";

type Keys<A, B> = [keyof A, keyof B] extends [keyof B, keyof A] ? true : false;
type Same<A, B> = [A, B] extends [B, A] ? Keys<A, B> : false;

interface PinnedEmulator {
  readonly name: string;
  readonly instructions: number;
  readonly output: string;
  readonly ending: Ending | undefined;
  run(limits?: RunLimits): Promise<Ending | undefined>;
  pause(): void;
  waitFor(text: string, limits?: RunLimits): Promise<string>;
  type(input: string | Uint8Array): void;
  onOutput(listener: (byte: number) => void): () => void;
  registers(cpu?: number): Record<string, bigint>;
  register(name: string, cpu?: number): bigint;
  setRegister(name: string, value: bigint | number, cpu?: number): void;
  symbol(name: string): bigint;
  readMemory(address: bigint | number, length: number, options?: MemoryOptions): Uint8Array;
  writeMemory(address: bigint | number, bytes: Uint8Array, options?: MemoryOptions): void;
  close(): Promise<void>;
  saveState(path: string): Promise<void>;
  screenshot(screen?: number): Promise<Uint8Array>;
  screenText(screen?: number): string | undefined;
  typeKeys(text: string): void;
  pressKeys(...codes: string[]): void;
  forwardedPort(guestPort: number): number;
}

type Reason = "poweredOff" | "rebooted" | "crashed" | "expected" | "limit" | "stopped";

[true, true, true, true, true, true, true, true, true, true] satisfies [
  Same<Pick<Emulator, keyof Emulator>, PinnedEmulator>,
  Same<Ending, { reason: Reason; status: number; message?: string }>,
  Same<RunLimits, { instructions?: number; timeout?: number }>,
  Same<MemoryOptions, { physical?: boolean; cpu?: number }>,
  Same<HostOptions, { onMessage?(message: string): void }>,
  Same<RunSpec, RunOptions & { machines: readonly MachineSpec[] }>,
  Same<typeof createMachine, (spec: MachineSpec & RunOptions, host?: HostOptions) => Promise<Emulator>>,
  Same<typeof createMachines, (spec: RunSpec, host?: HostOptions) => Promise<Emulator[]>>,
  Same<typeof readConfig, (path: string) => RunSpec>,
  UserError extends Error ? true : false,
];

// @ts-expect-error: a spec's keys are checked.
({ memroy: 4 }) satisfies MachineSpec;
// @ts-expect-error: and so are its values.
({ engine: "fast" }) satisfies MachineSpec;

const machine = await createMachine({ machine: "testmips", files: [process.argv[2]] });
await machine.run({ instructions: 1000 });
console.log(machine.instructions);
await machine.close();
