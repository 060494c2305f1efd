import type { Architecture } from "./architecture.ts";

export const CLASSES = ["alu", "multiply", "divide", "load", "store", "branch", "jump", "float", "system"] as const;
export type InstructionClass = (typeof CLASSES)[number];

/** How to tell from a disassembly what an instruction costs and which registers it uses. */
export interface MeasuringRules {
  /** The first that matches the disassembly wins, and with none it is "alu". */
  readonly classes: readonly (readonly [InstructionClass, RegExp])[];
  /** What may come before the mnemonic. */
  readonly prefixes?: RegExp;
  /** Matches the instructions whose first operand is a source. */
  readonly readsFirst: RegExp;
  /** One name for registers that overlap. */
  whole(register: string): string;
}

/** All that the rest of the emulator knows of a family of CPUs. Every run loads it, so what is large comes on demand. */
export interface Family {
  /** As `Cpu.family` and the registry of machines have it. */
  readonly name: string;
  /** For messages. */
  readonly title: string;
  /** Its values of `e_machine`. */
  readonly elfMachines: readonly number[];
  /** How Linux marks a kernel image that is no ELF file. */
  readonly imageMark?: { readonly offset: number; readonly magic: readonly number[] };
  /** The address that a user means by a number, if it is not just that number. */
  fullAddress?(value: bigint): bigint;
  /** What `-C` takes. */
  models(): Promise<readonly string[]>;
  /** For the debugger and gdb. */
  architecture(): Promise<Architecture>;
  /** For a family that has programs under `run`: the registers that the report of a crash shows. */
  readonly crashRegisters?: RegExp;
  readonly measuring?: MeasuringRules;
}
