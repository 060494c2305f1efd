import type { CpuView } from "./cpu-view.ts";

export interface GdbRegister {
  /** gdb's name, and ours if it differs. */
  readonly name: string;
  readonly source?: string;
  readonly bits: number;
  readonly type?: string;
  /** The two registers that it is made of, the low one first. */
  readonly halves?: readonly [string, string];
  /** What it reads as, if the CPU has no such register. 0 by default. */
  readonly absent?: bigint;
  /** Its size can change with gdb's architecture, so it has no place in the packet of all registers. */
  readonly apart?: boolean;
  /** It changes of itself, so gdb is not to put it back after calling a function. */
  readonly volatile?: boolean;
  /** Does the writing, where gdb expects more of it than the CPU's own register does. */
  write?(view: CpuView, apply: () => void, value: bigint): void;
}

export interface GdbDescription {
  /** Without one, gdb goes by its file, or by `set architecture`. */
  readonly architecture: string | undefined;
  /** Whether it would be another, given `GdbHints.registerBytes`. */
  readonly isGuess?: boolean;
  /** The XML that defines types for its registers, by their names. */
  readonly types?: Readonly<Record<string, string>>;
  /** By the names in gdb's manual, under "Standard Target Features". */
  readonly features: Readonly<Record<string, readonly GdbRegister[]>>;
  /** Those that gdb wants besides, of a Linux program. */
  readonly linuxFeatures?: GdbDescription["features"];
}

/** What is known of the file that gdb has loaded. */
export interface GdbHints {
  /** The width of the emulator's own file, which is likely to be the same. */
  readonly programBits?: number;
  /** Roughly the size of the registers that gdb expects for it. */
  readonly registerBytes?: number;
}

/** Listings of the segment registers with their hidden parts, and of the descriptor tables. */
export type Segmentation = Readonly<Record<"segments" | "gdt" | "idt", (view: CpuView) => string[]>>;

/** What a debugger knows about a family of CPUs. */
export interface Architecture {
  readonly longestInstruction: number;
  readonly stackPointer: string;
  /** What gdb takes to be the address of the next instruction, though it may be an offset in a segment. */
  readonly programCounter: string;
  /** How many of the CPU's registers, from the first, `reg` shows. */
  readonly generalRegisters: number;
  readonly floatRegisters: RegExp;
  /** Whether gdb expects to hear of a watchpoint before the access, and then steps over it. */
  readonly watchesEarly: boolean;
  readonly segmentation?: Segmentation;
  /** An instruction's bytes as the family's manuals write them. By default, as one word. */
  encoding?(view: CpuView, bytes: Uint8Array, address: bigint): string;
  /** The size of a return address on the stack, if it is not that of an address. */
  stackWordBytes?(view: CpuView): number;
  /** What a register gets when the user gives it a number, if not that number. */
  registerValue?(view: CpuView, name: string, value: bigint): bigint;
  /** Of an address. */
  bits(view: CpuView): number;
  /** The address that the CPU means by a number, such as a short one on a 64-bit MIPS. */
  address(view: CpuView, value: bigint): bigint;
  /** The instruction that a function's symbol or a return address stands for. */
  codeAddress(value: bigint): bigint;
  inDelaySlot(view: CpuView): boolean;
  /** These two hold at a function's first instruction. */
  arguments(view: CpuView): bigint[];
  returnAddress(view: CpuView): bigint | undefined;
  /** Whether a call would return to this address. */
  followsCall(view: CpuView, address: bigint): boolean;
  /** Undefined if the TLB is not visible to software. */
  tlb(view: CpuView, raw: boolean): string[] | undefined;
  /** A line for each entry that translating an address reads. */
  walk(view: CpuView, address: bigint): string[];
  gdb(view: CpuView, hints: GdbHints): GdbDescription;
}
