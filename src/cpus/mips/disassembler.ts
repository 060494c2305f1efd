import { hex, signExtend } from "../../core/bits.ts";
import { aliasOf } from "./aliases.ts";
import { Control } from "./fpu/fcsr.ts";
import { decodeTable } from "./instructions/index.ts";
import { has, Isa, type MipsModel } from "./models.ts";
import { GPR_NAMES } from "./registers.ts";

interface Context {
  readonly fields: Record<string, number>;
  /** The address of the delay slot. */
  readonly next: bigint;
  readonly bits: number;
}

/** How `{field:format}` is written. With no format, a field is a general register. */
const FORMATS: Record<string, (value: number, context: Context) => string> = {
  gpr: (value) => GPR_NAMES[value],
  signed: (value) => String(signExtend(value, 16)),
  hex: (value) => hex(value),
  optional: (value) => (value === 0 ? "" : hex(value)),
  cp0: (value) => `$${value}`,
  select: (value) => (value === 0 ? "" : String(value)),
  decimal: (value) => String(value),
  fpr: (value) => `$f${value}`,
  fcr: (value) => (value in Control ? `c1_${Control[value].toLowerCase()}` : `$${value}`),
  fcc: (value) => (value === 0 ? "" : `$fcc${value},`),
  truth: (value) => (value ? "t" : "f"),
  barrier: (value) => (value ? ".hb" : ""),
  link: (value) => (value === 31 ? "" : `${GPR_NAMES[value]},`),
  plus32: (value) => hex(value + 32),
  size: (value) => hex(value + 1),
  size32: (value) => hex(value + 33),
  span: (value, { fields }) => hex((value - fields.l + 1) >>> 0),
  span32: (value, { fields }) => hex(value - fields.l + 33),
  branch: (value, { next, bits }) => hex(BigInt.asUintN(bits, next + BigInt(4 * signExtend(value, 16)))),
  jump: (value, { next }) => hex((next & ~0x0fff_ffffn) | BigInt(4 * value)),
};

/** One instruction, as binutils writes it. */
export function disassemble(word: number, address: bigint, model: MipsModel): string {
  const instruction = decodeTable(model).find(word);
  if (!instruction) return `.word ${hex(word >>> 0)}`;
  const entry = aliasOf(word) ?? instruction;
  const context = { fields: entry.pattern.fields(word), next: address + 4n, bits: has(model, Isa.III) ? 64 : 32 };
  return entry.syntax
    .replace(/\{(\w)(?::(\w+))?\}/g, (_, field, format = "gpr") => FORMATS[format](context.fields[field], context))
    .replace(/[ ,]+$/, "");
}
