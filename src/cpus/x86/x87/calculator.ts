import { merge } from "../../../core/bits.ts";
import { EXTENDED, Flag, SoftFloat, X87_RULES } from "../../float/index.ts";
import type { X87 } from "./unit.ts";
import {
  Control,
  EXCEPTIONS,
  PRE_COMPUTATION,
  PRECISION_SHIFT,
  PRECISIONS,
  ROUNDING_SHIFT,
  ROUNDINGS,
  Status,
} from "./words.ts";

/** The masked response to an invalid operation. */
export const INDEFINITE = X87_RULES.defaultNan(EXTENDED);
export const UNITY = EXTENDED.pack(false, EXTENDED.bias, EXTENDED.integerBit);

/** Carries out one instruction in software: its use of the stack, and its exceptions (Intel SDM 1, 8.5). */
export class Calculator {
  readonly soft = new SoftFloat(X87_RULES);
  /** The bits of the status word that tell of a stack fault. */
  private stackFault = 0;

  constructor(readonly unit: X87) {}

  begin(): this {
    const { soft } = this;
    const control = this.unit.controlWord;
    soft.flags = this.stackFault = 0;
    soft.rounding = ROUNDINGS[(control & Control.Rounding) >> ROUNDING_SHIFT];
    soft.precision = PRECISIONS[(control & Control.Precision) >> PRECISION_SHIFT];
    soft.wrapped = this.unmasked;
    return this;
  }

  get unmasked(): number {
    return ~this.unit.controlWord & EXCEPTIONS;
  }

  st(i: number): bigint {
    return this.unit.st(i);
  }

  /** Whether ST(i) and ST(j) hold something. If not, the stack underflows. */
  has(i: number, j = i): boolean {
    return !(this.unit.isEmpty(i) || this.unit.isEmpty(j)) || this.fault(Status.StackFault);
  }

  /** Whether there is room to push. If not, the stack overflows. */
  hasRoom(): boolean {
    return this.unit.isEmpty(-1) || this.fault(Status.StackFault | Status.C1);
  }

  /** Whether one of these exceptions has been raised, and is unmasked. */
  traps(exceptions: number): boolean {
    return (this.soft.flags & this.unmasked & exceptions) !== 0;
  }

  /** Puts the flags and C1 in the status word. Returns false if one of `cancelling` traps, which leaves no result. */
  report(cancelling = PRE_COMPUTATION): boolean {
    const { soft, unit } = this;
    const cancelled = this.traps(cancelling);
    if (cancelled) soft.flags &= cancelling;
    const roundedUp = soft.flags & Flag.RoundedUp ? Status.C1 : 0;
    unit.status.low = (unit.status.low & ~Status.C1) | (soft.flags & EXCEPTIONS) | roundedUp | this.stackFault;
    return !cancelled;
  }

  setConditions(bits: number, which: number): void {
    this.unit.status.low = merge(this.unit.status.low, bits, which);
  }

  set(i: number, value: bigint): void {
    this.unit.setSt(i, value);
    this.unit.setInUse(i, true);
  }

  push(value: bigint): void {
    this.unit.top.low = this.unit.physical(-1);
    this.set(0, value);
  }

  pop(count = 1): void {
    for (let i = 0; i < count; i++) {
      this.unit.setInUse(0, false);
      this.unit.top.low = this.unit.physical(1);
    }
  }

  /** Ends an instruction whose result goes to ST(i). */
  finish(i: number, result: bigint, pops = 0): void {
    if (!this.report()) return;
    this.set(i, result);
    this.pop(pops);
  }

  private fault(bits: number): false {
    this.soft.flags |= Flag.Invalid;
    this.stackFault = bits;
    return false;
  }
}
