import type { Cpu, CpuRegister } from "../../../core/cpu.ts";
import type { Access, Engine, Register, Translation } from "../../../dyntrans/index.ts";
import { describeAccess } from "../../crash.ts";
import type { DataModel, UserMemory } from "../memory/user-memory.ts";
import type { Dialect } from "./dialect.ts";
import type { Numbering } from "./numbers.ts";

/** Values of `si_code`. Each signal has its own. */
export const FaultCode = {
  Unmapped: 1,
  Forbidden: 2,
  Misaligned: 1,
  IllegalOpcode: 1,
  Breakpoint: 1,
  IntegerDivision: 1,
  IntegerOverflow: 2,
  FloatInvalid: 7,
  Kernel: 0x80,
} as const;

export interface Fault {
  readonly kind: "fault";
  readonly signal: "SEGV" | "BUS" | "ILL" | "FPE" | "TRAP";
  readonly code: number;
  readonly cause: string;
  /** Of the data concerned, if it is not about the instruction itself. */
  readonly address?: number;
}

/** Why the CPU stopped. After a call, `pc` is past the instruction; otherwise it is at it. */
export type Trap =
  { readonly kind: "call" } | { readonly kind: "access"; readonly address: number; readonly access: Access } | Fault;

export function fault(signal: Fault["signal"], code: number, cause: string, address?: number): Fault {
  return { kind: "fault", signal, code, cause, address };
}

export function misaligned(address: number, access: Access): Fault {
  return fault("BUS", FaultCode.Misaligned, `misaligned access: ${describeAccess(address, access)}`, address);
}

/** Those that every CPU has. */
export const TRAPS = {
  call: { kind: "call" },
  illegal: fault("ILL", FaultCode.IllegalOpcode, "illegal instruction"),
  breakpoint: fault("TRAP", FaultCode.Breakpoint, "breakpoint or trap instruction"),
  float: fault("FPE", FaultCode.FloatInvalid, "floating-point exception"),
} as const satisfies Record<string, Trap>;

/** What registers are used for. */
export interface Convention {
  readonly stackPointer: Register;
  /** For the return address, where it is not on the stack. */
  readonly link?: Register;
  readonly callNumber: Register;
  /** Of a system call, which has any others on the stack. A function takes its first three in the same. */
  readonly arguments: readonly Register[];
  readonly result: Register;
}

/** Where things are in what a signal handler finds on its stack. */
export interface FrameLayout {
  readonly size: number;
  /** From the start of the frame. A handler of the old kind gets no `siginfo_t`. */
  readonly info: number | undefined;
  readonly context: number;
  /** From the start of the `ucontext_t`, as are the registers. */
  readonly mask: number;
  readonly registers: readonly (readonly [offset: number, bytes: 4 | 8, register: CpuRegister])[];
}

export interface HandlerCall {
  readonly signal: number;
  readonly handler: number;
  /** What the handler returns to, if the C library has said. */
  readonly restorer: number | undefined;
  readonly frame: number;
  readonly layout: FrameLayout;
}

/** A call instruction. One that goes through a register has no known target. */
export interface CallSite {
  readonly target?: number;
}

/** One CPU, and the way that Linux programs use it. Everything here is about the thread that the CPU holds. */
export abstract class Abi implements DataModel {
  abstract readonly cpu: Cpu & { readonly engine: Engine };
  abstract readonly wordSize: 4 | 8;
  abstract readonly bigEndian: boolean;
  abstract readonly dialect: Dialect;
  abstract readonly numbering: Numbering;
  /** As `uname -m` prints it. */
  abstract readonly machine: string;
  /** For AT_HWCAP. */
  abstract readonly capabilities: number;
  /** The stack ends here, and a program can map nothing above. */
  abstract readonly top: number;
  /** Code that the kernel gives every process, as words at addresses within one page. */
  abstract readonly kernelCode: ReadonlyMap<number, readonly number[]>;
  protected abstract readonly convention: Convention;

  /** Fills in a translation if the access is allowed. */
  translate: (address: number, translation: Translation) => boolean = () => false;
  private trap: Trap | undefined;

  get sp(): number {
    return this.wordOf(this.convention.stackPointer);
  }

  set sp(address: number) {
    this.assign(this.convention.stackPointer, address);
  }

  get link(): number | undefined {
    return this.convention.link && this.wordOf(this.convention.link);
  }

  /** Sets up registers that are as the CPU was made. @param flags The executable's `e_flags`. */
  abstract start(entry: number, flags: number): void;
  abstract setThreadPointer(address: number): void;
  /** Another thread is about to run, or a signal handler. */
  abstract interrupt(): void;

  callNumber(): number {
    return this.convention.callNumber.low;
  }

  argument(index: number, memory: UserMemory): number {
    const register = this.convention.arguments[index];
    return register ? this.wordOf(register) : memory.word(this.sp + this.wordSize * index);
  }

  /** @param value The result, or minus the number of an error. */
  setResult(value: number): void {
    this.assign(this.convention.result, value);
  }

  /** Goes back to the instruction that made the call. */
  abstract restartCall(): void;
  /** For a debugger that withholds a fault's signal: goes past an instruction that traps only once it is done. */
  skipTrap?(memory: UserMemory): void;
  /** Only MIPS has one, for `pipe`. */
  setSecondResult?(value: number): void;

  abstract frameLayout(withInfo: boolean): FrameLayout;
  /** Where a frame of `size` bytes goes on a stack that is in use from `sp` up. */
  frameBelow(sp: number, size: number): number {
    return Math.floor((sp - size) / 16) * 16;
  }
  /** Where that frame is once its handler has returned. */
  returningFrame(): number {
    return this.sp;
  }
  abstract enterHandler(call: HandlerCall, memory: UserMemory): void;

  /** The call that returns to `address`, if there is one. @param before The eight bytes before that address. */
  abstract callBefore(address: number, before: Buffer): CallSite | undefined;

  /** Why the CPU last stopped early, if it did. */
  takeTrap(_memory: UserMemory): Trap | undefined {
    const { trap } = this;
    this.trap = undefined;
    return trap;
  }

  /** The first reason stands. */
  protected stopFor(trap: Trap): true {
    this.trap ??= trap;
    this.cpu.stop();
    return true;
  }

  protected wordOf({ low, high }: Pick<Register, "low" | "high">): number {
    return (this.wordSize === 8 ? high * 2 ** 32 : 0) + (low >>> 0);
  }

  /** Stands in for the MMU. If it returns false, the CPU's own code must abandon the instruction. */
  protected map(translation: Translation): boolean {
    const address = this.wordOf(translation);
    return (
      this.translate(address, translation) || !this.stopFor({ kind: "access", address, access: translation.access })
    );
  }

  protected assign(register: Register, value: number): void {
    register.low = value;
    register.high = Math.floor(value / 2 ** 32);
  }

  protected passArguments(...values: number[]): void {
    for (const [index, value] of values.entries()) this.assign(this.convention.arguments[index], value);
  }

  protected registerNamed(wanted: string): CpuRegister {
    return this.cpu.registers.find(({ name }) => name === wanted) as CpuRegister;
  }
}
