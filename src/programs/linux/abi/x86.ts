/** The System V ABI for x86-64. */
import { bits, lowWord, merge } from "../../../core/bits.ts";
import { Bus } from "../../../core/bus.ts";
import type { CpuContext, CpuRegister } from "../../../core/cpu.ts";
import { Vector } from "../../../cpus/x86/architecture.ts";
import { X86Cpu } from "../../../cpus/x86/cpu.ts";
import { enterFlatMode } from "../../../cpus/x86/flat-mode.ts";
import { Flag, Gpr, Seg } from "../../../cpus/x86/interface.ts";
import { placeIn } from "../inspection.ts";
import type { UserMemory } from "../memory/user-memory.ts";
import type { CallSite, Convention, FrameLayout, HandlerCall, Trap } from "./abi.ts";
import { Abi, FaultCode, fault, TRAPS } from "./abi.ts";
import { X86_DIALECT } from "./dialect.ts";
import { Numbering } from "./numbers.ts";

const ARGUMENTS = [Gpr.DI, Gpr.SI, Gpr.DX, 10, 8, 9];
/** The order of `struct sigcontext`. */
const SAVED = "r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip".split(" ");
const USER_FLAGS = Flag.CF | Flag.PF | Flag.AF | Flag.ZF | Flag.SF | Flag.DF | Flag.OF | Flag.AC;
/** What a function may use below its stack pointer. */
const RED_ZONE = 128;
const INT3 = 0xcc;

const PROTECTION = fault(
  "SEGV",
  FaultCode.Kernel,
  "protection fault: a misaligned SSE operand, a wild pointer or a privileged instruction",
  0,
);
const BY_VECTOR: Partial<Record<Vector, Trap>> = {
  [Vector.DE]: fault("FPE", FaultCode.IntegerDivision, "division by zero, or a quotient too large for its register"),
  [Vector.DB]: TRAPS.breakpoint,
  [Vector.BP]: TRAPS.breakpoint,
  [Vector.UD]: TRAPS.illegal,
  [Vector.MF]: TRAPS.float,
  [Vector.XM]: TRAPS.float,
  [Vector.AC]: fault("BUS", FaultCode.Misaligned, "misaligned access"),
};

export class X86Abi extends Abi {
  readonly cpu: X86Cpu;
  readonly wordSize = 8;
  readonly bigEndian = false;
  readonly dialect = X86_DIALECT;
  readonly numbering = Numbering.X86;
  readonly machine = "x86_64";
  /** Programs ask CPUID instead. */
  readonly capabilities = 0;
  readonly top = 0x7fff_ffff_f000;
  readonly kernelCode = new Map<number, number[]>();
  protected readonly convention: Convention;

  constructor(context: CpuContext) {
    super();
    this.cpu = new X86Cpu(context, { ports: new Bus(0x1_0000) });
    const { gpr } = this.cpu.regs;
    const args = ARGUMENTS.map((number) => gpr[number]);
    this.convention = { stackPointer: gpr[Gpr.SP], callNumber: gpr[Gpr.AX], arguments: args, result: gpr[Gpr.AX] };
    this.cpu.supervisor = {
      translate: (translation) => {
        if (this.map(translation)) return true;
        this.cpu.events.raise(Vector.PF);
        return false;
      },
      systemCall: () => this.stopFor(TRAPS.call),
      exception: (vector) => this.stopFor(BY_VECTOR[vector] ?? PROTECTION),
    };
  }

  start(entry: number): void {
    const { cpu } = this;
    enterFlatMode(cpu, 64, 3, BigInt(entry));
    cpu.x87.initialize();
    cpu.flags = Flag.AlwaysSet | Flag.IF;
    cpu.setGpr(Gpr.DX, 0n);
  }

  setThreadPointer(address: number): void {
    this.assign(this.cpu.regs.segments[Seg.FS].base, address);
  }

  interrupt(): void {}

  restartCall(): void {
    this.cpu.pc -= 2n;
  }

  override skipTrap({ space }: UserMemory): void {
    const physical = placeIn(space, Number(this.cpu.pc), false);
    if (physical !== undefined && this.cpu.context.bus.read(physical, 1) === INT3) this.cpu.pc += 1n;
  }

  frameLayout(): FrameLayout {
    const { cpu } = this;
    const flags: CpuRegister = {
      name: "eflags",
      bits: 32,
      read: () => BigInt(cpu.flags),
      write: (value) => {
        cpu.flags = merge(cpu.flags, lowWord(value), USER_FLAGS);
      },
    };
    const saved = [...SAVED.map((name) => this.registerNamed(name)), flags];
    return {
      size: 440,
      info: 312,
      context: 8,
      mask: 296,
      registers: saved.map((register, n) => [40 + 8 * n, 8, register]),
    };
  }

  /** The frame starts with a return address, so it is aligned as just after a call. */
  override frameBelow(sp: number, size: number): number {
    return super.frameBelow(sp - RED_ZONE, size) - 8;
  }

  override returningFrame(): number {
    return this.sp - 8;
  }

  enterHandler({ signal, handler, restorer = 0, frame, layout }: HandlerCall, memory: UserMemory): void {
    const { cpu } = this;
    memory.pack(frame, "w", [restorer]);
    this.passArguments(signal, frame + (layout.info as number), frame + layout.context);
    cpu.setGpr(Gpr.AX, 0n);
    cpu.flags &= ~(Flag.DF | Flag.TF);
    cpu.x87.initialize();
    cpu.sse.reset();
    cpu.pc = BigInt(handler);
  }

  callBefore(address: number, before: Buffer): CallSite | undefined {
    if (before[3] === 0xe8) return { target: address + before.readInt32LE(4) };
    // FF /2, in each of the lengths that its operand can give it.
    return [2, 3, 4, 6, 7].some((length) => before[8 - length] === 0xff && bits(before[9 - length], 5, 3) === 2)
      ? {}
      : undefined;
  }
}
