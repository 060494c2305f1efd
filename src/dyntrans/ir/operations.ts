/**
 * Every operation of the IR, with the WebAssembly that carries it out. Both tiers are generated from this table.
 * Pure operations have WebAssembly's names and meanings, except that none can trap.
 */
import type { Code } from "../wasm/code.ts";
import { OPCODES, TYPE_NAMES, Type, VECTOR_PREFIX, WIDTHS, type Width } from "../wasm/opcodes.ts";
import { Kind } from "./micro-op.ts";

const { I32, I64, V128 } = Type;

/** Pushes the result. `operand(n)` pushes the nth operand, and may be used more than once. */
type Emit = (code: Code, operand: (index: number) => void) => void;

export interface Operation {
  readonly opcode: number;
  readonly name: string;
  readonly kind: Kind;
  readonly params: readonly Type[];
  readonly result: Type;
  readonly emit: Emit;
  /** For an access to memory. */
  readonly width: Width;
}

export const OPERATIONS: Operation[] = [];
const byName = new Map<string, Operation>();

export function operation(name: string): Operation {
  const found = byName.get(name);
  if (!found) throw new Error(`the IR has no operation named ${name}`);
  return found;
}

/** The operations called `i32.name`, `i64.name` and so on, by `Type`. */
export function family(name: string): readonly Operation[] {
  return TYPE_NAMES.map((type) => byName.get(`${type}.${name}`) as Operation);
}

function define(name: string, kind: Kind, rest: Partial<Operation> = {}): Operation {
  const { params = [], result = I32, emit = () => {}, width = WIDTHS.i32 } = rest;
  const defined = { opcode: OPERATIONS.length, name, kind, params, result, emit, width };
  OPERATIONS.push(defined);
  byName.set(name, defined);
  return defined;
}

function pure(name: string, params: readonly Type[], result: Type | undefined, emit: Emit): void {
  define(name, Kind.Pure, { params, result, emit });
}

/** The WebAssembly instruction itself, applied to the operands in order. */
function direct(count: number, encoding: readonly number[]): Emit {
  return (code, operand) => {
    for (let i = 0; i < count; i++) operand(i);
    code.list(encoding);
  };
}

/** Where WebAssembly would trap, on a zero divisor or an overflow, this divides by 1. */
function division(type: Type, name: string): Emit {
  const t = TYPE_NAMES[type];
  return (code, operand) => {
    operand(0);
    code.integer(type, 1);
    operand(1);
    operand(1);
    code.op(`${t}.eqz`);
    if (name.endsWith("div_s")) {
      operand(0);
      (type === I32 ? code.i32(1 << 31) : code.i64(0, 1 << 31)).op(`${t}.eq`);
      operand(1);
      code.integer(type, -1).op(`${t}.eq`).op("i32.and").op("i32.or");
    }
    code.select().op(name);
  };
}

function swapWord(code: Code, word: () => void): void {
  word();
  code.i32(0x00ff_00ff).op("i32.and").i32(8).op("i32.rotr");
  word();
  code.i32(8).op("i32.rotl").i32(0x00ff_00ff).op("i32.and").op("i32.or");
}

/** The upper half of a 128-bit product, by long multiplication of 32-bit digits. */
const multiplyHigh: Emit = (code, operand) => {
  const lowDigit = (): Code => code.i64(-1, 0).op("i64.and");
  const highDigit = (): Code => code.i64(32).op("i64.shr_u");
  const product = (digitOfA: () => Code, digitOfB: () => Code): Code => {
    operand(0);
    digitOfA();
    operand(1);
    return digitOfB().op("i64.mul");
  };
  const firstMiddle = (): void => {
    product(lowDigit, lowDigit);
    highDigit();
    product(highDigit, lowDigit).op("i64.add");
  };
  firstMiddle();
  lowDigit();
  product(lowDigit, highDigit).op("i64.add");
  highDigit();
  firstMiddle();
  highDigit().op("i64.add");
  product(highDigit, highDigit).op("i64.add");
};

export const ENTER = define("enter", Kind.Enter);
export const DISPATCH = define("dispatch", Kind.Dispatch);
export const HALT = define("halt", Kind.Halt);
export const JUMP = define("jump", Kind.Jump);
export const JUMP_TO = define("jump_to", Kind.JumpTo);
export const CHECK_PAGE = define("check_page", Kind.CheckPage);
export const HELPER = define("helper", Kind.Helper);
export const RARELY = define("rarely", Kind.Rarely, { params: [I32] });
export const END_IF = define("end_if", Kind.EndIf);

