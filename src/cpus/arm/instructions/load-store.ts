/** A4.6: loads and stores of one register or two. P, U and W are the manual's index, add and write-back bits. */
import { type I32, JumpKind } from "../../../dyntrans/index.ts";
import type { Decoder, Width } from "../decoder.ts";
import { type AnyFields, type Instruction, type InstructionOptions, instruction, type Place } from "../instruction.ts";
import { Feature } from "../models.ts";
import { Mode, PC, SP } from "../psr.ts";
import { shiftByImmediate, shiftSyntax } from "./shifter.ts";

/** Moves data at `base + offset`. A load leaves its registers alone until it has called `writeBack`. */
type Transfer = (cpu: Decoder, fields: AnyFields, base: I32, offset: number, writeBack: () => void) => void;

function load(width: Width): Transfer {
  return (cpu, { t, n }, base, offset, writeBack) => {
    // In Thumb, these encodings are the hints to preload.
    if (t === PC && width !== "i32") return;
    const value = cpu.load(width, base, offset);
    writeBack();
    cpu.setLoaded(t, value, n === SP ? JumpKind.Return : JumpKind.Plain);
  };
}

function store(width: Width): Transfer {
  return (cpu, { t }, base, offset, writeBack) => {
    cpu.store(width, base, offset, cpu.get(t));
    writeBack();
  };
}

const loadPair: Transfer = (cpu, { t, u = t | 1 }, base, offset, writeBack) => {
  if (t === u) return cpu.undefined();
  const first = cpu.load("i32", base, offset, true);
  const second = cpu.load("i32", base, offset + 4, true);
  writeBack();
  cpu.set(t, first);
  cpu.set(u, second);
};

const storePair: Transfer = (cpu, { t, u = t | 1 }, base, offset, writeBack) => {
  if (t === u && !cpu.thumb) return cpu.undefined();
  cpu.store("i32", base, offset, cpu.get(t), true);
  cpu.store("i32", base, offset + 4, cpu.get(u), true);
  writeBack();
};

const NO_WRITE_BACK = (): void => {};

