/** The bits of the status and control words. MXCSR has the same exceptions and rounding modes. */
import { Flag, Rounding } from "../../float/index.ts";

/** Intel SDM 1, 8.1.3. */
export enum Status {
  Exceptions = 0x3f,
  StackFault = 1 << 6,
  ErrorSummary = 1 << 7,
  C0 = 1 << 8,
  C1 = 1 << 9,
  C2 = 1 << 10,
  C3 = 1 << 14,
  Busy = 1 << 15,
  Conditions = C0 | C1 | C2 | C3,
  /** All but TOP and the two bits that follow from the rest. */
  Kept = Exceptions | StackFault | Conditions,
}

/** The six exceptions: flags in the status word, and masks in the control word. They are numbered as `Flag` is. */
export const EXCEPTIONS: number = Status.Exceptions;

/** Intel SDM 1, 8.1.5. */
export enum Control {
  AlwaysSet = 1 << 6,
  Precision = 3 << 8,
  Rounding = 3 << 10,
  Writable = 0x1f3f,
  Initial = 0x037f,
}

export const TOP_SHIFT = 11;
export const PRECISION_SHIFT = 8;
export const ROUNDING_SHIFT = 10;

/** By the precision control field. The second is reserved. */
export const PRECISIONS = [24, 64, 53, 64];

/** By the rounding control field, of MXCSR or of the x87. */
export const ROUNDINGS = [Rounding.NearestEven, Rounding.Down, Rounding.Up, Rounding.TowardZero];

/** The exceptions that are found in the operands, before there is a result. */
export const PRE_COMPUTATION = Flag.Invalid | Flag.DenormalInput | Flag.DivideByZero;
