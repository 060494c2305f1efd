import { hex, lowWord } from "../../core/bits.ts";
import type { Cpu, CpuContext, CpuEvent, CpuRegister, Disassembly } from "../../core/cpu.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState, resetState } from "../../core/state.ts";
import type { NamedAddress } from "../../core/symbols.ts";
import { Access, Engine, Readiness, Translation, Type } from "../../dyntrans/index.ts";
import { Cp15, Sctlr, WRITE_NOT_READ } from "./cp15.ts";
import { Decoder } from "./decoder.ts";
import { disassemble } from "./disassembler.ts";
import { reportOfEntry, trailOf } from "./event-report.ts";
import { Exception, enterException } from "./exceptions.ts";
import { createHelpers, Sleep } from "./helpers.ts";
import { Fault, LongFault, Mmu } from "./mmu.ts";
import { type ArmModel, Feature, instructionFeatures } from "./models.ts";
import { itOf, Mode, ProcessorMode, Psr } from "./psr.ts";
import { listRegisters } from "./register-list.ts";
import { CoreRegisters, OPEN_ACCESS } from "./registers.ts";
import { SystemRegisters } from "./system-registers.ts";
import { Fpu } from "./vfp/fpu.ts";

export interface ArmOptions {
  readonly model: ArmModel;
  /** "BE-32" is the order of instructions too, as before ARMv6. "BE-8" is only that of data. */
  readonly bigEndian?: "BE-32" | "BE-8";
}

export class ArmCpu implements Cpu {
  readonly family = "arm";
  readonly model: string;
  readonly description: ArmModel;
  readonly features: number;
  readonly bigEndian: boolean;
  readonly bigEndianCode: boolean;
  readonly state;

  readonly engine: Engine<Type.I32>;
  readonly regs: CoreRegisters;
  readonly cp15: Cp15;
  readonly mmu: Mmu;
  readonly systemRegisters: SystemRegisters;
  readonly fpu: Fpu;
  readonly helpers: ReturnType<typeof createHelpers>;
  /** The host address of the event register, a byte that the other CPUs set. */
  readonly event: number;
  readonly irq = this.line(Psr.I);
  readonly fiq = this.line(Psr.F);

  /** The CPUs that share memory with this one, itself included. A board sets it before any code runs. */
  cluster: readonly ArmCpu[] = [this];
  /** Is offered each SVC first, in the middle of the instruction, and returns whether it has served it. */
  serveCall: ((immediate: number) => boolean) | undefined;
  /** Serves HVC and SMC, which are undefined without it. */
  serveFirmware: (() => void) | undefined;
  /**
   * Gets exceptions in place of the vectors. The program counter is at the instruction or, for an SVC, past it.
   * `detail` is the immediate of an SVC. An abort has set the fault status and address registers.
   */
  intercept: ((exception: Exception, detail: number) => void) | undefined;
  /** Fills in a translation, or returns a fault status. A runner with no kernel puts its own memory map here. */
  walk: (translation: Translation) => number = (translation) => this.mmu.walk(translation);

  constructor(
    readonly context: CpuContext,
    { model, bigEndian }: ArmOptions,
  ) {
    this.model = model.name;
    this.description = model;
    this.features = model.features;
    this.bigEndian = bigEndian !== undefined;
    this.bigEndianCode = bigEndian === "BE-32";

    const engine = new Engine(context, Type.I32, {
      beginBlock: (ir) => decoder.beginBlock(ir),
      decode: (_, code) => decoder.decode(code),
      translate: (translation) => this.translate(translation),
      misaligned: (translation) => this.misaligned(translation),
      poll: () => this.poll(),
    });
    this.engine = engine;
    this.regs = new CoreRegisters(engine, instructionFeatures(model));
    this.cp15 = new Cp15(engine, model);
    this.mmu = new Mmu(this.cp15, model.features, context.bus, context.memory.words, engine.tlb);
    this.systemRegisters = new SystemRegisters(this);
    this.helpers = createHelpers(this);
    this.event = engine.table("event", 1);
    this.fpu = new Fpu(this);
    const decoder = new Decoder(this);
    this.state = defineState(1, { registers: engine.state, sleep: Sleep.Awake as number });
    this.reset();
  }

  get pc(): bigint {
    return this.engine.programCounter;
  }

  /** In a helper, this ends the instruction. */
  set pc(address: bigint) {
    this.engine.leave();
    this.engine.pc.low = lowWord(address) & (this.engine.mode & Mode.Thumb ? ~1 : ~3);
  }

  get registers(): CpuRegister[] {
    return listRegisters(this);
  }

  get instructions(): number {
    return this.engine.instructions;
  }

  get statistics(): Readonly<Record<string, number>> {
    return this.engine.statistics;
  }

  get poweredOff(): boolean {
    return this.state.sleep === Sleep.PoweredOff;
  }

  reset(): void {
    const { regs, cp15 } = this;
    const order = !this.bigEndian ? 0 : this.bigEndianCode ? Sctlr.B : Sctlr.EE;
    cp15.sctlr.low = this.description.sctlr | order;
    cp15.setSctlr(cp15.sctlr.low);
    regs.status.low = ProcessorMode.Supervisor;
    regs.cpsr = ProcessorMode.Supervisor | Psr.A | Psr.I | Psr.F | (order & Sctlr.EE ? Psr.E : 0);
    regs.exclusive.low = OPEN_ACCESS;
    this.fpu.reset();
  }

