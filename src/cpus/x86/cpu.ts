import { lowWord, merge, sizeMask } from "../../core/bits.ts";
import type { Bus } from "../../core/bus.ts";
import type { CpuContext, CpuEvent, CpuRegister, Disassembly } from "../../core/cpu.ts";
import { type InterruptLine, unconnected } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import type { NamedAddress } from "../../core/symbols.ts";
import { Access, Engine, SPACE_MASK, type Translation, Type } from "../../dyntrans/index.ts";
import { Attribute, Cr0, Efer, IOPL_SHIFT, Vector } from "./architecture.ts";
import { disassemble } from "./decode/disassembler.ts";
import { Emitter } from "./emit/emitter.ts";
import { readStatusFlags } from "./flags.ts";
import { opcodeMaps } from "./instructions/index.ts";
import { Flag, type InterruptSource, type Seg, type SegmentState, type X86, type X86Options } from "./interface.ts";
import { CPL_SHIFT, codeSize, Mode, modeOf } from "./mode.ts";
import { listRegisters } from "./register-list.ts";
import { Registers } from "./registers.ts";
import { Sse } from "./sse/unit.ts";
import { ControlRegisters } from "./system/control-registers.ts";
import { DebugUnit } from "./system/debug.ts";
import { Events } from "./system/events.ts";
import { Mmu } from "./system/mmu.ts";
import { ModelSpecificRegisters } from "./system/msrs.ts";
import { initialize } from "./system/reset.ts";
import { loadFlags } from "./system/rflags.ts";
import { Segments } from "./system/segments.ts";
import { X87 } from "./x87/unit.ts";

/** Stands in for a kernel, when a program runs without one. See also `enterFlatMode`. */
export interface Supervisor {
  /** In place of the MMU; see `Guest.translate`. It reports a fault with `cpu.events.raise`. */
  translate(translation: Translation): boolean;
  /** SYSCALL has set RCX and R11, and `pc` is past it. */
  systemCall(): void;
  /** `pc` is at the instruction that raised it, even for INT3. Returns false to let the CPU use its IDT after all. */
  exception(vector: Vector, errorCode: number): boolean;
}

/** An x86-64 CPU. `X86` documents what boards use; the rest is for its own parts. */
export class X86Cpu implements X86 {
  readonly family = "x86";
  readonly model = "x86-64-v2";
  readonly bigEndian = false;
  readonly index: number;
  readonly cpuCount: number;
  readonly state;
  readonly registers: readonly CpuRegister[];

  readonly ports: Bus;
  readonly intr: InterruptLine = { set: (raised) => this.events.setIntr(raised) };
  readonly nmi: InterruptLine = { set: (raised) => this.events.setNmi(raised) };
  readonly a20: InterruptLine = { set: (open) => this.mmu.setA20(open) };
  floatError = unconnected;
  interruptSource: InterruptSource = { acknowledge: () => 0 };
  firmwareCall: ((code: number) => boolean) | undefined;
  supervisor: Supervisor | undefined;

  readonly engine: Engine<Type.I64>;
  readonly regs: Registers;
  readonly events = new Events(this);
  readonly segments = new Segments(this);
  readonly controls = new ControlRegisters(this);
  readonly debug = new DebugUnit(this);
  readonly mmu: Mmu;
  readonly msrs: ModelSpecificRegisters;
  readonly x87: X87;
  readonly sse: Sse;

  constructor(
    readonly context: CpuContext,
    { ports, cpuCount = 1 }: X86Options,
  ) {
    this.index = context.index;
    this.cpuCount = cpuCount;
    this.ports = ports;
    this.engine = new Engine(context, Type.I64, {
      beginBlock: (ir) => emitter.beginBlock(ir),
      decode: (_, code) => emitter.translate(code),
      translate: (translation) => (this.supervisor ?? this.mmu).translate(translation),
      misaligned: () => this.events.raise(this.engine.mode & Mode.AlignmentCheck ? Vector.AC : Vector.GP),
      poll: () => this.events.poll(),
    });
    this.regs = new Registers(this.engine);
    this.mmu = new Mmu(this);
    this.msrs = new ModelSpecificRegisters(this);
    this.x87 = new X87(this);
    this.sse = new Sse(this);
    const emitter = new Emitter(this, opcodeMaps());
    this.registers = listRegisters(this);

    this.regs.cr0.low = Cr0.CD | Cr0.NW;
    this.x87.reset();
    this.sse.reset();
    this.initialize();
    this.state = defineState(1, {
      registers: this.engine.state,
      events: this.events.state,
      mmu: this.mmu.state,
      msrs: this.msrs.state,
    });
  }

  restored(): void {
    this.mmu.flush();
  }

  // Running

  get instructions(): number {
    return this.engine.instructions;
  }

  get statistics(): Readonly<Record<string, number>> {
    return this.engine.statistics;
  }

  get halted(): boolean {
    return this.events.state.halted;
  }

