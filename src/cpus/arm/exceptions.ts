import { Sctlr } from "./cp15.ts";
import type { ArmCpu } from "./cpu.ts";
import { advanceIt, itOf, LR, Mode, ProcessorMode, Psr, withIt } from "./psr.ts";

/** Each is numbered by its place among the vectors. */
export enum Exception {
  Reset,
  Undefined,
  SupervisorCall,
  PrefetchAbort,
  DataAbort,
  Irq = 6,
  Fiq,
}

interface Entry {
  readonly mode: ProcessorMode;
  readonly masks: number;
  /** What LR is past the instruction's address, in ARM and in Thumb state (table B1-7). */
  readonly link: readonly [number, number];
}

export const ENTRIES: Readonly<Record<Exception, Entry>> = {
  [Exception.Reset]: { mode: ProcessorMode.Supervisor, masks: Psr.A | Psr.I | Psr.F, link: [0, 0] },
  [Exception.Undefined]: { mode: ProcessorMode.Undefined, masks: Psr.I, link: [4, 2] },
  [Exception.SupervisorCall]: { mode: ProcessorMode.Supervisor, masks: Psr.I, link: [0, 0] },
  [Exception.PrefetchAbort]: { mode: ProcessorMode.Abort, masks: Psr.A | Psr.I, link: [4, 4] },
  [Exception.DataAbort]: { mode: ProcessorMode.Abort, masks: Psr.A | Psr.I, link: [8, 8] },
  [Exception.Irq]: { mode: ProcessorMode.Irq, masks: Psr.A | Psr.I, link: [4, 4] },
  [Exception.Fiq]: { mode: ProcessorMode.Fiq, masks: Psr.A | Psr.I | Psr.F, link: [4, 4] },
};

const HIGH_VECTORS = 0xffff_0000;

/** Moves past the instruction that was just left, as if it had finished. */
export function skipInstruction({ engine }: ArmCpu, length: number): void {
  engine.pc.low += length;
  engine.mode = withIt(engine.mode, advanceIt(itOf(engine.mode)));
}

/** B1.8.5 to B1.9.12. The program counter is at the instruction concerned or, for a call, past it. */
export function enterException({ engine, regs, cp15 }: ArmCpu, exception: Exception): void {
  const { mode, masks, link } = ENTRIES[exception];
  const sctlr = cp15.sctlr.low;
  const { cpsr } = regs;
  const order = sctlr & Sctlr.EE ? Psr.E : 0;
  regs.setStatus((cpsr & ~(Psr.M | Psr.E)) | mode | masks | order);
  regs.spsr.low = cpsr;
  regs.r[LR].low = engine.pc.low + link[cpsr & Psr.T ? 1 : 0];
  engine.mode = (engine.mode & ~(Mode.Thumb | Mode.It | Mode.Realign)) | (sctlr & Sctlr.TE ? Mode.Thumb : 0);
  engine.pc.low = (sctlr & Sctlr.V ? HIGH_VECTORS : cp15.vbar.low) + 4 * exception;
}
