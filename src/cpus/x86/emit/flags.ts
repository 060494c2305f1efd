import { type Builder, type I32, type I64, Type } from "../../../dyntrans/index.ts";
import {
  alignmentFor,
  CARRY_FLAGS,
  DERIVED_SHIFT,
  INVERTED_SHIFT,
  Recipe,
  STATUS_FLAGS,
  type StatusRegisters,
} from "../flags.ts";
import { Flag } from "../interface.ts";
import { bitOf, type Int, signExtended, signed, unsigned } from "./integers.ts";

/** The conditions of Jcc, SETcc and CMOVcc, by their encoding. Each odd one is the opposite of the one before. */
export enum Condition {
  O,
  NO,
  B,
  AE,
  E,
  NE,
  BE,
  A,
  S,
  NS,
  P,
  NP,
  L,
  GE,
  LE,
  G,
}

/** What this block is known to have left in the flags. */
enum Known {
  Nothing,
  /** ZF and SF are those of the result. */
  Result,
  Logic,
  Addition,
  Subtraction,
}

/** For each pair of conditions up to P, the flags of which any makes the first true. */
const TESTED_FLAGS = [Flag.OF, Flag.CF, Flag.ZF, Flag.CF | Flag.ZF, Flag.SF, Flag.PF];

const INVERTED_CARRIES = (Flag.CF | Flag.AF) << INVERTED_SHIFT;

/**
 * Sets and reads the status flags, which `../flags.ts` describes. An instruction calls `setResult`, and then says what
 * kind of result it was. While the block's last such instruction is known, a condition is one comparison.
 */
export class FlagEmitter {
  private ir!: Builder;
  private known = Known.Nothing;
  /** The recipe register's value, if that is a known constant. */
  private recipe: number | undefined;
  /** The flags in their places in RFLAGS, while they are those that `setAll` was given. */
  private outright: I32 | undefined;
  private size = 0;
  private result!: Int;
  private left!: Int;
  private right!: Int;

  constructor(private readonly registers: StatusRegisters) {}

  beginBlock(ir: Builder): void {
    this.ir = ir;
    this.forget();
  }

  /** Must follow anything else that changes the flags, and any `if` that they were set in. */
  forget(): void {
    this.known = Known.Nothing;
    this.recipe = this.outright = undefined;
  }

  // Setting

  /** Returns the result as read back, which spares the interpreter a temporary. */
  setResult(value: Int, size: number): Int {
    const { ir, registers } = this;
    ir.set(registers.result, signExtended(value));
    const stored = ir.get(registers.result);
    this.size = size;
    this.result = value.constant !== undefined ? value : size === 8 ? stored : stored.low();
    return this.result;
  }

  logic(): void {
    this.setRecipe(alignmentFor(this.size), Known.Logic);
  }

  addition(right: Int): void {
    this.setOperand(right);
    this.setRecipe(Recipe.Addition | alignmentFor(this.size), Known.Addition);
  }

  subtraction(left: Int, right: Int): void {
    this.left = left;
    this.setOperand(right);
    this.setRecipe(Recipe.Subtraction | alignmentFor(this.size), Known.Subtraction);
  }

  /** Adding `right + 1` is subtracting `~right`, with the opposite carries; and the other way round. */
  withCarry(subtracts: boolean, right: Int, carry: I32): void {
    const plain = (subtracts ? Recipe.Subtraction : Recipe.Addition) | alignmentFor(this.size);
    const opposite = plain ^ Recipe.Addition ^ Recipe.Subtraction ^ INVERTED_CARRIES;
    this.setOperand(signExtended(right).xor(carry.neg().signExtend()));
    this.setRecipe(carry.select(opposite, plain), Known.Result);
  }

  /** For INC and DEC, which keep `carry` as it was before. */
  step(subtracts: boolean, carry: I32): void {
    const recipe = (subtracts ? Recipe.Subtraction : Recipe.Addition) & ~(Flag.CF << DERIVED_SHIFT);
    this.setOperand(this.ir.constant(Type.I64, 1));
    this.setRecipe(this.withFlag(recipe | alignmentFor(this.size), Flag.CF, carry), Known.Result);
  }

