/** What a board and its firmware see of an x86 CPU. `new X86Cpu(context, options)` in `cpu.ts` implements `X86`. */
import type { Bus } from "../../core/bus.ts";
import type { Cpu } from "../../core/cpu.ts";
import type { InterruptLine } from "../../core/interrupt.ts";

/** The general registers, numbered as instructions encode them. R8 to R15 are 8 to 15. */
export enum Gpr {
  AX,
  CX,
  DX,
  BX,
  SP,
  BP,
  SI,
  DI,
}

/** The segment registers as instructions encode them, then the system's own. The last two have no selector. */
export enum Seg {
  ES,
  CS,
  SS,
  DS,
  FS,
  GS,
  LDTR,
  TR,
  GDTR,
  IDTR,
}

/** RFLAGS (Intel SDM 1, 3.4.3). */
export enum Flag {
  CF = 1 << 0,
  AlwaysSet = 1 << 1,
  PF = 1 << 2,
  AF = 1 << 4,
  ZF = 1 << 6,
  SF = 1 << 7,
  TF = 1 << 8,
  IF = 1 << 9,
  DF = 1 << 10,
  OF = 1 << 11,
  IOPL = 3 << 12,
  NT = 1 << 14,
  RF = 1 << 16,
  VM = 1 << 17,
  AC = 1 << 18,
  ID = 1 << 21,
}

/** A segment register with its hidden part. */
export interface SegmentState {
  readonly selector: number;
  readonly base: bigint;
  /** The last valid offset, in bytes. */
  readonly limit: number;
  /** The descriptor's second word, masked with 0x00f0ff00: 0xc09b00 for flat 32-bit code, 0xc09300 for data. */
  readonly attributes: number;
}

/** Whatever drives the INTR pin: a local APIC, or an 8259 alone. */
export interface InterruptSource {
  /** The CPU is taking the interrupt. Returns its vector, and sets `intr` to its new level. */
  acknowledge(): number;
  /** CR8: bits 7 to 4 of the task priority register, as a number from 0 to 15. */
  priorityClass?: number;
  /** IA32_APIC_BASE. CPUID reports a local APIC while bit 11 of it is set. */
  baseMsr?: number;
}

export interface X86Options {
  /** The I/O address space. */
  readonly ports: Bus;
  /** How many CPUs the machine has, which CPUID shows as cores of one package. A CPU's APIC id is its `context.index`. */
  readonly cpuCount?: number;
}

/** Bytes that call `X86.firmwareCall`. Real CPUs leave the opcode undefined. */
export function firmwareCallBytes(code: number): number[] {
  return [0x0f, 0x04, code];
}

/** After reset, CPU 0 runs from F000:FFF0 (physical 0xfffffff0), and the others wait for `startUp`. */
export interface X86 extends Cpu {
  readonly intr: InterruptLine;
  /** Taken on a rising edge. */
  readonly nmi: InterruptLine;
  /** The A20 gate, which is open after reset. While it is low, bit 20 of physical addresses is cleared. */
  readonly a20: InterruptLine;
  /** The x87's FERR# output, for IRQ 13. The board sets it. */
  floatError: InterruptLine;
  /** The board sets it. */
  interruptSource: InterruptSource;
  /** The INIT signal: CPU 0 restarts, and the others wait for `startUp`. A CPU may send it to itself. */
  init(): void;
  /** A start-up IPI. It is ignored unless the CPU is waiting for one. */
  startUp(vector: number): void;
  /** As after HLT: nothing runs until an interrupt is taken. */
  halted: boolean;

  /**
   * Runs for `firmwareCallBytes(code)`, in any mode and at any privilege, between instructions: `ip` is already past
   * the three bytes, and anything here may be changed. Returning false raises #UD at the instruction instead.
   */
  firmwareCall: ((code: number) => boolean) | undefined;

  // State, for use between instructions and in `firmwareCall`. Numbers are unsigned.

  gpr(index: number): bigint;
  setGpr(index: number, value: bigint): void;
  /** The low 1, 2 or 4 bytes of a general register. */
  read(index: number, size: number): number;
  /** Like an instruction, it keeps the rest of the register for sizes 1 and 2, and clears it for size 4. */
  write(index: number, size: number, value: number): void;
  /** The offset of the next instruction in CS. `pc` is its linear address. Changing CS keeps `ip`. */
  ip: bigint;
  /** RFLAGS. */
  flags: number;
  segment(which: Seg): SegmentState;
  /** Sets a register and its hidden part with no checks. In protected mode, the DPL of SS is the privilege level. */
  setSegment(which: Seg, state: SegmentState): void;
  /** Loads a selector as real mode does. */
  setRealSegment(which: Seg, selector: number): void;
  /** CR0, CR2, CR3, CR4 or CR8. Setting CR0.PG while EFER.LME is set enters long mode. */
  control(index: number): bigint;
  setControl(index: number, value: bigint): void;
  /** `undefined` or false if there is no such register, or it does not take the value. */
  msr(index: number): bigint | undefined;
  setMsr(index: number, value: bigint): boolean;
}
