import {
  type Builder,
  type Engine,
  type Helper,
  type I32,
  type I64,
  type IntegerType,
  type Register,
  Type,
  type Value,
} from "../../dyntrans/index.ts";
import {
  type Arithmetic,
  ATTEMPTS,
  type Attempt,
  areOrdered,
  attemptMulAdd,
  attemptNarrowing,
  bitsOf,
  type Float,
  type FloatType,
  floatOp,
  formatOf,
  fromBits,
  isInRange,
  isNotDenormal,
  nameOf,
  unlessUnsafe,
  widen,
} from "./fast-checks.ts";
import { DOUBLE, type IntegerFormat, SINGLE } from "./format.ts";
import { Rounding } from "./rules.ts";
import type { SoftFloat } from "./soft-float.ts";

/** An architecture's floating-point control and status register, as far as the fast paths have to know it. */
export interface FloatStatus {
  readonly register: Register<Type.I32>;
  /** The bits that an inexact result sets. */
  readonly inexact: number;
  /** The bits that describe only the last operation, and that each one clears. */
  readonly cause?: number;
  /** The bits that are all clear when rounding is to nearest. */
  readonly rounding: number;
  /** The bit that enables a trap on an inexact result, or that masks it. */
  readonly inexactEnable?: number;
  readonly inexactMask?: number;
  /** The bits under which a denormal operand or result is anything but a number, or true if it always is. */
  readonly denormalsMatter: number | true;
  /** Sets the modes of `soft` from the register. Its flags have been cleared. */
  prepare(soft: SoftFloat): void;
  /** Puts `Flag`s in the register. To trap, it leaves the instruction and throws `LEFT`. */
  finish(flags: number): void;
}

/** An operation in software, on the bits of its operands. */
export type SoftOperation = (soft: SoftFloat, a: bigint, b: bigint, c: bigint) => bigint;

const TO_INTEGRAL = ["nearest", "trunc", "ceil", "floor"];

/**
 * Emits bit-exact floating point. The host's operation is used when it rounds as the guest would and can raise no
 * flag but inexact. That flag is worked out inline, unless it is sticky and set already. All else goes to `soft`.
 */
export class FastFloat {
  private readonly helpers = new Map<string, Helper<Type.I64[], Type.I64>>();

  constructor(
    private readonly engine: Pick<Engine, "helper">,
    readonly soft: SoftFloat,
    readonly status: FloatStatus,
  ) {}

  /** `sqrt` takes one operand. */
  arithmetic<T extends FloatType>(ir: Builder, name: Arithmetic, a: Value<T>, b: Value<T> = a): Value<T> {
    const format = formatOf(a.type);
    const operands = name === "sqrt" ? [a] : [a, b];
    const operation: SoftOperation = (soft, x, y) => soft[name](format, x, y);
    return this.settle(ir, ATTEMPTS[name](ir, a, b), `${name} ${a.type}`, operation, operands) as Value<T>;
  }

  /** `a * b + c`, rounded once. */
  mulAdd<T extends FloatType>(ir: Builder, a: Value<T>, b: Value<T>, c: Value<T>): Value<T> {
    const format = formatOf(a.type);
    const operation: SoftOperation = (soft, x, y, z) => soft.mulAdd(format, x, y, z);
    return this.settle(ir, attemptMulAdd(ir, a, b, c), `mulAdd ${a.type}`, operation, [a, b, c]) as Value<T>;
  }

  /** From single to double precision, or from double to single. */
  convert<T extends FloatType>(ir: Builder, a: Float): Value<T> {
    if (a.type === Type.F64) {
      const narrow: SoftOperation = (soft, x) => soft.convert(DOUBLE, SINGLE, x);
      return this.settle(ir, attemptNarrowing(ir, a), "narrow", narrow, [a]) as Value<T>;
    }
    const slow = () => this.slow(ir, Type.F64, "widen", (soft, x) => soft.convert(SINGLE, DOUBLE, x), a);
    return this.choose(ir, a.eq(a).and(this.arePlain(ir, [a])), widen(ir, a), undefined, slow) as Value<T>;
  }