  /** CF and OF are given, as 0 or 1, and AF is clear. */
  given(carry: I32, overflow?: I32): void {
    let recipe = this.withFlag(alignmentFor(this.size), Flag.CF, carry);
    if (overflow) recipe = this.withFlag(recipe, Flag.OF, overflow);
    this.setRecipe(recipe, Known.Result);
  }

  /** For multiplications: CF and OF are both `overflow`. */
  overflowed(overflow: I32): void {
    const alignment = alignmentFor(this.size);
    this.setRecipe(overflow.select(alignment | ((Flag.CF | Flag.OF) << INVERTED_SHIFT), alignment), Known.Result);
  }

  /** Changes CF, and OF if it is given, and no other flag. */
  setCarry(carry: I32, overflow?: I32): void {
    const changed = overflow ? Flag.CF | Flag.OF : Flag.CF;
    const kept = ~((changed << INVERTED_SHIFT) | (changed << DERIVED_SHIFT));
    const before = this.recipe === undefined ? this.ir.get(this.registers.recipe).and(kept) : this.recipe & kept;
    let recipe = this.withFlag(before, Flag.CF, carry);
    if (overflow) recipe = this.withFlag(recipe, Flag.OF, overflow);
    this.setRecipe(recipe, Math.min(this.known, Known.Result));
  }

  /** Sets all six from their places in RFLAGS, as `writeStatusFlags` does. */
  setAll(flags: I32): void {
    const inverted = flags.xor(Flag.PF).and(STATUS_FLAGS & ~Flag.ZF);
    this.ir.set(this.registers.result, flags.not().and(Flag.ZF).shl(2).signExtend());
    this.setRecipe(inverted.shl(INVERTED_SHIFT), Known.Nothing);
    this.outright = flags;
  }

  /** Changes ZF, to 0 or 1, and no other flag. */
  setZero(zero: I32): void {
    this.setAll(this.all().and(~Flag.ZF).or(zero.mul(Flag.ZF)));
  }

  /** What `update` does to the flags counts only if `condition` is not zero. It has no branch, so it can be dead. */
  onlyIf(condition: I32, update: () => void): void {
    const { ir } = this;
    const { result, operand, recipe } = this.registers;
    const before = { result: ir.get(result), operand: ir.get(operand), recipe: ir.get(recipe) };
    update();
    ir.set(result, condition.select(ir.get(result), before.result));
    ir.set(operand, condition.select(ir.get(operand), before.operand));
    ir.set(recipe, condition.select(ir.get(recipe), before.recipe));
    this.forget();
  }

  // Reading. Every answer is 0 or 1.

  test(condition: Condition): I32 {
    const tested =
      this.outright && TESTED_FLAGS[condition >> 1] ? this.outright.and(TESTED_FLAGS[condition >> 1]) : undefined;
    if (tested) return condition & 1 ? tested.eq(0) : tested.ne(0);
    const direct = this.known === Known.Nothing ? undefined : this.compare(condition);
    if (direct) return direct;
    if (condition === Condition.NE) return this.aligned().ne(0);
    return condition & 1 ? this.derive(condition - 1).eq(0) : this.derive(condition);
  }

  carry(): I32 {
    return this.test(Condition.B);
  }

  /** All six, in their places in RFLAGS. */
  all(): I32 {
    const { ir, registers } = this;
    const recipe = ir.get(registers.recipe);
    const result = this.aligned();
    const minuend = this.minuend(result);
    const operand = this.alignedOperand();
    const nibble = ir.get(registers.result).low().xor(recipe.shrS(31)).and(15);
    const adjust = nibble.sub(ir.get(registers.operand).low().and(15)).and(Flag.AF);
    const carries = minuend.ltU(operand).or(adjust).or(overflows(minuend, operand).mul(Flag.OF));
    const derived = carries.and(recipe.shrU(DERIVED_SHIFT));
    const plain = result.eq(0).mul(Flag.ZF).or(result.shrU(56).low().and(Flag.SF)).or(this.parity().mul(Flag.PF));
    return derived.or(plain).xor(recipe.shrU(INVERTED_SHIFT).and(STATUS_FLAGS));
  }

