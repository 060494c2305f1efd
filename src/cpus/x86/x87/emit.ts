/** IR for the parts of the x87's state that MMX and FXSAVE reach too. */
import type { I32 } from "../../../dyntrans/index.ts";
import { Cr0, Vector } from "../architecture.ts";
import type { Emitter } from "../emit/emitter.ts";
import { helper } from "../helper.ts";
import { Mode } from "../mode.ts";
import { REGISTER_COUNT, REGISTER_STRIDE } from "./unit.ts";
import { Control, EXCEPTIONS, Status, TOP_SHIFT } from "./words.ts";

/** Without CR0.NE, the error goes out on FERR#, and the PC turns it into IRQ 13 (Intel SDM 1, 8.7). */
const reportError = helper([], (cpu) => {
  if (cpu.regs.cr0.low & Cr0.NE) cpu.events.raise(Vector.MF);
  else cpu.floatError.set(true);
});

/** Raises #NM and returns false if the kernel has taken the unit away. */
export function isAvailable(e: Emitter): boolean {
  if (e.mode & (Mode.EmulateFloat | Mode.TaskSwitched)) e.fault(Vector.NM);
  return !e.ir.ended;
}

function pendingErrors({ ir, cpu }: Emitter): I32 {
  return ir.get(cpu.x87.control).not().and(ir.get(cpu.x87.status)).and(EXCEPTIONS);
}

/** An unmasked exception is taken at the next instruction that waits. */
export function wait(e: Emitter): void {
  e.ir.rarely(pendingErrors(e), () => e.observe(reportError));
}

export function statusWord(e: Emitter): I32 {
  const { status, top } = e.cpu.x87;
  const summary = pendingErrors(e).select(Status.ErrorSummary | Status.Busy, 0);
  return e.ir.get(status).or(e.ir.get(top).shl(TOP_SHIFT)).or(summary);
}

export function setStatusWord({ ir, cpu }: Emitter, word: I32): void {
  ir.set(cpu.x87.status, word.and(Status.Kept));
  ir.set(cpu.x87.top, word.bits(TOP_SHIFT + 2, TOP_SHIFT));
}

export function setControlWord({ ir, cpu }: Emitter, word: I32): void {
  ir.set(cpu.x87.control, word.and(Control.Writable).or(Control.AlwaysSet));
}

/** The number of the register that is ST(i). */
export function physical({ ir, cpu }: Emitter, i: number): I32 {
  const top = ir.get(cpu.x87.top);
  return i === 0 ? top : top.add(i).and(REGISTER_COUNT - 1);
}

/** Where ST(i) is in the register file. */
export function placeOf(e: Emitter, i: number): I32 {
  return physical(e, i).mul(REGISTER_STRIDE);
}
