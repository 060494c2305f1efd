import { type Builder, type Engine, type I32, type I64, type Register, Type } from "../../dyntrans/index.ts";
import { Psr } from "./psr.ts";

const INT_MIN = 1 << 31;
/** Upper halves for `left` that outweigh any `right`. */
const CARRY_SET = 2 ** 32;
const CARRY_CLEAR = -(2 ** 32);

/**
 * N, Z, C and V, kept so that a comparison stores its result and its operands, and works out no flag.
 *
 * - N is the sign of `result`, and Z says that its low word is zero.
 * - V is the overflow of the low word of `left`, less `right`.
 * - C says that all 64 bits of `left` are at least the unsigned `right`. So the upper word can decide C, and leave V be.
 */
export class FlagRegisters {
  readonly result: Register<Type.I64>;
  readonly left: Register<Type.I64>;
  readonly right: Register<Type.I32>;

  constructor(engine: Engine) {
    this.result = engine.register("flags.result", Type.I64);
    this.left = engine.register("flags.left", Type.I64);
    this.right = engine.register("flags.right", Type.I32);
  }

  /** In bits 31 to 28, as in a PSR. */
  get bits(): number {
    const { result, left, right } = this;
    const carry = left.high === 0 ? left.low >>> 0 >= right.low >>> 0 : left.high > 0;
    const overflow = ((left.low ^ right.low) & (left.low ^ (left.low - right.low))) < 0;
    return (result.high & Psr.N) | (result.low === 0 ? Psr.Z : 0) | (carry ? Psr.C : 0) | (overflow ? Psr.V : 0);
  }

  set bits(psr: number) {
    this.result.high = psr & Psr.N;
    this.result.low = psr & Psr.Z ? 0 : 1;
    this.left.high = psr & Psr.C ? 1 : -1;
    this.left.low = psr & Psr.V ? INT_MIN : 0;
    this.right.low = 1;
  }
}

/** The conditions, by their number, as comparisons of what was subtracted. MI, PL, VS and VC have none. */
const COMPARISONS = ["eq", "ne", "geU", "ltU", "", "", "", "", "gtU", "leU", "geS", "ltS", "gtS", "leS"] as const;

/** The flags while a block is translated. What the block has done to them makes its conditions cheaper. */
export class Flags {
  ir!: Builder;
  /** Goes up whenever a flag is set. */
  changes = 0;
  /** What N and Z come from, if this block set them. */
  private result: I32 | undefined;
  /** The operands, if all four flags come from one subtraction in this block. */
  private minuend: I32 | undefined;
  private subtrahend!: I32;
  private knownCarry: I32 | undefined;

  constructor(private readonly registers: FlagRegisters) {}

  forget(): void {
    this.result = this.minuend = this.knownCarry = undefined;
    this.changes++;
  }

  /** Sets N and Z. */
  setResult(result: I32): void {
    this.ir.set(this.registers.result, result.signExtend());
    this.result = result;
    this.minuend = undefined;
    this.changes++;
  }

  /** Sets C to a value that is 0 or 1. */
  setCarry(carry: I32): void {
    this.setLeft(this.ir.get(this.registers.left), carry);
  }

  /** Returns `a - b`, and sets all four flags from it. */
  subtract(a: I32, b: I32): I32 {
    const { ir, registers } = this;
    ir.set(registers.left, a.zeroExtend());
    ir.set(registers.right, b);
    const result = a.sub(b);
    this.setResult(result);
    this.minuend = a;
    this.subtrahend = b;
    this.knownCarry = undefined;
    return result;
  }

  /** Returns `a + b`, and sets all four flags from it. */
  add(a: I32, b: I32): I32 {
    const { ir } = this;
    // For all but two numbers, adding one sets the same flags as subtracting its negative.
    if (b.constant && b.constant !== INT_MIN) return this.subtract(a, ir.constant(Type.I32, -b.constant));
    const result = a.add(b);
    // Taking `b` away again overflows exactly when adding it did.
    this.setLeft(result.zeroExtend(), result.ltU(b), true);
    ir.set(this.registers.right, b);
    this.setResult(result);
    return result;
  }

