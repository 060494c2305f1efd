/** Adjustments for binary-coded decimal. */
import type { I32 } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import type { Int } from "../emit/integers.ts";
import { Flag, Gpr } from "../interface.ts";

function al(e: Emitter): I32 {
  return e.gpr(Gpr.AX, 1).low().and(0xff);
}

function lowDigitOverflowed(e: Emitter): I32 {
  return al(e).and(15).gtU(9).or(e.flags.all().and(Flag.AF).ne(0));
}

/** Sets ZF, SF and PF from the low byte of `result`, and CF and AF as given. */
function finish(e: Emitter, size: number, result: Int, carry?: I32, adjust?: I32): void {
  e.setGpr(Gpr.AX, size, result);
  e.flags.setResult(result, 1);
  e.flags.logic();
  if (carry && adjust) e.flags.setAll(e.flags.all().or(carry).or(adjust.mul(Flag.AF)));
}

/** @param sign 1 after an addition, -1 after a subtraction. */
function packed(sign: number): Semantics {
  return (e) => {
    const low = lowDigitOverflowed(e);
    const high = al(e).gtU(0x99).or(e.flags.carry());
    const partial = al(e).add(low.mul(6 * sign));
    finish(e, 1, partial.add(high.mul(0x60 * sign)), high.or(partial.gtU(0xff)), low);
  };
}

function unpacked(sign: number): Semantics {
  return (e) => {
    const carry = lowDigitOverflowed(e);
    finish(
      e,
      2,
      e
        .gpr(Gpr.AX, 2)
        .add(carry.mul(0x106 * sign))
        .and(0xff0f),
      carry,
      carry,
    );
  };
}

export const decimal = [
  instruction("daa", "27 i64", packed(1)),
  instruction("das", "2f i64", packed(-1)),
  instruction("aaa", "37 i64", unpacked(1)),
  instruction("aas", "3f i64", unpacked(-1)),
  instruction("aam Ib", "d4 i64", (e) => {
    const base = e.fields.immediate & 0xff;
    if (base === 0) e.fault(Vector.DE);
    else finish(e, 2, al(e).divU(base).shl(8).or(al(e).remU(base)));
  }),
  instruction("aad Ib", "d5 i64", (e) => {
    finish(e, 2, e.gpr(Gpr.AX, 2).shrU(8).mul(e.fields.immediate).add(al(e)).and(0xff));
  }),
];