/** @param offset Not yet negated for U = 0. */
function access(cpu: Decoder, transfer: Transfer, fields: AnyFields, offset: number | I32): void {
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

function immediate(scale = 1, plus = 0): Offset {
  return {
    syntax: ({ U = 1, i }) => `#${U ? "" : "-"}${scale * i + plus}`,
    value: (_, { i }) => scale * i + plus,
  };
}

const REGISTER: Offset = {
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

/** @param implied The fields that the encoding has no bits for. */
function single(
  name: string,
  transfer: Transfer,
  patterns: { arm?: string; thumb?: string },
  offset: Offset,
  implied?: AnyFields,
): Instruction[] {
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
  return instruction(syntax, patterns, (cpu, given: AnyFields) => {
    const fields = implied ? { ...implied, ...given } : given;
    if (cpu.thumb && isReserved(name, given)) return cpu.undefined();
    if (isUnprivileged(fields, cpu.thumb)) cpu.ir.space &= ~Mode.Privileged;
    access(cpu, transfer, fields, offset.value(cpu, fields));
  });
}

/** The 32-bit Thumb encodings. `sign` is one bit, and `kind` is the size and L. */
function wideThumb(name: string, transfer: Transfer, sign: string, kind: string): Instruction[] {
  const head = (u: string, n: string): string => `1111100 ${sign} ${u} ${kind} ${n} tttt`;
  const entries = [
    single(name, transfer, { thumb: `${head("1", "nnnn")} iiiiiiiiiiii` }, immediate()),
    single(name, transfer, { thumb: `${head("0", "nnnn")} 1 P U W iiiiiiii` }, immediate()),
    single(name, transfer, { thumb: `${head("0", "nnnn")} 000000 ii mmmm` }, REGISTER),
  ];
  if (name.startsWith("str")) return entries.flat();
  // A literal before the instruction. The last two patterns only take it back from the two above.
  const before = { n: PC, U: 0 };
  return [
    ...entries,
    single(name, transfer, { thumb: `${head("0", "1111")} 0 iiiiiiiiiii` }, immediate(), before),
    single(name, transfer, { thumb: `${head("0", "1111")} 1 iiiiiiiiiii` }, immediate(1, 0x800), before),
    single(name, transfer, { thumb: `${head("0", "1111")} 000000 iiiiii` }, immediate(), before),
  ].flat();
}

function wordOrByte(name: string, transfer: Transfer, byte: string, l: string): Instruction[] {
  return [
    ...single(name, transfer, { arm: `010 P U ${byte} W ${l} nnnn tttt iiiiiiiiiiii` }, immediate()),
    ...single(name, transfer, { arm: `011 P U ${byte} W ${l} nnnn tttt iiiii yy 0 mmmm` }, REGISTER),
    ...wideThumb(name, transfer, "0", `${byte === "1" ? "00" : "10"} ${l}`),
  ];
}

function extra(name: string, transfer: Transfer, l: string, op: string, thumb: [string, string]): Instruction[] {
  return [
    ...single(name, transfer, { arm: `000 P U 1 W ${l} nnnn tttt iiii 1 ${op} 1 iiii` }, immediate()),
    ...single(name, transfer, { arm: `000 P U 0 W ${l} nnnn tttt 0000 1 ${op} 1 mmmm` }, REGISTER),
    ...wideThumb(name, transfer, ...thumb),
  ];
}

function pair(name: string, transfer: Transfer, op: string, l: string): Instruction[] {
  const form = (registers: string, patterns: { arm?: string; thumb?: string }, offset: Offset, implied?: AnyFields) =>
    instruction(
      (fields: AnyFields) =>
        `${name}{c} ${registers}, ${addressSyntax({ ...implied, ...fields }, offset.syntax(fields))}`,
      patterns,
      (cpu, fields: AnyFields) => {
        if (isUnprivileged(fields, false)) cpu.undefined();
        else access(cpu, transfer, { ...implied, ...fields }, offset.value(cpu, fields));
      },
      { needs: Feature.V5 },
    );
  return [
    ...form("{t}", { arm: `000 P U 1 W 0 nnnn tttt iiii 1 ${op} 1 iiii` }, immediate()),
    ...form("{t}", { arm: `000 P U 0 W 0 nnnn tttt 0000 1 ${op} 1 mmmm` }, REGISTER),
    ...form("{t}, {u}", { thumb: `1110100 1 U 1 W ${l} nnnn tttt uuuu iiiiiiii` }, immediate(4)),
    ...form("{t}, {u}", { thumb: `1110100 0 U 1 1 ${l} nnnn tttt uuuu iiiiiiii` }, immediate(4), { P: 0 }),
  ];
}

/** @param scale Of the immediate; without one the offset is a register. */
function narrow(name: string, transfer: Transfer, thumb: string, scale = 0, n?: number): Instruction[] {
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

function preload(name: string, op: string, r: string, options: InstructionOptions): Instruction[] {
  const form = (arm: string, offset: Offset): Instruction[] =>
    instruction(
      (fields: AnyFields) => `${name} ${addressSyntax(fields, offset.syntax(fields))}`,
      { arm },
      () => {},
      options,
    );
  return [
    ...form(`1111 010 ${op} U ${r} 01 nnnn 1111 iiiiiiiiiiii`, immediate()),
    ...form(`1111 011 ${op} U ${r} 01 nnnn 1111 iiiii yy 0 mmmm`, REGISTER),
  ];
}

export const loadsAndStores = [
  wordOrByte("str", store("i32"), "0", "0"),
  wordOrByte("ldr", load("i32"), "0", "1"),
  wordOrByte("strb", store("u8"), "1", "0"),
  wordOrByte("ldrb", load("u8"), "1", "1"),
  extra("strh", store("u16"), "0", "01", ["0", "01 0"]),
  extra("ldrh", load("u16"), "1", "01", ["0", "01 1"]),
  extra("ldrsb", load("s8"), "1", "10", ["1", "00 1"]),
  extra("ldrsh", load("s16"), "1", "11", ["1", "01 1"]),
  pair("ldrd", loadPair, "10", "1"),
  pair("strd", storePair, "11", "0"),

  narrow("str", store("i32"), "0101000 mmm nnn ttt"),
  narrow("strh", store("u16"), "0101001 mmm nnn ttt"),
  narrow("strb", store("u8"), "0101010 mmm nnn ttt"),
  narrow("ldrsb", load("s8"), "0101011 mmm nnn ttt"),
  narrow("ldr", load("i32"), "0101100 mmm nnn ttt"),
  narrow("ldrh", load("u16"), "0101101 mmm nnn ttt"),
  narrow("ldrb", load("u8"), "0101110 mmm nnn ttt"),
  narrow("ldrsh", load("s16"), "0101111 mmm nnn ttt"),
  narrow("str", store("i32"), "01100 iiiii nnn ttt", 4),
  narrow("ldr", load("i32"), "01101 iiiii nnn ttt", 4),
  narrow("strb", store("u8"), "01110 iiiii nnn ttt", 1),
  narrow("ldrb", load("u8"), "01111 iiiii nnn ttt", 1),
  narrow("strh", store("u16"), "10000 iiiii nnn ttt", 2),
  narrow("ldrh", load("u16"), "10001 iiiii nnn ttt", 2),
  narrow("str", store("i32"), "10010 ttt iiiiiiii", 4, SP),
  narrow("ldr", load("i32"), "10011 ttt iiiiiiii", 4, SP),
  narrow("ldr", load("i32"), "01001 ttt iiiiiiii", 4, PC),

  instruction("push{c} {{t}}", { arm: "0101 0010 1101 tttt 000000000100" }, (cpu, { t }) =>
    access(cpu, store("i32"), { t, n: SP, U: 0, W: 1 }, 4),
  ),
  instruction("pop{c} {{t}}", { arm: "0100 1001 1101 tttt 000000000100" }, (cpu, { t }) =>
    access(cpu, load("i32"), { t, n: SP, P: 0 }, 4),
  ),

  preload("pld", "1", "1", { needs: Feature.V5 }),
  preload("pldw", "1", "0", { needs: Feature.Multiprocessing }),
  preload("pli", "0", "1", { needs: Feature.V7 }),
];