  /** Returns `a + b + C`, and sets all four flags from it. */
  addWithCarry(a: I32, b: I32): I32 {
    const wide = a.zeroExtend().add(b.zeroExtend()).add(this.carry().zeroExtend());
    const result = wide.low();
    this.setCarryAndOverflow(wide.high(), a.xor(result).and(b.xor(result)));
    this.setResult(result);
    return result;
  }

  /** Sets all four flags from bits 31 to 28. */
  setBits(psr: I32): void {
    const negative = psr.and(Psr.N).zeroExtend().shl(32);
    this.ir.set(this.registers.result, negative.or(psr.and(Psr.Z).eq(0).zeroExtend()));
    this.setCarryAndOverflow(psr.bits(29, 29), psr.shl(3));
    this.result = undefined;
  }

  /** All four flags, in bits 31 to 28. */
  bits(): I32 {
    const upper = this.sign().and(Psr.N).or(this.test(0).shl(30));
    return upper.or(this.carry().shl(29)).or(this.overflow().shrU(31).shl(28));
  }

  /** C, as 0 or 1. */
  carry(): I32 {
    const { ir, registers } = this;
    if (this.minuend) return this.minuend.geU(this.subtrahend);
    return this.knownCarry ?? ir.get(registers.left).geS(ir.get(registers.right).zeroExtend());
  }

  /** Whether a condition other than "always" holds (A8.3), as 0 or 1. */
  test(condition: number): I32 {
    const comparison = COMPARISONS[condition];
    if (this.minuend && comparison) return this.minuend[comparison](this.subtrahend);
    const inverted = (condition & 1) === 1;
    switch (condition >> 1) {
      case 0: {
        const result = this.result ?? this.ir.get(this.registers.result).low();
        return inverted ? result.ne(0) : result.eq(0);
      }
      case 1:
        return inverted ? this.carry().eq(0) : this.carry();
      case 2:
        return inverted ? this.sign().geS(0) : this.sign().ltS(0);
      case 3:
        return inverted ? this.overflow().geS(0) : this.overflow().ltS(0);
      case 4:
        return inverted ? this.carry().leU(this.test(0)) : this.carry().gtU(this.test(0));
      case 5: {
        const less = this.sign().xor(this.overflow());
        return inverted ? less.ltS(0) : less.geS(0);
      }
      default:
        return inverted ? this.test(11).or(this.test(0)) : this.test(10).and(this.test(1));
    }
  }

  /** N, in bit 31. */
  private sign(): I32 {
    return this.result ?? this.ir.get(this.registers.result).high();
  }

  /** V, in bit 31. */
  private overflow(): I32 {
    const a = this.ir.get(this.registers.left).low();
    const b = this.ir.get(this.registers.right);
    return a.xor(b).and(a.xor(a.sub(b)));
  }

  /** @param overflow V, in bit 31. */
  private setCarryAndOverflow(carry: I32, overflow: I32): void {
    this.setLeft(overflow.and(INT_MIN).zeroExtend(), carry, true);
    this.ir.set(this.registers.right, 1);
  }

  /** Keeps the low word of `left`, and lets the upper word say what C is. */
  private setLeft(left: I64, carry: I32, upperIsZero = false): void {
    const { ir } = this;
    const low = upperIsZero || carry.constant === 0 ? left : left.low().zeroExtend();
    if (carry.constant !== undefined) ir.set(this.registers.left, low.or(carry.constant ? CARRY_SET : CARRY_CLEAR));
    else ir.set(this.registers.left, low.or(carry.select(ir.constant(Type.I64, CARRY_SET), CARRY_CLEAR)));
    this.knownCarry = carry;
    this.minuend = undefined;
    this.changes++;
  }
}
