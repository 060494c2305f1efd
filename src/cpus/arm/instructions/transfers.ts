/** What the loads and stores of A4.6 do, and how they are written. P, U and W are the manual's index, add and write-back bits. */
import { type I32, JumpKind } from "../../../dyntrans/index.ts";
import type { Decoder, Width } from "../decoder.ts";
import { type AnyFields, type Instruction, type InstructionOptions, instruction, type Place } from "../instruction.ts";
import { Feature } from "../models.ts";
import { Mode, PC, SP } from "../psr.ts";
import { shiftByImmediate, shiftSyntax } from "./shifter.ts";

/** Moves data at `base + offset`. A load leaves its registers alone until it has called `writeBack`. */
type Transfer = (cpu: Decoder, fields: AnyFields, base: I32, offset: number, writeBack: () => void) => void;

export function load(width: Width): Transfer {
  return (cpu, { t, n }, base, offset, writeBack) => {
    // In Thumb, these encodings are the hints to preload.
    if (t === PC && width !== "i32") return;
    const value = cpu.load(width, base, offset);
    writeBack();
    cpu.setLoaded(t, value, n === SP ? JumpKind.Return : JumpKind.Plain);
  };
}

export function store(width: Width): Transfer {
  return (cpu, { t }, base, offset, writeBack) => {
    cpu.store(width, base, offset, cpu.get(t));
    writeBack();
  };
}

export const loadPair: Transfer = (cpu, { t, u = t | 1 }, base, offset, writeBack) => {
  if (t === u) return cpu.undefined();
  const first = cpu.load("i32", base, offset, true);
  const second = cpu.load("i32", base, offset + 4, true);
  writeBack();
  cpu.set(t, first);
  cpu.set(u, second);
};

export const storePair: Transfer = (cpu, { t, u = t | 1 }, base, offset, writeBack) => {
  if (t === u && !cpu.thumb) return cpu.undefined();
  cpu.store("i32", base, offset, cpu.get(t), true);
  cpu.store("i32", base, offset + 4, cpu.get(u), true);
  writeBack();
};

const NO_WRITE_BACK = (): void => {};

/** @param offset Not yet negated for U = 0. */
export function access(cpu: Decoder, transfer: Transfer, fields: AnyFields, offset: number | I32): void {
  const { n, P = 1, U = 1, W = 0 } = fields;
  const base = cpu.base(n);
  const writes = (W || !P) && n !== PC;
  if (typeof offset === "number") {
    const signed = U ? offset : -offset;
    transfer(cpu, fields, base, P ? signed : 0, writes ? () => cpu.set(n, base.add(signed)) : NO_WRITE_BACK);
  } else {
    const moved = U ? base.add(offset) : base.sub(offset);
    transfer(cpu, fields, P ? moved : base, 0, writes ? () => cpu.set(n, moved) : NO_WRITE_BACK);
  }
}

function addressSyntax({ P = 1, W = 0 }: AnyFields, offset: string): string {
  if (!P) return `[{n}], ${offset}`;
  return offset === "#0" && !W ? "[{n}]" : `[{n}, ${offset}]{W}`;
}

/** How an encoding gives its offset. */
interface Offset {
  syntax(fields: AnyFields): string;
  value(cpu: Decoder, fields: AnyFields): number | I32;
}

export function immediate(scale = 1, plus = 0): Offset {
  return {
    syntax: ({ U = 1, i }) => `#${U ? "" : "-"}${scale * i + plus}`,
    value: (_, { i }) => scale * i + plus,
  };
}

export const SHIFTED_REGISTER: Offset = {
  syntax: ({ U = 1, y = 0, i = 0 }) => `${U ? "" : "-"}{m}${shiftSyntax(y, i)}`,
  value: (cpu, { m, y = 0, i = 0 }) => shiftByImmediate(cpu, cpu.get(m), y, i).value,
};

/** The encodings of LDRT and its kind, which act with the rights of user mode. */
function isUnprivileged({ P, U, W }: AnyFields, thumb: boolean): boolean {
  return thumb ? P === 1 && U === 1 && W === 0 : P === 0 && W === 1;
}

