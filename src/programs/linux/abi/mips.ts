/** o32 and n64, in either byte order. */
import { bits, signExtend } from "../../../core/bits.ts";
import type { CpuContext } from "../../../core/cpu.ts";
import { resetState } from "../../../core/state.ts";
import { Exception, Mode, Status } from "../../../cpus/mips/bits.ts";
import { MipsCpu } from "../../../cpus/mips/cpu.ts";
import { type MipsModel, mipsModel } from "../../../cpus/mips/models.ts";
import { Access, type Register } from "../../../dyntrans/index.ts";
import type { DataModel, UserMemory } from "../memory/user-memory.ts";
import type { CallSite, Convention, FrameLayout, HandlerCall, Trap } from "./abi.ts";
import { Abi, FaultCode, fault, misaligned, TRAPS } from "./abi.ts";
import { MIPS_DIALECT } from "./dialect.ts";
import { Numbering, numberOf } from "./numbers.ts";

const [V0, V1, A0, A3, T9, SP, RA] = [2, 3, 4, 7, 25, 29, 31];
const USER_MODE = 2 << 3;
const EF_MIPS_FP64 = 0x200;
/** CPUNum, SYNCI_Step, CC, CCRes and UserLocal. */
const HARDWARE_REGISTERS = 0x2000_000f;
/** What compilers put in the code field of `break` and of the traps. */
const [BRK_OVERFLOW, BRK_DIVZERO] = [6, 7];
const [LI_V0, SYSCALL] = [0x2402_0000, 0x0000_000c];
const DIVISION_BY_ZERO = fault("FPE", FaultCode.IntegerDivision, "division by zero");
const OVERFLOW = fault("FPE", FaultCode.IntegerOverflow, "integer overflow");
/** A frame starts with room for a callee's arguments. */
const FRAME_HEADER = 24;

export class MipsAbi extends Abi {
  readonly cpu: MipsCpu;
  readonly wordSize: 4 | 8;
  readonly bigEndian: boolean;
  readonly dialect = MIPS_DIALECT;
  readonly numbering: Numbering;
  readonly machine: string;
  readonly capabilities = 0;
  readonly top: number;
  readonly kernelCode: ReadonlyMap<number, readonly number[]>;
  protected readonly convention: Convention;
  private readonly gpr: readonly Register[];

  constructor(context: CpuContext, { wordSize, bigEndian }: DataModel) {
    super();
    const wide = wordSize === 8;
    this.wordSize = wordSize;
    this.bigEndian = bigEndian;
    this.numbering = wide ? Numbering.N64 : Numbering.O32;
    this.machine = wide ? "mips64" : "mips";
    this.top = wide ? 0xff_ffff_0000 : 0x7fff_0000;
    const returns = ["rt_sigreturn", ...(wide ? [] : ["sigreturn"])].flatMap((name) => [
      LI_V0 | numberOf(name, this.numbering),
      SYSCALL,
    ]);
    this.kernelCode = new Map([[this.top + 16, returns]]);
    this.cpu = new MipsCpu(context, { model: mipsModel(wide ? "5KEf" : "24Kf") as MipsModel, bigEndian });
    resetState(this.cpu);
    const { gpr } = this.cpu.core;
    const args = gpr.slice(A0, A0 + (wide ? 8 : 4));
    this.gpr = gpr;
    this.convention = { stackPointer: gpr[SP], link: gpr[RA], callNumber: gpr[V0], arguments: args, result: gpr[V0] };
    this.cpu.supervisor = {
      translate: (translation) => {
        if (this.map(translation)) return true;
        this.cpu.engine.leave();
        return false;
      },
      exception: (code) => this.stopFor(this.trapFor(code)),
    };
  }

  start(entry: number, flags: number): void {
    const { cpu } = this;
    const width = this.wordSize === 8 ? Status.UX | Status.PX | Status.FR : flags & EF_MIPS_FP64 ? Status.FR : 0;
    cpu.cp0.setStatus(USER_MODE | Status.CU1 | width);
    cpu.cp0.hwrEna.low = HARDWARE_REGISTERS;
    cpu.pc = BigInt(entry);
  }