  set halted(halted: boolean) {
    this.events.state.halted = halted;
    this.engine.poll();
  }

  run(budget: number): number {
    return this.engine.run(budget);
  }

  stop(): void {
    this.engine.stop();
  }

  init(): void {
    this.events.init();
  }

  startUp(vector: number): void {
    this.events.startUp(vector);
  }

  /** Carries out INIT at once. */
  initialize(): void {
    initialize(this);
  }

  /** Ends the current instruction, if any, with `ip` back at its start. */
  leave(): void {
    this.engine.leave();
    this.engine.mode &= ~Mode.Shadows;
  }

  /** Like `leave`, for an instruction of `length` bytes that transfers control. Returns the offset after it. */
  leaveWithNextIp(length: number): bigint {
    this.leave();
    return this.ip + BigInt(length);
  }

  /** Goes on at an offset in CS, after a change to segments or flags. */
  resumeAt(ip: bigint): void {
    const { pc } = this.engine;
    this.updateMode();
    pc.big = ip;
    if (this.is64Bit) return;
    pc.low += this.regs.cs.base.low;
    pc.high = 0;
  }

  // The mode

  /** Must follow a change to anything that `modeOf` reads. */
  updateMode(): void {
    this.engine.mode = modeOf(this) | (this.engine.mode & Mode.Shadows);
  }

  get longModeActive(): boolean {
    return (this.regs.efer.low & Efer.LMA) !== 0;
  }

  get is64Bit(): boolean {
    return !(this.engine.mode & Mode.Narrow);
  }

  /** Neither real nor virtual-8086 mode. */
  get isProtected(): boolean {
    return (this.engine.mode & Mode.Protected) !== 0;
  }

  get cpl(): number {
    return (this.engine.mode & Mode.Cpl) >> CPL_SHIFT;
  }

  get iopl(): number {
    return (this.regs.flags.low & Flag.IOPL) >> IOPL_SHIFT;
  }

  /** The address space of the running code, for helpers that use `engine.memory`. */
  get space(): number {
    return this.engine.mode & SPACE_MASK;
  }

  // State

  get pc(): bigint {
    return this.is64Bit ? this.engine.programCounter : BigInt.asUintN(32, this.engine.programCounter);
  }

  set pc(address: bigint) {
    this.leave();
    this.engine.pc.big = address;
  }

  get ip(): bigint {
    return this.is64Bit ? this.pc : BigInt((lowWord(this.pc) - this.regs.cs.base.low) >>> 0);
  }

  set ip(ip: bigint) {
    this.leave();
    this.resumeAt(ip);
  }

  get flags(): number {
    return this.regs.flags.low | readStatusFlags(this.regs.status);
  }

  set flags(flags: number) {
    loadFlags(this, flags, -1);
    this.updateMode();
    if (flags & this.regs.intr.low) this.engine.poll();
  }

  gpr(index: number): bigint {
    return this.regs.gpr[index].big;
  }

  setGpr(index: number, value: bigint): void {
    this.regs.gpr[index].big = value;
  }

  read(index: number, size: number): number {
    return (this.regs.gpr[index].low & sizeMask(size)) >>> 0;
  }

  write(index: number, size: number, value: number): void {
    const register = this.regs.gpr[index];
    register.low = merge(register.low, value, sizeMask(size));
    if (size === 4) register.high = 0;
  }

  segment(which: Seg): SegmentState {
    return this.regs.segments[which].save();
  }

  setSegment(which: Seg, { selector, base, limit, attributes }: SegmentState): void {
    const { ip } = this;
    const segment = this.regs.segments[which];
    segment.selector.low = selector;
    segment.base.big = base;
    segment.describe(limit, attributes & Attribute.All, this.isProtected);
    this.ip = ip;
  }

  setRealSegment(which: Seg, selector: number): void {
    const { ip } = this;
    this.regs.segments[which].loadReal(selector & 0xffff);
    this.ip = ip;
  }

  control(index: number): bigint {
    return this.controls.read(index);
  }

  setControl(index: number, value: bigint): void {
    this.controls.write(index, value);
  }

  msr(index: number): bigint | undefined {
    return this.msrs.read(index);
  }

  setMsr(index: number, value: bigint): boolean {
    return this.msrs.write(index, value);
  }

  physicalAddress(virtual: bigint): number | undefined {
    const translation = this.engine.memory.askAbout(virtual, Access.Read, this.segments.systemSpace);
    return this.mmu.peek(translation) ? translation.physical : undefined;
  }

  disassemble(bytes: Uint8Array, address: bigint): Disassembly {
    const ip = this.is64Bit ? address : BigInt.asUintN(32, address - this.regs.cs.base.big);
    return disassemble(opcodeMaps(), bytes, ip, codeSize(this.engine.mode));
  }

  symbolAddress({ address }: NamedAddress): bigint {
    return address;
  }

  trail(): CpuEvent[] {
    return this.events.trail();
  }
}
