import type { Cpu, CpuContext, CpuEvent, CpuRegister, Disassembly } from "../../core/cpu.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import type { NamedAddress } from "../../core/symbols.ts";
import { Access, Engine, Readiness, type Register, type Translation, Type } from "../../dyntrans/index.ts";
import { mipsAddress } from "./address.ts";
import { type Exception, Mode, Space } from "./bits.ts";
import { Counter } from "./counter.ts";
import { Cp0 } from "./cp0.ts";
import { Decoder } from "./decoder.ts";
import type { Departures } from "./departures.ts";
import { disassemble } from "./disassembler.ts";
import { trailOf } from "./event-report.ts";
import { Exceptions } from "./exceptions.ts";
import { Fpu } from "./fpu/fpu.ts";
import { declareHelpers } from "./helpers.ts";
import { IsolatedCache } from "./isolated-cache.ts";
import { Mmu } from "./mmu.ts";
import { has, Isa, type MipsModel } from "./models.ts";
import { declareRegisters, GPR_NAMES, type Registers, setWord } from "./registers.ts";
import { Lookup } from "./tlb.ts";

export { firmwareCallWord } from "./instructions/system.ts";

const RESET_VECTOR = 0xbfc0_0000;

export interface MipsOptions {
  readonly model: MipsModel;
  readonly bigEndian: boolean;
  /** How many instructions pass before an interrupt line that stays raised is taken again. Hardware has 0. */
  readonly retakeDelay?: number;
  /** False for the simplified MIPS that SPIM and MARS teach, whose branches take effect at once. */
  readonly delaySlots?: boolean;
  readonly departures?: Departures;
}

/** Stands in for a kernel, when a program runs without one. */
export interface Supervisor {
  /** In place of the MMU; see `Guest.translate`. */
  translate(translation: Translation): boolean;
  /** `pc` is at the instruction that raised it. Returns false to let the CPU go to its vector after all. */
  exception(code: Exception): boolean;
}

/** A MIPS CPU, from the R2000 to MIPS64 release 2. */
export class MipsCpu implements Cpu {
  readonly family = "mips";
  readonly model: string;
  readonly spec: MipsModel;
  readonly bigEndian: boolean;
  readonly delaySlots: boolean;
  readonly departures: Departures;
  readonly index: number;
  readonly state;
  readonly registers: readonly CpuRegister[];

  readonly engine: Engine;
  readonly core: Registers;
  readonly cp0: Cp0;
  readonly mmu: Mmu;
  readonly exceptions: Exceptions;
  readonly counter: Counter;
  readonly cache: IsolatedCache;
  readonly fpu: Fpu;
  readonly helpers: ReturnType<typeof declareHelpers>;

  /** What the instruction made by `firmwareCallWord` runs. Without it, that instruction is reserved. */
  firmwareCall: ((code: number) => void) | undefined;
  supervisor: Supervisor | undefined;

  constructor(context: CpuContext, options: MipsOptions) {
    const { model, bigEndian, retakeDelay = 0, delaySlots = true, departures = {} } = options;
    const native = has(model, Isa.III) ? Type.I64 : Type.I32;
    this.model = model.name;
    this.spec = model;
    this.bigEndian = bigEndian;
    this.delaySlots = delaySlots;
    this.departures = departures;
    this.index = context.index;
    this.engine = new Engine(context, native, {
      beginBlock: (ir) => decoder.beginBlock(ir),
      decode: (_, code) => decoder.decode(code),
      suspend: () => decoder.suspend(),
      translate: (translation) => (this.supervisor ?? this.mmu).translate(translation),
      misaligned: (translation) => this.mmu.fault(Lookup.AddressError, translation),
      poll: () => (this.state.halted ? Readiness.Idle : this.exceptions.poll()),
    });
    this.core = declareRegisters(this.engine, native);
    this.cp0 = new Cp0(this, context.index);
    this.mmu = new Mmu(this);
    this.exceptions = new Exceptions(this, retakeDelay);
    this.counter = new Counter(this, context.clock, context.frequency);
    this.cache = new IsolatedCache(this);
    this.fpu = new Fpu(this);
    this.helpers = declareHelpers(this);
    const decoder = new Decoder(this);
    this.registers = this.listRegisters();
    this.state = defineState(1, {
      registers: this.engine.state,
      halted: false as boolean,
      tlb: this.mmu.tlb.state,
      exceptions: this.exceptions.state,
      counter: this.counter.state,
      cache: has(model, Isa.R3000) ? this.cache.state : {},
    });
  }

