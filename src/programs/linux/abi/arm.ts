/** The ARM EABI, with soft or hard floating point. */
import { bits, lowWord, merge, signExtend } from "../../../core/bits.ts";
import type { CpuContext, CpuRegister } from "../../../core/cpu.ts";
import { WRITE_NOT_READ } from "../../../cpus/arm/cp15.ts";
import { ArmCpu } from "../../../cpus/arm/cpu.ts";
import { Exception } from "../../../cpus/arm/exceptions.ts";
import { Sleep } from "../../../cpus/arm/helpers.ts";
import { Fault } from "../../../cpus/arm/mmu.ts";
import { armModel } from "../../../cpus/arm/models.ts";
import { LR, Mode, ProcessorMode, Psr, SP } from "../../../cpus/arm/psr.ts";
import { OPEN_ACCESS } from "../../../cpus/arm/registers.ts";
import { Access } from "../../../dyntrans/index.ts";
import type { UserMemory } from "../memory/user-memory.ts";
import type { CallSite, Convention, FrameLayout, HandlerCall, Trap } from "./abi.ts";
import { Abi, misaligned, TRAPS } from "./abi.ts";
import { ARM_DIALECT } from "./dialect.ts";
import { Numbering, numberOf } from "./numbers.ts";

/** half, thumb, fastmult, vfp, edsp, neon, vfpv3, tls, vfpv4, idiva, idivt and vfpd32. */
const CAPABILITIES = 0x000f_b0d6;
const [MOV_R7, SVC, BX_LR] = [0xe3a0_7000, 0xef00_0000, 0xe12f_ff1e];
const SIGNAL_RETURNS = 0xffff_0500;
const PRIVILEGED_BITS = Psr.M | Psr.A | Psr.I | Psr.F;

/** The "user helpers", through which programs for ARMv5 get what their CPU may lack. */
const KERNEL_CODE = new Map([
  [SIGNAL_RETURNS, ["rt_sigreturn", "sigreturn"].flatMap((name) => [MOV_R7 | numberOf(name, Numbering.Arm), SVC])],
  // __kuser_memory_barrier
  [0xffff_0fa0, [BX_LR]],
  [
    // __kuser_cmpxchg
    0xffff_0fc0,
    [
      0xe192_3f9f, // again: ldrex r3, [r2]
      0xe033_3000, //        eors r3, r3, r0
      0x1a00_0002, //        bne done
      0xe182_3f91, //        strex r3, r1, [r2]
      0xe353_0000, //        cmp r3, #0
      0x1aff_fff9, //        bne again
      0xe273_0000, // done:  rsbs r0, r3, #0
      BX_LR,
    ],
  ],
  // __kuser_get_tls: mrc p15, 0, r0, c13, c0, 3
  [0xffff_0fe0, [0xee1d_0f70, BX_LR]],
  // How many helpers there are.
  [0xffff_0ffc, [3]],
]);

export class ArmAbi extends Abi {
  readonly cpu: ArmCpu;
  readonly wordSize = 4;
  readonly bigEndian = false;
  readonly dialect = ARM_DIALECT;
  readonly numbering = Numbering.Arm;
  readonly machine = "armv7l";
  readonly capabilities = CAPABILITIES;
  readonly top = 0xbf00_0000;
  readonly kernelCode = KERNEL_CODE;
  protected readonly convention: Convention;

  constructor(context: CpuContext) {
    super();
    this.cpu = new ArmCpu(context, { model: armModel("Cortex-A15") });
    const { r } = this.cpu.regs;
    this.convention = { stackPointer: r[SP], link: r[LR], callNumber: r[7], arguments: r.slice(0, 7), result: r[0] };
    this.cpu.walk = (translation) => (this.map(translation) ? Fault.None : Fault.Translation);
    this.cpu.intercept = (exception) => this.stopFor(this.trapFor(exception));
  }

  start(entry: number): void {
    this.cpu.fpu.enable();
    this.cpu.regs.cpsr = ProcessorMode.User;
    this.cpu.jump(entry);
  }

  setThreadPointer(address: number): void {
    this.cpu.cp15.threadPointer.low = address;
  }

  interrupt(): void {
    this.cpu.regs.exclusive.low = OPEN_ACCESS;
  }

  restartCall(): void {
    this.cpu.pc -= this.cpu.engine.mode & Mode.Thumb ? 2n : 4n;
  }

  frameLayout(withInfo: boolean): FrameLayout {
    const { regs, registers: all } = this.cpu;
    const write = (value: bigint): void => {
      regs.cpsr = merge(lowWord(value), regs.cpsr, PRIVILEGED_BITS) | 0;
    };
    const cpsr: CpuRegister = { ...this.registerNamed("cpsr"), write };
    const context = withInfo ? 128 : 0;
    // CPSR comes first, since it says how `pc` is aligned.
    const registers = [
      [96, 4, cpsr] as const,
      ...all.slice(0, 16).map((register, n) => [32 + 4 * n, 4, register] as const),
    ];
    return { size: context + 752, info: withInfo ? 0 : undefined, context, mask: 104, registers };
  }

  enterHandler({ signal, handler, restorer, frame, layout }: HandlerCall): void {
    this.passArguments(signal, frame, frame + layout.context);
    this.cpu.regs.r[LR].low = restorer ?? SIGNAL_RETURNS + (layout.info === undefined ? 8 : 0);
    this.cpu.jump(handler);
  }

  callBefore(address: number, before: Buffer): CallSite | undefined {
    if (address % 2 === 0) {
      const word = before.readInt32LE(4);
      const isBl = bits(word, 27, 24) === 0b1011 || bits(word, 31, 25) === 0b111_1101;
      const isBlxRegister = bits(word, 27, 4) === 0x12_fff3;
      return isBl ? { target: address + 4 + 4 * signExtend(word, 24) } : isBlxRegister ? {} : undefined;
    }
    const first = before.readUInt16LE(3);
    const second = before.readUInt16LE(5);
    if (bits(second, 15, 7) === 0b0_1000_1111) return {};
    if (bits(first, 15, 11) !== 0b11110 || bits(second, 15, 14) !== 0b11) return undefined;
    // Within 4 MiB, J1 and J2 are both set and the offset is simply the two fields.
    const target = address - 1 + 2 * signExtend((first << 11) | bits(second, 10, 0), 22);
    return { target: bits(second, 12, 12) ? target : target - (target % 4) };
  }

  /** No interrupt would ever end a WFI. */
  override takeTrap(memory: UserMemory): Trap | undefined {
    this.cpu.state.sleep = Sleep.Awake;
    return super.takeTrap(memory);
  }

  private trapFor(exception: Exception): Trap {
    if (exception === Exception.SupervisorCall) return TRAPS.call;
    if (exception === Exception.PrefetchAbort) return TRAPS.breakpoint;
    if (exception !== Exception.DataAbort) return TRAPS.illegal;
    const { dfar, dfsr } = this.cpu.cp15;
    return misaligned(this.wordOf(dfar), dfsr.low & WRITE_NOT_READ ? Access.Write : Access.Read);
  }
}
