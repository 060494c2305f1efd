import type { Rules } from "../float/index.ts";

/** What a teaching simulator does in place of what the chip does. Whatever is absent is the chip's. */
export interface Departures {
  /** The manual leaves HI and LO unpredictable after `mul`. This puts the product there. */
  readonly mulSetsHiLo?: boolean;
  /** Which divisions leave HI and LO alone: those by zero, or also that of 0x80000000 by 0xffffffff. */
  readonly skipsDivision?: "byZero" | "byZeroOrOverflowing";
  /** `sc` stores with or without an `ll`, and then sets its register to 1 or leaves it. */
  readonly scAlwaysStores?: "reporting" | "silently";
  /** A likely branch that is not taken skips an instruction even where there are no delay slots. */
  readonly likelyAlwaysSkips?: boolean;
  /** `bgezal` and `bltzal` leave $ra alone unless they branch. */
  readonly linksOnlyIfTaken?: boolean;
  /** `cvt.w` ignores the rounding mode. With "saturating", too low a number gives the least integer, and a NaN 0. */
  readonly cvtTruncates?: "plainly" | "saturating";
  /** `round.w` adds a half and truncates. */
  readonly roundAddsHalf?: boolean;
  /** A signaling comparison of a NaN traps even if Invalid is not enabled. */
  readonly unorderedTraps?: boolean;
  readonly floatRules?: Rules;
}