  setThreadPointer(address: number): void {
    this.assign(this.cpu.cp0.userLocal, address);
  }

  /** As after an exception, a thread that was in a delay slot goes on from its branch. */
  interrupt(): void {
    const { cpu } = this;
    cpu.core.linked.low = 0;
    if (cpu.engine.mode & Mode.DelaySlot) cpu.pc -= 4n;
  }

  override setResult(value: number): void {
    super.setResult(Math.abs(value));
    this.assign(this.gpr[A3], value < 0 ? 1 : 0);
  }

  override setSecondResult(value: number): void {
    this.assign(this.gpr[V1], value);
  }

  restartCall(): void {
    this.cpu.pc -= 4n;
  }

  frameLayout(withInfo: boolean): FrameLayout {
    const wide = this.wordSize === 8;
    const at = wide
      ? { gpr: 40, hi: 552, lo: 584, pc: 616, mask: 640 }
      : { gpr: 40, hi: 576, lo: 584, pc: 32, mask: 616 };
    const info = withInfo || wide ? FRAME_HEADER : undefined;
    const context = info === undefined ? 0 : FRAME_HEADER + 128;
    const registers = [
      ...this.cpu.registers.slice(0, 32).map((register, number) => [at.gpr + 8 * number, 8, register] as const),
      ...(["hi", "lo", "pc"] as const).map((name) => [at[name], 8, this.registerNamed(name)] as const),
    ];
    return { size: context + at.mask + 16, info, context, mask: at.mask, registers };
  }

  enterHandler({ signal, handler, frame, layout: { info, context } }: HandlerCall): void {
    const pointers = info === undefined ? [0, frame + FRAME_HEADER] : [frame + info, frame + context];
    this.passArguments(signal, ...pointers);
    this.assign(this.gpr[RA], this.top + (info === undefined ? 24 : 16));
    this.assign(this.gpr[T9], handler);
    this.cpu.pc = BigInt(handler);
  }

  callBefore(address: number, before: Buffer): CallSite | undefined {
    const word = this.bigEndian ? before.readInt32BE() : before.readInt32LE();
    const opcode = bits(word, 31, 26);
    const slot = address - 4;
    const isJal = opcode === 3;
    const isBranchAndLink = opcode === 1 && bits(word, 20, 18) === 0b100;
    const isJalr = opcode === 0 && bits(word, 5, 0) === 9;
    if (isJal) return { target: slot - (slot % 2 ** 28) + 4 * bits(word, 25, 0) };
    if (isBranchAndLink) return { target: slot + 4 * signExtend(word, 16) };
    return isJalr ? {} : undefined;
  }

  override takeTrap(memory: UserMemory): Trap | undefined {
    const trap = super.takeTrap(memory);
    if (trap === TRAPS.call) this.cpu.pc += 4n;
    if (trap !== TRAPS.breakpoint) return trap;
    const [word] = memory.unpack(Number(this.cpu.pc), "i");
    const isBreak = bits(word, 5, 0) === 0b001101;
    const code = bits(word, 31, 26) !== 0 ? 0 : (isBreak && bits(word, 25, 16)) || bits(word, 15, 6);
    return code === BRK_DIVZERO ? DIVISION_BY_ZERO : code === BRK_OVERFLOW ? OVERFLOW : trap;
  }

  private trapFor(code: Exception): Trap {
    switch (code) {
      case Exception.Syscall:
        return TRAPS.call;
      case Exception.Breakpoint:
      case Exception.Trap:
        return TRAPS.breakpoint;
      case Exception.Overflow:
        return OVERFLOW;
      case Exception.FloatingPoint:
        return TRAPS.float;
      case Exception.AddressLoad:
      case Exception.AddressStore: {
        const address = this.wordOf(this.cpu.cp0.badVAddr);
        const isFetch = address === Number(this.cpu.pc);
        const access = code === Exception.AddressStore ? Access.Write : isFetch ? Access.Fetch : Access.Read;
        return misaligned(address, access);
      }
      default:
        return TRAPS.illegal;
    }
  }
}