/** Of the 32-bit Thumb encodings. */
function isReserved(name: string, { P, W, n }: AnyFields): boolean {
  return (P === 0 && W === 0) || (n === PC && name.startsWith("str"));
}

const THUMB_HINTS: Readonly<Record<string, string>> = { ldrb: "pld", ldrh: "pldw", ldrsb: "pli", ldrsh: "nop" };

/** One encoding: its bits, how it gives its offset, and the fields that it has no bits for. */
type Encoding = readonly [pattern: { arm: string } | { thumb: string }, offset: Offset, implied?: AnyFields];

/** The ARM and the 32-bit Thumb encodings of an instruction that moves one register. */
export function single(name: string, transfer: Transfer, encodings: readonly Encoding[]): Instruction[] {
  return encodings.flatMap(([pattern, offset, implied]) => {
    const syntax = (given: AnyFields, { thumb }: Place): string => {
      const fields = { ...implied, ...given };
      const distance = offset.syntax(fields);
      const bare = thumb && fields.P !== 0 && /^#-?0$/.test(distance);
      const inBrackets = bare ? "[{n}]{W}" : addressSyntax(fields, distance);
      const address = implied?.n === PC ? inBrackets.replace("{n}", "pc") : inBrackets;
      if (thumb && isReserved(name, given)) return "udf.w";
      if (thumb && fields.t === PC && name in THUMB_HINTS) return `${THUMB_HINTS[name]}{c} ${address}`;
      return `${name}${isUnprivileged(fields, thumb) ? "t{c}" : "{c}{w}"} {t}, ${address}`;
    };
    return instruction(syntax, pattern, (cpu, given: AnyFields) => {
      const fields = implied ? { ...implied, ...given } : given;
      if (cpu.thumb && isReserved(name, given)) return cpu.undefined();
      if (isUnprivileged(fields, cpu.thumb)) cpu.ir.space &= ~Mode.Privileged;
      access(cpu, transfer, fields, offset.value(cpu, fields));
    });
  });
}

/** In ARM's encodings, the second register is the one after the first. */
export function pair(name: string, transfer: Transfer, encodings: readonly Encoding[]): Instruction[] {
  return encodings.flatMap(([pattern, offset, implied]) => {
    const registers = "arm" in pattern ? "{t}" : "{t}, {u}";
    return instruction(
      (fields: AnyFields) =>
        `${name}{c} ${registers}, ${addressSyntax({ ...implied, ...fields }, offset.syntax(fields))}`,
      pattern,
      (cpu, fields: AnyFields) => {
        if (isUnprivileged(fields, false)) cpu.undefined();
        else access(cpu, transfer, { ...implied, ...fields }, offset.value(cpu, fields));
      },
      { needs: Feature.V5 },
    );
  });
}

/** A 16-bit Thumb encoding. @param scale Of the immediate; without one the offset is a register. */
export function narrow(name: string, transfer: Transfer, thumb: string, scale = 0, n?: number): Instruction[] {
  const base = n === undefined ? "{n}" : n === PC ? "pc" : "sp";
  return instruction(
    ({ i }: AnyFields) => `${name}{c} {t}, [${base}, ${scale ? `#${scale * i}` : "{m}"}]`,
    { thumb },
    (cpu, fields: AnyFields) => {
      const address = cpu.base(n ?? fields.n);
      if (scale) transfer(cpu, fields, address, scale * fields.i, NO_WRITE_BACK);
      else transfer(cpu, fields, address.add(cpu.get(fields.m)), 0, NO_WRITE_BACK);
    },
  );
}

export function preload(name: string, options: InstructionOptions, encodings: readonly Encoding[]): Instruction[] {
  return encodings.flatMap(([pattern, offset]) =>
    instruction(
      (fields: AnyFields) => `${name} ${addressSyntax(fields, offset.syntax(fields))}`,
      pattern,
      () => {},
      options,
    ),
  );
}