  /** The condition as one comparison of the last instruction's values, where that is possible. */
  private compare(condition: Condition): I32 | undefined {
    const { ir, known, size, result } = this;
    if (known === Known.Subtraction && size >= 4 && condition >> 1 === Condition.E >> 1) {
      return condition === Condition.E ? this.left.eq(this.right) : this.left.ne(this.right);
    }
    if (condition === Condition.E) return unsigned(ir, result, size).eq(0);
    if (condition === Condition.NE) return unsigned(ir, result, size).ne(0);
    if (condition === Condition.S) return signed(ir, result, size).ltS(0);
    if (condition === Condition.NS) return signed(ir, result, size).geS(0);
    const comparison = COMPARISONS[condition];
    if (!comparison || known === Known.Result) return undefined;
    const isCarry = condition <= Condition.AE;
    if (known === Known.Logic) {
      return isCarry ? ir.constant(Type.I32, condition & 1) : comparison(signed(ir, result, size), 0);
    }
    if (known === Known.Addition && !isCarry) return undefined;
    // Extending the signs keeps the unsigned order too.
    return comparison(signed(ir, known === Known.Addition ? result : this.left, size), signed(ir, this.right, size));
  }

  /** An even condition, from the registers. */
  private derive(condition: Condition): I32 {
    switch (condition) {
      case Condition.O:
        return this.apply(Flag.OF, overflows(this.minuend(this.aligned()), this.alignedOperand()));
      case Condition.B:
        return this.apply(Flag.CF, this.minuend(this.aligned()).ltU(this.alignedOperand()));
      case Condition.E:
        return this.aligned().eq(0);
      case Condition.BE:
        return this.test(Condition.B).or(this.test(Condition.E));
      case Condition.S:
        return this.apply(Flag.SF, this.aligned().ltS(0));
      case Condition.P:
        return this.apply(Flag.PF, this.parity());
      case Condition.L:
        return this.test(Condition.S).xor(this.test(Condition.O));
      default:
        return this.test(Condition.L).or(this.test(Condition.E));
    }
  }

  /** Does to one flag what the recipe says. */
  private apply(flag: Flag, value: I32): I32 {
    const recipe = this.ir.get(this.registers.recipe);
    const position = Math.log2(flag);
    const derived = flag & CARRY_FLAGS ? value.and(recipe.shrU(DERIVED_SHIFT + position)) : value;
    return derived.xor(bitOf(recipe, INVERTED_SHIFT + position));
  }

  private aligned(): I64 {
    return this.ir.get(this.registers.result).shl(this.ir.get(this.registers.recipe));
  }

  private alignedOperand(): I64 {
    return this.ir.get(this.registers.operand).shl(this.ir.get(this.registers.recipe));
  }

  private minuend(alignedResult: I64): I64 {
    return alignedResult.xor(this.ir.get(this.registers.recipe).shrS(31).signExtend());
  }

  private parity(): I32 {
    return this.ir.get(this.registers.result).low().and(0xff).popcount().not().and(1);
  }

  private withFlag(recipe: I32 | number, flag: Flag, value: I32): I32 | number {
    const bit = flag << INVERTED_SHIFT;
    if (value.constant === undefined) return value.mul(bit).or(recipe);
    return typeof recipe === "number"
      ? recipe | (Number(value.constant) * bit)
      : recipe.or(Number(value.constant) * bit);
  }

  private setOperand(value: Int): void {
    this.right = value;
    this.ir.set(this.registers.operand, signExtended(value));
  }

  private setRecipe(recipe: I32 | number, known: Known): void {
    if (recipe !== this.recipe) this.ir.set(this.registers.recipe, recipe);
    this.recipe = typeof recipe === "number" ? recipe : undefined;
    this.known = known;
    this.outright = undefined;
  }
}

const COMPARISONS: Readonly<Partial<Record<Condition, (left: Int, right: Int | number) => I32>>> = {
  [Condition.B]: (left, right) => left.ltU(right),
  [Condition.AE]: (left, right) => left.geU(right),
  [Condition.BE]: (left, right) => left.leU(right),
  [Condition.A]: (left, right) => left.gtU(right),
  [Condition.L]: (left, right) => left.ltS(right),
  [Condition.GE]: (left, right) => left.geS(right),
  [Condition.LE]: (left, right) => left.leS(right),
  [Condition.G]: (left, right) => left.gtS(right),
};

function overflows(minuend: I64, subtrahend: I64): I32 {
  return minuend
    .xor(subtrahend)
    .and(minuend.xor(minuend.sub(subtrahend)))
    .ltS(0);
}
