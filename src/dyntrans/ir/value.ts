import { Type } from "../wasm/opcodes.ts";
import type { Builder } from "./builder.ts";
import { family, type Operation, operation } from "./operations.ts";
import type { Register } from "./register.ts";

export type I32 = Value<Type.I32>;
export type I64 = Value<Type.I64>;
export type F32 = Value<Type.F32>;
export type F64 = Value<Type.F64>;
export type V128 = Value<Type.V128>;
export type IntegerType = Type.I32 | Type.I64;

/** A value, or a constant that takes the type its place asks for. A vector constant is a 128-bit `bigint`. */
export type Operand<T extends Type = Type> = Value<T> | number | bigint;

const [ADD, SUB, MUL, DIV_S, DIV_U, REM_S, REM_U] = "add sub mul div_s div_u rem_s rem_u".split(" ").map(family);
const [AND, OR, XOR, SHL, SHR_U, SHR_S, ROTL, ROTR] = "and or xor shl shr_u shr_s rotl rotr".split(" ").map(family);
const [EQ, NE, LT_S, LT_U, LE_S, LE_U] = "eq ne lt_s lt_u le_s le_u".split(" ").map(family);
const [GT_S, GT_U, GE_S, GE_U] = "gt_s gt_u ge_s ge_u".split(" ").map(family);
const [CLZ, CTZ, POPCNT, BSWAP, EXTEND8, EXTEND16] = "clz ctz popcnt bswap extend8_s extend16_s".split(" ").map(family);
const SELECT = family("select");
const SIGN_EXTEND = operation("i64.extend_i32_s");
const ZERO_EXTEND = operation("i64.extend_i32_u");

function constantOf(operand: Operand): number | bigint | undefined {
  return typeof operand === "object" ? operand.constant : operand;
}

/**
 * The result of a computation that will happen when the guest runs. It never changes, even if it was read from
 * a register that is then written. Methods that end in S or U take their operands as signed or unsigned.
 * What has no method here, such as most of floating point and SIMD, is reached through `Builder.op`.
 */
export class Value<T extends Type = Type> {
  /** Known while translating. An i32 is signed. */
  constant: number | bigint | undefined = undefined;
  /** The register this is a copy of, and when it was copied. Until the register changes, it can stand in. */
  source: Register | undefined = undefined;
  copiedAt = 0;
  /** The operation that made it, with its first two operands. */
  operation: Operation | undefined = undefined;
  left: Operand = 0;
  right: Operand = 0;

  constructor(
    private readonly ir: Builder,
    readonly type: T,
    /** The host address of its temporary. */
    readonly slot: number,
  ) {}

  add(other: Operand<T>): Value<T> {
    return this.commutative(ADD, other);
  }

  sub(other: Operand<T>): Value<T> {
    return this.unlessZero(SUB, other);
  }

  mul(other: Operand<T>): Value<T> {
    return this.ir.apply(MUL[this.type], this, other);
  }

  /** Dividing by zero, or the least integer by -1, divides by 1 instead. So do the next three. */
  divS(other: Operand<T>): Value<T> {
    return this.ir.apply(DIV_S[this.type], this, other);
  }

  divU(other: Operand<T>): Value<T> {
    return this.ir.apply(DIV_U[this.type], this, other);
  }

  remS(other: Operand<T>): Value<T> {
    return this.ir.apply(REM_S[this.type], this, other);
  }

  remU(other: Operand<T>): Value<T> {
    return this.ir.apply(REM_U[this.type], this, other);
  }

  neg(): Value<T> {
    return this.ir.apply(SUB[this.type], 0, this);
  }

  and(other: Operand<T>): Value<T> {
    return constantOf(other) === -1 ? this : this.ir.apply(AND[this.type], this, other);
  }

  or(other: Operand<T>): Value<T> {
    return this.commutative(OR, other);
  }

  xor(other: Operand<T>): Value<T> {
    return this.commutative(XOR, other);
  }

  not(): Value<T> {
    return this.xor(-1);
  }

  /** Shifts and rotations take their count modulo the width. */
  shl(count: Operand<Type.I32>): Value<T> {
    return this.unlessZero(SHL, count);
  }

  shrU(count: Operand<Type.I32>): Value<T> {
    return this.unlessZero(SHR_U, count);
  }

  shrS(count: Operand<Type.I32>): Value<T> {
    return this.unlessZero(SHR_S, count);
  }

  rotl(count: Operand<Type.I32>): Value<T> {
    return this.unlessZero(ROTL, count);
  }

