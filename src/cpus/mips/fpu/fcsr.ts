/** The FPU's control and status register (MD00082, section 5.6). */
import { Flag, Rounding } from "../../float/index.ts";

export enum Fcsr {
  RM = 3,
  Flags = 0x1f << 2,
  Enables = 0x1f << 7,
  Cause = 0x3f << 12,
  FCC0 = 1 << 23,
  FS = 1 << 24,
  FCC1To7 = 0x7f << 25,
}

/** The order of the bits within Flags, Enables and Cause. */
export enum Signal {
  Inexact = 1 << 0,
  Underflow = 1 << 1,
  Overflow = 1 << 2,
  DivideByZero = 1 << 3,
  Invalid = 1 << 4,
  /** Only a cause, and always enabled. */
  Unimplemented = 1 << 5,
}

export const FLAGS_SHIFT = 2;
export const ENABLES_SHIFT = 7;
export const CAUSE_SHIFT = 12;

/** The numbers by which `cfc1` and `ctc1` reach the registers. FCCR, FEXR and FENR are views of the FCSR. */
export enum Control {
  FIR = 0,
  /** Release 5 added these two. No model here has them. */
  UFR = 1,
  UNFR = 4,
  FCCR = 25,
  FEXR = 26,
  FENR = 28,
  FCSR = 31,
}

/** By `Fcsr.RM`. */
export const ROUNDINGS = [Rounding.NearestEven, Rounding.TowardZero, Rounding.Up, Rounding.Down];

export function conditionBit(code: number): number {
  return code === 0 ? Fcsr.FCC0 : 1 << (24 + code);
}

export function signalsOf(flags: number, fcsr: number): number {
  const underflow = (fcsr >> ENABLES_SHIFT) & Signal.Underflow ? Flag.Tiny : Flag.Underflow;
  return (
    (flags & Flag.Inexact ? Signal.Inexact : 0) |
    (flags & underflow ? Signal.Underflow : 0) |
    (flags & Flag.Overflow ? Signal.Overflow : 0) |
    (flags & Flag.DivideByZero ? Signal.DivideByZero : 0) |
    (flags & Flag.Invalid ? Signal.Invalid : 0)
  );
}
