/** The x87's common instructions in IR, for when the stack is in order and the numbers are ordinary. */

import { type I32, Type } from "../../../dyntrans/index.ts";
import { EXTENDED, Flag, type Rounding } from "../../float/index.ts";
import type { Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import type { Condition } from "../emit/flags.ts";
import { physical, placeOf } from "./emit.ts";
import {
  type Calculation,
  type Conversion,
  compare,
  type Extended,
  fromParts,
  type Rounded,
  round,
  upperPart,
} from "./fast-numbers.ts";
import { registerOf } from "./operation.ts";
import { Control, PRECISION_SHIFT, PRECISIONS, ROUNDING_SHIFT, ROUNDINGS, Status } from "./words.ts";

/** It changes nothing until it is committed, which it is only if it is safe. */
export type FastPath = (e: Emitter) => { safe: I32; commit(): void };

export function orElse(fast: FastPath, slow: Semantics): Semantics {
  return (e, a, b, c) => {
    const { safe, commit } = fast(e);
    e.ir.if(safe, commit);
    e.ir.rarely(safe.eq(0), () => slow(e, a, b, c));
  };
}

/** A number, and whether there is one: a register may be empty. */
export type Source = (e: Emitter) => Extended & { readonly present: I32 };

function isInUse(e: Emitter, i: number): I32 {
  return e.ir.get(e.cpu.x87.inUse).shrU(physical(e, i)).and(1);
}

function st(e: Emitter, i: number): ReturnType<Source> {
  const { file } = e.cpu.x87;
  const place = placeOf(e, i);
  return { ...fromParts(e.ir.peek("i64", file, place), e.ir.peek("u16", file + 8, place)), present: isInUse(e, i) };
}

export const top: Source = (e) => st(e, 0);
export const named: Source = (e) => st(e, registerOf(e));

export function always(read: (e: Emitter) => Extended): Source {
  return (e) => ({ ...read(e), present: e.ir.constant(Type.I32, 1) });
}

export function constant(bits: bigint): Source {
  return always(({ ir }) =>
    fromParts(ir.constant(Type.I64, BigInt.asUintN(64, bits)), ir.constant(Type.I32, bits >> 64n)),
  );
}

function set(e: Emitter, i: number, x: Extended): void {
  const { file } = e.cpu.x87;
  const place = placeOf(e, i);
  e.ir.poke("i64", file, place, x.significand);
  e.ir.poke("u16", file + 8, place, upperPart(x));
}

function setInUse(e: Emitter, i: number, inUse: boolean): void {
  const { ir } = e;
  const register = e.cpu.x87.inUse;
  const bit = ir.constant(Type.I32, 1).shl(physical(e, i));
  ir.set(register, inUse ? ir.get(register).or(bit) : ir.get(register).and(bit.not()));
}

function pop(e: Emitter, count: number): void {
  for (let i = 0; i < count; i++) setInUse(e, i, false);
  if (count > 0) e.ir.set(e.cpu.x87.top, physical(e, count));
}

function changeStatus({ ir, cpu }: Emitter, cleared: number, added: I32 | 0): void {
  ir.set(cpu.x87.status, ir.get(cpu.x87.status).and(~cleared).or(added));
}

/** An inexact result is delivered even if that exception is unmasked. */
function report(e: Emitter, rounded?: Rounded): void {
  changeStatus(e, Status.C1, rounded?.inexact.mul(Flag.Inexact).or(rounded.up.mul(Status.C1)) ?? 0);
}

function roundingMode({ ir, cpu }: Emitter): I32 {
  return ir.get(cpu.x87.control).and(Control.Rounding).shrU(ROUNDING_SHIFT);
}

/** For each value of the precision control field, a byte that says how many bits it drops. */
const DROPPED_BITS = PRECISIONS.reduce((all, bits, field) => all | ((EXTENDED.precision - bits) << (8 * field)), 0);

function droppedBits({ ir, cpu }: Emitter): I32 {
  const position = ir
    .get(cpu.x87.control)
    .and(Control.Precision)
    .shrU(PRECISION_SHIFT - 3);
  return ir.constant(Type.I32, DROPPED_BITS).shrU(position).and(0xff);
}

export const push =
  (source: Source): FastPath =>
  (e) => {
    const x = source(e);
    const commit = (): void => {
      set(e, -1, x);
      setInUse(e, -1, true);
      e.ir.set(e.cpu.x87.top, physical(e, -1));
      report(e);
    };
    return { safe: x.present.and(x.ordinary).and(isInUse(e, -1).xor(1)), commit };
  };

export const copy =
  (pops: number): FastPath =>
  (e) => {
    const x = top(e);
    const commit = (): void => {
      set(e, registerOf(e), x);
      setInUse(e, registerOf(e), true);
      pop(e, pops);
      report(e);
    };
    return { safe: x.present, commit };
  };

export const exchange: FastPath = (e) => {
  const a = top(e);
  const b = named(e);
  const commit = (): void => {
    set(e, 0, b);
    set(e, registerOf(e), a);
    report(e);
  };
  return { safe: a.present.and(b.present), commit };
};

export const moveIf =
  (condition: Condition): FastPath =>
  (e) => {
    const x = named(e);
    const holds = e.flags.test(condition);
    return { safe: isInUse(e, 0).and(x.present), commit: () => e.ir.if(holds, () => set(e, 0, x)) };
  };

export const changeSign =
  (change: (negative: I32) => I32): FastPath =>
  (e) => {
    const x = top(e);
    const commit = (): void => {
      set(e, 0, { ...x, negative: change(x.negative) });
      report(e);
    };
    return { safe: x.present, commit };
  };

export const store =
  (convert: Conversion, size: number, pops: number, rounding?: Rounding): FastPath =>
  (e) => {
    const { ir, memory } = e;
    const x = top(e);
    const address = memory.operand;
    const stored = convert(
      ir,
      x,
      rounding === undefined ? roundingMode(e) : ir.constant(Type.I32, ROUNDINGS.indexOf(rounding)),
    );
    const commit = (): void => {
      if (size === 8) memory.store("i64", address, stored.bits);
      else memory.store(size === 4 ? "i32" : "u16", address, stored.bits.low());
      pop(e, pops);
      report(e, stored);
    };
    return { safe: x.present.and(stored.fits), commit };
  };

export const storeExtended: FastPath = (e) => {
  const x = top(e);
  const address = e.memory.operand;
  const commit = (): void => {
    e.memory.store("i64", address, x.significand);
    e.memory.store("u16", address, upperPart(x), 8);
    pop(e, 1);
    report(e);
  };
  return { safe: x.present, commit };
};

/** The result takes the place of `target`, which is `top` or `named`. */
export const calculate =
  (calculation: Calculation, target: Source, other: Source, pops: number): FastPath =>
  (e) => {
    const a = target(e);
    const b = other(e);
    const mode = roundingMode(e);
    const result = round(calculation(e.ir, a, b, mode), mode, droppedBits(e));
    const commit = (): void => {
      set(e, target === top ? 0 : registerOf(e), result);
      pop(e, pops);
      report(e, result);
    };
    return { safe: a.present.and(b.present).and(result.ordinary), commit };
  };

/** Compares ST(0) with `other`, and hands one of the `outcomes` to `deliver`. */
export const relate =
  (other: Source, outcomes: readonly number[], pops: number, deliver = setConditions): FastPath =>
  (e) => {
    const a = top(e);
    const b = other(e);
    const commit = (): void => {
      deliver(e, compare(a, b, outcomes));
      pop(e, pops);
    };
    return { safe: a.present.and(b.present).and(a.ordinary).and(b.ordinary), commit };
  };

function setConditions(e: Emitter, conditions: I32): void {
  changeStatus(e, Status.Conditions, conditions);
}
