import { type F64, type I32, type I64, Type } from "../../../dyntrans/index.ts";
import { Vector } from "../architecture.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import type { Operand } from "../decode/operand.ts";
import type { Emitter } from "../emit/emitter.ts";
import { type Int, signExtended, signed, unsigned, zeroExtended } from "../emit/integers.ts";
import { helper } from "../helper.ts";
import { Gpr } from "../interface.ts";

/** A value of `size` bytes, as an i64 of the same number. */
function widen(e: Emitter, value: Int, size: number, isSigned: boolean): I64 {
  return isSigned ? signExtended(signed(e.ir, value, size)) : zeroExtended(unsigned(e.ir, value, size));
}

function exceeds(e: Emitter, value: I64, size: number, isSigned: boolean): I32 {
  return widen(e, value.low(), size, isSigned).ne(value);
}

/** The two halves of a double-width value go to AL and AH, or to rAX and rDX. */
function setPair(e: Emitter, size: number, low: Int, high: Int): void {
  e.setGpr(Gpr.AX, size, low);
  if (size === 1) e.setHighByte(Gpr.AX, high);
  else e.setGpr(Gpr.DX, size, high);
}

function wideMultiply(isSigned: boolean): Semantics {
  return (e, source) => {
    const size = e.sizeOf(source);
    const right = widen(e, e.read(source), size, isSigned);
    const left = widen(e, e.gpr(Gpr.AX, size), size, isSigned);
    const product = left.mul(right);
    if (size === 8) {
      const high: I64 = e.ir.op(isSigned ? "i64.mul_high_s" : "i64.mul_high_u", left, right);
      setPair(e, size, product, high);
      e.flags.setResult(product, size);
      e.flags.overflowed(high.ne(isSigned ? product.shrS(63) : 0));
    } else {
      setPair(e, size, product.low(), product.shrU(8 * size).low());
      e.flags.setResult(product.low(), size);
      e.flags.overflowed(exceeds(e, product, size, isSigned));
    }
  };
}

/**
 * A product that has wrapped is off by a multiple of 2^64, which dwarfs any rounding. So floating point tells
 * exactly, in a third of the operations that the upper half of the product takes.
 */
function hasWrapped({ ir }: Emitter, left: I64, right: I64, product: I64): I32 {
  const float = (value: I64): F64 => ir.op("f64.convert_i64_s", value);
  return ir.op("f64.gt", ir.op("f64.abs", float(left).mul(float(right)).sub(float(product))), 2 ** 63);
}

function multiply(e: Emitter, target: Operand, first: Operand, second: Operand): void {
  const { size } = e;
  const left = e.readSigned(first);
  const right = e.readSigned(second);
  const product = left.mul(right);
  const overflow =
    size === 8
      ? hasWrapped(e, left as I64, right as I64, product as I64)
      : exceeds(e, signExtended(left).mul(signExtended(right)), size, true);
  e.writeResult(target, product);
  e.flags.overflowed(overflow);
}

const divideSigned128 = helper([Type.I64], (cpu, bits) => {
  const dividend = BigInt.asIntN(128, (cpu.gpr(Gpr.DX) << 64n) | cpu.gpr(Gpr.AX));
  const divisor = BigInt.asIntN(64, bits);
  const quotient = divisor === 0n ? undefined : dividend / divisor;
  if (quotient === undefined || BigInt.asIntN(64, quotient) !== quotient) return cpu.events.raise(Vector.DE);
  cpu.setGpr(Gpr.AX, quotient);
  cpu.setGpr(Gpr.DX, dividend % divisor);
});

/**
 * One step of long division in base 2^32. The divisor has its top bit set and exceeds `rest`,
 * so dividing by its upper half alone overshoots by at most 2 (Knuth, volume 2, 4.3.1).
 */
function divideStep(rest: I64, digit: I64, divisor: I64): [quotient: I64, remainder: I64] {
  const upper = divisor.shrU(32);
  const estimate = rest.divU(upper);
  const available = rest.sub(estimate.mul(upper)).shl(32).or(digit);
  const needed = estimate.mul(divisor.bits(31, 0));
  const overshoot = needed.gtU(available).select(needed.sub(available).gtU(divisor).add(1), 0).zeroExtend();
  return [estimate.sub(overshoot), available.sub(needed).add(overshoot.mul(divisor))];
}

/** Unsigned, for a quotient that is known to fit. Arbitrary-precision arithmetic lives on this. */
function divideLong(e: Emitter, high: I64, low: I64, divisor: I64): void {
  const shift = divisor.clz().low();
  const scaled = divisor.shl(shift);
  const lower = low.shl(shift);
  const upper = high.shl(shift).or(low.shrU(1).shrU(shift.not()));
  const [first, rest] = divideStep(upper, lower.shrU(32), scaled);
  const [second, remainder] = divideStep(rest, lower.bits(31, 0), scaled);
  setPair(e, 8, first.shl(32).or(second), remainder.shrU(shift));
}

/** The dividend as an i64. If it needs 128 bits, or the division may overflow, this finishes the instruction. */
function dividend64(e: Emitter, divisor: I64, isSigned: boolean): I64 {
  const low = e.gpr(Gpr.AX, 8) as I64;
  const high = e.gpr(Gpr.DX, 8) as I64;
  const isWide = high.ne(isSigned ? low.shrS(63) : 0);
  e.ir.rarely(isWide.or(isSigned ? divisor.add(1).leU(1) : divisor.eq(0)), () => {
    if (isSigned) {
      e.observe(divideSigned128, divisor);
    } else {
      e.faultIf(high.geU(divisor), Vector.DE);
      divideLong(e, high, low, divisor);
    }
    e.ir.next();
  });
  return low;
}

function narrowDividend(e: Emitter, size: number, isSigned: boolean): I64 {
  if (size === 1) return widen(e, e.gpr(Gpr.AX, 2), 2, isSigned);
  const high = widen(e, e.gpr(Gpr.DX, size), size, isSigned);
  return high.shl(8 * size).or(widen(e, e.gpr(Gpr.AX, size), size, false));
}

function divide(isSigned: boolean): Semantics {
  return (e, source) => {
    const size = e.sizeOf(source);
    const divisor = widen(e, e.read(source), size, isSigned);
    const dividend = size === 8 ? dividend64(e, divisor, isSigned) : narrowDividend(e, size, isSigned);
    const quotient = isSigned ? dividend.divS(divisor) : dividend.divU(divisor);
    const remainder = dividend.sub(quotient.mul(divisor));
    if (size === 8) {
      setPair(e, size, quotient, remainder);
    } else {
      e.faultIf(divisor.eq(0).or(exceeds(e, quotient, size, isSigned)), Vector.DE);
      setPair(e, size, quotient.low(), remainder.low());
    }
  };
}

export const multiplyAndDivide = [
  instruction("mul Eb", "f6 /4", wideMultiply(false)),
  instruction("mul Ev", "f7 /4", wideMultiply(false)),
  instruction("imul Eb", "f6 /5", wideMultiply(true)),
  instruction("imul Ev", "f7 /5", wideMultiply(true)),
  instruction("imul Gv,Ev", "0f af", (e, target, source) => multiply(e, target, target, source)),
  instruction("imul Gv,Ev,Iz", "69", multiply),
  instruction("imul Gv,Ev,Is", "6b", multiply),
  instruction("div Eb", "f6 /6", divide(false)),
  instruction("div Ev", "f7 /6", divide(false)),
  instruction("idiv Eb", "f6 /7", divide(true)),
  instruction("idiv Ev", "f7 /7", divide(true)),
];