  /** Gives one of four constants, by `Relation`. With `signaling`, a quiet NaN is invalid too. */
  compare(ir: Builder, a: Float, b: Float, signaling: boolean, outcomes: readonly number[]): I32 {
    const [less, equal, greater] = outcomes;
    const test = (name: string): I32 => floatOp(ir, name, a, b);
    let result: I32;
    if (less === equal) result = test("le").select(less, greater);
    else if (less === greater) result = test("eq").select(equal, less);
    else result = test("lt").select(less, equal === greater ? equal : test("eq").select(equal, greater));
    const format = formatOf(a.type);
    const operation: SoftOperation = (soft, x, y) => BigInt(outcomes[soft.compare(format, x, y, signaling)]);
    const slow = () => this.slow(ir, Type.I32, `compare ${a.type} ${signaling} ${outcomes}`, operation, a, b);
    return this.choose(ir, areOrdered(ir, a, b).and(this.arePlain(ir, [a, b])), result, undefined, slow);
  }

  /** To 32 or 64 bits. With no `rounding`, it is the register's. The number is first scaled by `2 ** fractionBits`. */
  toInteger<T extends IntegerType>(ir: Builder, a: Float, to: IntegerFormat, rounding?: Rounding, fractionBits = 0) {
    const exact = fractionBits === 0 ? a : a.mul(2 ** fractionBits);
    const whole = floatOp(ir, TO_INTEGRAL[rounding ?? Rounding.NearestEven], exact);
    const fits = floatOp<Type.I32>(ir, "ge", whole, Number(to.min)).and(floatOp(ir, "lt", whole, Number(to.max + 1n)));
    const safe = fits.and(this.arePlain(ir, [a])).and(this.allows(ir, rounding === undefined));
    const result = truncate<T>(ir, whole, to);
    const format = formatOf(a.type);
    const key = `toInteger ${a.type} ${to.max} ${rounding} ${fractionBits}`;
    const operation: SoftOperation = (soft, x) => soft.toInteger(format, to, x, rounding, fractionBits);
    return this.choose(ir, safe, result, whole.ne(exact), () => this.slow(ir, result.type, key, operation, a));
  }

  /** Converts `a / 2 ** fractionBits`. */
  fromInteger<T extends FloatType>(ir: Builder, type: T, a: Value<IntegerType>, from: IntegerFormat, fractionBits = 0) {
    const to = formatOf(type);
    const whole: Value<T> = ir.op(`${nameOf(type)}.convert_i${a.type === Type.I32 ? 32 : 64}_${signOf(from)}`, a);
    const result = fractionBits === 0 ? whole : whole.mul(2 ** -fractionBits);
    if (from.bits <= to.precision) {
      this.report(ir, undefined);
      return result;
    }
    // The greatest integer comes back from rounding up, since the conversion saturates.
    const inexact = truncate(ir, whole, from).ne(a).or(a.eq(from.max));
    const read = from.signed ? BigInt.asIntN : BigInt.asUintN;
    const operation: SoftOperation = (soft, x) => soft.fromInteger(to, read(from.bits, x), fractionBits);
    const slow = () => this.slow(ir, type, `fromInteger ${type} ${from.max} ${fractionBits}`, operation, a);
    return this.choose(ir, this.allows(ir, true).or(inexact.eq(0)), result, inexact, slow);
  }

  /** Calls software. `key` names `operation`, which is remembered from the first call with that key. */
  slow<T extends Type>(ir: Builder, type: T, key: string, operation: SoftOperation, ...operands: Value[]): Value<T> {
    const args = operands.map((operand) => {
      const bits = bitsOf(ir, operand);
      return bits.type === Type.I32 ? (bits as I32).zeroExtend() : (bits as I64);
    });
    const wide = ir.call(this.helper(key, operation, args.length), ...args);
    const bits = type === Type.I32 || type === Type.F32 ? wide.low() : wide;
    return (type === Type.F32 || type === Type.F64 ? fromBits(ir, bits) : bits) as Value as Value<T>;
  }

