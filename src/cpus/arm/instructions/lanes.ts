/** Pieces that the DSP and media instructions share. */
import type { I32, I64 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { Psr } from "../psr.ts";

/** One byte or halfword of a register, extended to a word. */
export function lane(value: I32, width: number, index: number, signed: boolean): I32 {
  const low = index * width;
  if (!signed) return value.bits(low + width - 1, low);
  return value.shl(32 - low - width).shrS(32 - width);
}

/** The word made of the low bits of two halfwords or four bytes. */
export function joinLanes(lanes: readonly I32[]): I32 {
  const width = 32 / lanes.length;
  return lanes.map((value, index) => value.and(2 ** width - 1).shl(index * width)).reduce((a, b) => a.or(b));
}

/** The nearest number that fits `width` bits. */
export function clamp(value: I32, width: number, signed: boolean): I32 {
  const most = 2 ** (signed ? width - 1 : width) - 1;
  const least = signed ? -most - 1 : 0;
  return value.gtS(most).select(most, value.ltS(least).select(least, value));
}

/** Sets the sticky Q flag if `saturated`, which is 0 or 1. */
export function noteSaturation({ ir, core }: Decoder, saturated: I32): void {
  ir.set(core.regs.status, ir.get(core.regs.status).or(saturated.select(Psr.Q, 0)));
}

/** The low word of a sum. Q is set if that is not all of it. */
export function wrapNoting(cpu: Decoder, sum: I64): I32 {
  noteSaturation(cpu, sum.ne(sum.shl(32).shrS(32)));
  return sum.low();
}