export type WidthName = keyof typeof WIDTHS;

function accesses(verb: string, kind: Kind): Readonly<Record<WidthName, Operation>> {
  const entries = Object.values(WIDTHS).map((width) => [
    width.name,
    define(`${verb}.${width.name}`, kind, { width, result: width.type }),
  ]);
  return Object.fromEntries(entries);
}

export const LOADS = accesses("load", Kind.Load);
export const STORES = accesses("store", Kind.Store);
export const PEEKS = accesses("peek", Kind.Peek);
export const POKES = accesses("poke", Kind.Poke);
export const FILL = define("memory.fill", Kind.Bulk, { params: [I32, I32, I32], emit: direct(3, [0xfc, 11, 0]) });
export const COPY = define("memory.copy", Kind.Bulk, { params: [I32, I32, I32], emit: direct(3, [0xfc, 10, 0, 0]) });

for (const [type, t] of TYPE_NAMES.entries()) {
  pure(`${t}.move`, [type], type, (_, operand) => operand(0));
  pure(`${t}.select`, [type, type, I32], type, direct(3, [0x1b]));
}

/** For each integer comparison, by its opcode, the `If` that makes the same test. */
export const IFS: Operation[] = [];

for (const [name, { params, result, encoding }] of OPCODES) {
  if (encoding[0] === VECTOR_PREFIX) continue;
  if (/^i..\.(div|rem)_/.test(name)) {
    pure(name, params, result, division(params[0], name));
  } else if (/^i64\.(sh|rot)/.test(name)) {
    // A shift's count is an i32 at either width.
    pure(name, [I64, I32], I64, (code, operand) => {
      operand(0);
      operand(1);
      code.op("i64.extend_i32_u").op(name);
    });
  } else {
    pure(name, params, result, direct(params.length, encoding));
  }
  if (/^i..\.(eq|ne|[lg][te]_.)$/.test(name)) {
    IFS[operation(name).opcode] = define(`if.${name}`, Kind.If, { params, emit: direct(2, encoding) });
  }
}

pure("i32.bswap", [I32], I32, (code, operand) => swapWord(code, () => operand(0)));
pure("i64.bswap", [I64], I64, (code, operand) => {
  for (const shift of [0, 32]) {
    swapWord(code, () => {
      operand(0);
      code.i64(shift).op("i64.shr_u").op("i32.wrap_i64");
    });
    code
      .op("i64.extend_i32_u")
      .i64(32 - shift)
      .op("i64.shl");
  }
  code.op("i64.or");
});
pure("i64.mul_high_u", [I64, I64], I64, multiplyHigh);
pure("i64.mul_high_s", [I64, I64], I64, (code, operand) => {
  multiplyHigh(code, operand);
  // Read as unsigned, a negative factor is too large by 2^64.
  for (const factor of [0, 1]) {
    operand(factor);
    code.i64(63).op("i64.shr_s");
    operand(1 - factor);
    code.op("i64.and").op("i64.sub");
  }
});

/** Vector operations come last, so that the interpreter can keep them in a function of their own. */
export const FIRST_VECTOR_OPCODE = OPERATIONS.length;

for (const [name, { params, result, encoding }] of OPCODES) {
  if (encoding[0] !== VECTOR_PREFIX) continue;
  // The lane is part of the name: "i32x4.extract_lane 3".
  const lanes = Number(/x(\d+)\.\w+_lane/.exec(name)?.[1] ?? 0);
  if (lanes === 0) pure(name, params, result, direct(params.length, encoding));
  for (let lane = 0; lane < lanes; lane++) {
    pure(`${name} ${lane}`, params, result, direct(params.length, [...encoding, lane]));
  }
}

// The third operand holds the indexes: 0 to 15 pick a byte of the first, 16 to 31 of the second, and others give 0.
pure("i8x16.shuffle", [V128, V128, V128], V128, (code, operand) => {
  operand(0);
  operand(2);
  code.op("i8x16.swizzle");
  operand(1);
  operand(2);
  code.i32(16).op("i8x16.splat").op("i8x16.sub").op("i8x16.swizzle").op("v128.or");
});
