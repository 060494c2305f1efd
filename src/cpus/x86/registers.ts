import { type Engine, type Register, Type } from "../../dyntrans/index.ts";
import type { StatusRegisters } from "./flags.ts";
import { Seg } from "./interface.ts";
import { SegmentRegister } from "./system/segment-register.ts";

type Word = Register<Type.I32>;
type Quad = Register<Type.I64>;

/** The CPU's state that translated code can reach. */
export class Registers {
  readonly gpr: readonly Quad[];
  readonly status: StatusRegisters;
  /** RFLAGS without the status flags. */
  readonly flags: Word;
  /** `Flag.IF` while the INTR pin is raised, else 0. */
  readonly intr: Word;
  /** By `Seg`. */
  readonly segments: readonly SegmentRegister[];
  readonly cs: SegmentRegister;
  readonly ss: SegmentRegister;

  readonly cr0: Word;
  readonly cr2: Quad;
  readonly cr3: Quad;
  readonly cr4: Word;
  readonly efer: Word;
  readonly kernelGsBase: Quad;

  /** DR0 to DR3. */
  readonly breakpoints: readonly Quad[];
  readonly dr6: Word;
  readonly dr7: Word;
  /** The bits of DR6 that the current instruction has earned. They are reported once it ends. */
  readonly debugTraps: Word;

  constructor(engine: Engine<Type.I64>) {
    const word = (name: string): Word => engine.register(name, Type.I32);
    const quad = (name: string): Quad => engine.register(name, Type.I64);
    this.gpr = engine.registers("gpr", Type.I64, 16);
    this.status = { result: quad("flags.result"), operand: quad("flags.operand"), recipe: word("flags.recipe") };
    this.flags = word("flags");
    this.intr = word("intr");
    this.segments = Array.from({ length: Seg.IDTR + 1 }, (_, which) => new SegmentRegister(engine, Seg[which]));
    this.cs = this.segments[Seg.CS];
    this.ss = this.segments[Seg.SS];
    this.cr0 = word("cr0");
    this.cr2 = quad("cr2");
    this.cr3 = quad("cr3");
    this.cr4 = word("cr4");
    this.efer = word("efer");
    this.kernelGsBase = quad("kernelGsBase");
    this.breakpoints = engine.registers("dr", Type.I64, 4);
    this.dr6 = word("dr6");
    this.dr7 = word("dr7");
    this.debugTraps = word("debugTraps");
  }
}