  /** Gives `fast` if `safe`, and otherwise what `slow` emits. `inexact` matters only if it is safe. */
  choose<T extends Type>(ir: Builder, safe: I32, fast: Value<T>, inexact: I32 | undefined, slow: () => Value<T>) {
    this.report(ir, inexact?.and(safe));
    return unlessUnsafe(ir, safe, fast, slow);
  }

  /** Whether the host's rounding is the guest's, inexact is set already, and the bits of `clear` are not. */
  isSettled(ir: Builder, clear = 0): I32 {
    const { register, inexact, rounding, inexactEnable = 0, inexactMask = 0 } = this.status;
    const set = inexact | inexactMask;
    const relevant = ir.get(register).and(set | rounding | inexactEnable | clear);
    return relevant.eq(set);
  }

  /** Whether the operands mean to the guest what they mean to the host. */
  arePlain(ir: Builder, operands: readonly Float[]): I32 {
    const { register, denormalsMatter } = this.status;
    if (denormalsMatter === 0) return ir.constant(Type.I32, -1);
    const plain = noneIsDenormal(ir, operands);
    return denormalsMatter === true ? plain : plain.or(ir.get(register).and(denormalsMatter).eq(0));
  }

  /** Whether an inexact result needs no trap and, if it is `rounded` by the register's mode, is the host's. */
  private allows(ir: Builder, rounded: boolean): I32 {
    const { register, rounding, inexactEnable = 0, inexactMask = 0 } = this.status;
    const relevant = ir.get(register).and((rounded ? rounding : 0) | inexactEnable | inexactMask);
    return relevant.eq(inexactMask);
  }

  private settle(ir: Builder, attempt: Attempt, key: string, operation: SoftOperation, operands: Float[]): Float {
    const { cause, denormalsMatter } = this.status;
    const { result, valid = -1 } = attempt;
    const carefully = (): Float => {
      const plain = attempt.takesDenormals ? this.arePlain(ir, operands) : noneIsDenormal(ir, operands);
      const allowed = this.allows(ir, true);
      const usable = plain.and(valid);
      const slow = () => this.slow(ir, result.type, key, operation, ...operands);
      const unlessZero = () => unlessUnsafe(ir, allowed.and(usable).and(attempt.isTrueZero()), result, slow);
      return this.choose(ir, isInRange(ir, result, allowed).and(usable), result, attempt.isInexact(), unlessZero);
    };
    if (cause) return carefully();

    const settled = isInRange(ir, result, this.isSettled(ir, denormalsMatter === true ? 0 : denormalsMatter));
    const plain = denormalsMatter === true ? noneIsDenormal(ir, operands) : -1;
    return unlessUnsafe(ir, settled.and(plain).and(valid), result, carefully);
  }

  private report(ir: Builder, isInexact: I32 | undefined): void {
    const { register, inexact, cause = 0 } = this.status;
    const cleared = ir.get(register).and(~cause);
    ir.set(register, isInexact ? cleared.or(isInexact.mul(inexact)) : cleared);
  }

  private helper(key: string, operation: SoftOperation, count: number): Helper<Type.I64[], Type.I64> {
    let helper = this.helpers.get(key);
    if (!helper) {
      const { soft, status } = this;
      const body = (...[a, b, c]: bigint[]): bigint => {
        soft.flags = 0;
        status.prepare(soft);
        const result = operation(soft, a, b, c);
        status.finish(soft.flags);
        return result;
      };
      helper = this.engine.helper(new Array<Type.I64>(count).fill(Type.I64), body, { result: Type.I64 });
      this.helpers.set(key, helper);
    }
    return helper;
  }
}

function noneIsDenormal(ir: Builder, operands: readonly Float[]): I32 {
  return operands.map((operand) => isNotDenormal(ir, operand)).reduce((all, each) => all.and(each));
}

function signOf({ signed }: IntegerFormat): string {
  return signed ? "s" : "u";
}

function truncate<T extends IntegerType>(ir: Builder, whole: Float, to: IntegerFormat): Value<T> {
  return ir.op(`i${Math.max(to.bits, 32)}.trunc_sat_${nameOf(whole.type)}_${signOf(to)}`, whole);
}