  rotr(count: Operand<Type.I32>): Value<T> {
    return this.unlessZero(ROTR, count);
  }

  /** Bits `high` to `low`, moved down to bit 0. */
  bits(high: number, low: number): Value<T> {
    const width = high - low + 1;
    if (high === (this.type === Type.I32 ? 31 : 63)) return this.shrU(low);
    return this.shrU(low).and(width < 53 ? 2 ** width - 1 : (1n << BigInt(width)) - 1n);
  }

  clz(): Value<T> {
    return this.ir.apply(CLZ[this.type], this);
  }

  ctz(): Value<T> {
    return this.ir.apply(CTZ[this.type], this);
  }

  popcount(): Value<T> {
    return this.ir.apply(POPCNT[this.type], this);
  }

  byteSwap(): Value<T> {
    return this.ir.apply(BSWAP[this.type], this);
  }

  /** Sign-extends the low 8 bits. */
  extend8(): Value<T> {
    return this.ir.apply(EXTEND8[this.type], this);
  }

  extend16(): Value<T> {
    return this.ir.apply(EXTEND16[this.type], this);
  }

  /** Comparisons give 1 or 0. */
  eq(other: Operand<T>): I32 {
    return this.ir.apply(EQ[this.type], this, other);
  }

  ne(other: Operand<T>): I32 {
    return this.ir.apply(NE[this.type], this, other);
  }

  ltS(other: Operand<T>): I32 {
    return this.ir.apply(LT_S[this.type], this, other);
  }

  ltU(other: Operand<T>): I32 {
    return this.ir.apply(LT_U[this.type], this, other);
  }

  leS(other: Operand<T>): I32 {
    return this.ir.apply(LE_S[this.type], this, other);
  }

  leU(other: Operand<T>): I32 {
    return this.ir.apply(LE_U[this.type], this, other);
  }

  gtS(other: Operand<T>): I32 {
    return this.ir.apply(GT_S[this.type], this, other);
  }

  gtU(other: Operand<T>): I32 {
    return this.ir.apply(GT_U[this.type], this, other);
  }

  geS(other: Operand<T>): I32 {
    return this.ir.apply(GE_S[this.type], this, other);
  }

  geU(other: Operand<T>): I32 {
    return this.ir.apply(GE_U[this.type], this, other);
  }

  /** `ifSet` if this is not zero, else `ifClear`. Two constants give an i32. */
  select<U extends Type = Type.I32>(this: I32, ifSet: Operand<U>, ifClear: Operand<U>): Value<U> {
    const type = typeof ifSet === "object" ? ifSet.type : typeof ifClear === "object" ? ifClear.type : Type.I32;
    return this.ir.apply(SELECT[type], ifSet, ifClear, this);
  }

  /** The low 32 bits of an integer. It costs nothing, since a slot can be read at either width. */
  low(): I32 {
    if (this.type === Type.I32) return this as Value as I32;
    if (this.constant === undefined) return this.viewedAs(Type.I32);
    return this.ir.constant(Type.I32, this.constant);
  }

  high(this: I64): I32 {
    return this.shrU(32).low();
  }

  /** It costs nothing after an operation, since an i32 result fills its slot with its sign. */
  signExtend(this: I32): I64 {
    if (this.constant !== undefined) return this.ir.constant(Type.I64, this.constant);
    return this.operation ? this.viewedAs(Type.I64) : this.ir.apply(SIGN_EXTEND, this);
  }

  zeroExtend(this: I32): I64 {
    if (this.constant !== undefined) return this.ir.constant(Type.I64, Number(this.constant) >>> 0);
    return this.ir.apply(ZERO_EXTEND, this);
  }

  private viewedAs<U extends Type>(type: U): Value<U> {
    const view = new Value(this.ir, type, this.slot);
    view.source = this.source;
    view.copiedAt = this.copiedAt;
    return view;
  }

  /** For an integer operation that changes nothing when its second operand is zero. */
  private unlessZero(operations: readonly Operation[], other: Operand): Value<T> {
    if (constantOf(other) === 0 && this.type <= Type.I64) return this;
    return this.ir.apply(operations[this.type], this, other);
  }

  private commutative(operations: readonly Operation[], other: Operand<T>): Value<T> {
    if (this.constant !== 0 || this.type > Type.I64) return this.unlessZero(operations, other);
    return typeof other === "object" ? other : this.ir.constant(this.type, other);
  }
}