  restored(): void {
    this.mmu.flush();
  }

  /** Resets this CPU alone. Its interrupt lines stay as they are. */
  restart(): void {
    const raised = this.regs.raised.low;
    resetState(this);
    this.regs.raised.low = raised;
  }

  /** Goes on at an address, in Thumb state if its bit 0 is set. */
  jump(address: number): void {
    const { regs } = this;
    this.engine.leave();
    regs.cpsr = (regs.cpsr & (Psr.NZCV | regs.statusBits)) | (address & 1 ? Psr.T : 0);
    this.pc = BigInt(address >>> 0);
  }

  run(budget: number): number {
    const ran = this.engine.run(budget);
    // CPUs take turns, so only between turns can one store to what another has marked.
    if (ran > 0) for (const other of this.cluster) if (other !== this) other.regs.exclusive.low = OPEN_ACCESS;
    return ran;
  }

  stop(): void {
    this.engine.stop();
  }

  /** Stops after the current instruction. */
  sleep(sleep: Sleep): void {
    this.state.sleep = sleep;
    this.engine.poll();
  }

  physicalAddress(virtual: bigint): number | undefined {
    const question = new Translation();
    question.low = lowWord(virtual) | 0;
    question.space = Mode.Privileged;
    // A debugger sees the domains that the kernel has shut for the moment.
    const { dacr } = this.cp15;
    const domains = dacr.low;
    dacr.low = -1;
    const fault = this.walk(question);
    dacr.low = domains;
    return fault ? undefined : question.physical;
  }

  disassemble(bytes: Uint8Array, address: bigint): Disassembly {
    const { mode } = this.engine;
    const it = address === this.pc ? itOf(mode) : 0;
    return disassemble(bytes, lowWord(address), {
      thumb: (mode & Mode.Thumb) !== 0,
      it,
      bigEndian: this.bigEndianCode,
    });
  }

  /** The symbol of a Thumb function is one past its address. Data at an odd address is told from one by its size. */
  symbolAddress({ address, size }: NamedAddress): bigint {
    return BigInt.asUintN(32, size % 2 === 0 ? address & ~1n : address);
  }

  trail(): CpuEvent[] {
    return trailOf(this);
  }

  /** Abandons the current instruction, if there is one, and takes an exception. */
  raise(exception: Exception, detail = 0): void {
    const { engine } = this;
    engine.leave();
    if (exception === Exception.PrefetchAbort && detail === Fault.Debug) {
      this.cp15.ifsr.low = this.mmu.longDescriptors ? LongFault.Debug : Fault.Debug;
    }
    if (this.intercept) {
      engine.mode &= ~Mode.Realign;
      this.intercept(exception, detail);
      return;
    }
    if (exception === Exception.Undefined && !(this.features & Feature.V7)) {
      this.context.log.unsupported(`an instruction that the ${this.model} lacks, at ${hex(this.pc)}`);
    }
    engine.probes.onException?.(reportOfEntry(this, exception, detail));
    enterException(this, exception);
  }

  /** Takes a data abort or a prefetch abort. */
  abort(address: number, access: Access, status: number): void {
    const { cp15 } = this;
    if (access === Access.Fetch) {
      cp15.ifsr.low = status & LongFault.Format ? status : status & 0xf;
      cp15.ifar.low = address;
      this.raise(Exception.PrefetchAbort);
    } else {
      cp15.dfsr.low = status | (access === Access.Write && this.features & Feature.V6 ? WRITE_NOT_READ : 0);
      cp15.dfar.low = address;
      this.raise(Exception.DataAbort);
    }
  }

  alignmentFault(address: number, access: Access): void {
    this.abort(address, access, this.mmu.longDescriptors ? LongFault.Alignment : Fault.Alignment);
  }

  private translate(translation: Translation): boolean {
    const fault = this.walk(translation);
    if (fault) this.abort(translation.low, translation.access, fault);
    return fault === Fault.None;
  }

  /** Before ARMv6 a misaligned access is no fault, but it is rare, so the instruction starts again in a slower form. */
  private misaligned({ low, access }: Translation): void {
    const { engine } = this;
    engine.leave();
    if (this.cp15.sctlr.low & (Sctlr.A | Sctlr.U) || engine.mode & Mode.Realign) this.alignmentFault(low, access);
    else engine.mode |= Mode.Realign;
  }

  private poll(): number {
    const { state, regs } = this;
    const { bytes } = this.context.memory;
    const due = regs.raised.low & ~regs.status.low;
    if (state.sleep !== Sleep.Awake) {
      const woken = state.sleep === Sleep.UntilEvent ? due || bytes[this.event] : regs.raised.low;
      if (!woken || state.sleep === Sleep.PoweredOff) return Readiness.Idle;
      if (state.sleep === Sleep.UntilEvent) bytes[this.event] = 0;
      state.sleep = Sleep.Awake;
    }
    if (due) this.raise(due & Psr.F ? Exception.Fiq : Exception.Irq);
    // Taking an IRQ leaves FIQ as it was, and taking an FIQ masks both, so nothing more is due.
    return Readiness.Run;
  }

  private line(mask: Psr): InterruptLine {
    return {
      set: (level) => {
        const { raised, status } = this.regs;
        raised.low = level ? raised.low | mask : raised.low & ~mask;
        if (level && !(status.low & mask)) this.engine.poll();
      },
    };
  }
}