  reset(): void {
    this.cp0.reset();
    setWord(this.engine.pc, RESET_VECTOR);
    this.counter.write(0);
    if (has(this.spec, Isa.R3000)) this.counter.setRunning(false);
  }

  restored(): void {
    this.engine.tlb.flush();
    this.cp0.updateMode();
  }

  get pc(): bigint {
    return this.engine.programCounter;
  }

  /** In a firmware call, this ends the instruction. */
  set pc(address: bigint) {
    this.engine.leave();
    this.engine.pc.big = address;
    this.engine.mode &= ~Mode.DelaySlot;
  }

  get instructions(): number {
    return this.engine.instructions;
  }

  get statistics(): Readonly<Record<string, number>> {
    return this.engine.statistics;
  }

  /** A halted CPU runs nothing, and no interrupt wakes it. */
  get halted(): boolean {
    return this.state.halted;
  }

  set halted(halted: boolean) {
    this.state.halted = halted;
    this.engine.poll();
  }

  run(budget: number): number {
    return this.engine.run(budget);
  }

  stop(): void {
    this.engine.stop();
  }

  /** The input that sets bit IP2 to IP7 of Cause. */
  interrupt(line: number): InterruptLine {
    return { set: (raised) => this.exceptions.setLine(line, raised) };
  }

  /** Unsigned, and as wide as the CPU. */
  gpr(number: number): bigint {
    return this.registers[number].read();
  }

  setGpr(number: number, value: bigint): void {
    if (number !== 0) this.core.gpr[number].big = value;
  }

  physicalAddress(virtual: bigint): number | undefined {
    const translation = this.engine.memory.askAbout(virtual, Access.Read, Space.Kernel);
    return this.mmu.lookUp(translation) === Lookup.Found ? translation.physical : undefined;
  }

  disassemble(bytes: Uint8Array, address: bigint): Disassembly {
    const word = new DataView(bytes.buffer, bytes.byteOffset).getInt32(0, !this.bigEndian);
    return { text: disassemble(word, address, this.spec), length: 4 };
  }

  /** A value as wide as the CPU. */
  unsigned(value: bigint): bigint {
    return BigInt.asUintN(this.engine.pc.type === Type.I64 ? 64 : 32, value);
  }

  symbolAddress({ address }: NamedAddress): bigint {
    return this.unsigned(mipsAddress(address));
  }

  trail(): CpuEvent[] {
    return trailOf(this);
  }

  private listRegisters(): CpuRegister[] {
    const { core, cp0 } = this;
    const bitsOf = ({ type }: Register): number => (type === Type.I64 ? 64 : 32);
    const plain = (name: string, register: Register, write: CpuRegister["write"]): CpuRegister => {
      const bits = bitsOf(register);
      return { name, bits, read: () => BigInt.asUintN(bits, register.big), write };
    };
    return [
      ...GPR_NAMES.map((name, number) => plain(name, core.gpr[number], (value) => this.setGpr(number, value))),
      ...(["hi", "lo"] as const).map((name) => plain(name, core[name], (value) => (core[name].big = value))),
      { ...plain("pc", this.engine.pc, (value) => (this.pc = value)), read: () => this.pc },
      ...[...cp0.table.values()].map((register) => ({
        name: register.name.toLowerCase(),
        bits: bitsOf(register.storage),
        read: () => cp0.read(register),
        write: (value: bigint) => cp0.write(register, value),
      })),
      ...this.fpu.listRegisters(),
    ];
  }
}
