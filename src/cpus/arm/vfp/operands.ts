/** How VFP instructions are declared, and reach their registers. */
import { type I32, type IntegerType, Type, type Value } from "../../../dyntrans/index.ts";
import { type Float, type FloatType, SINGLE, type SoftOperation } from "../../float/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction, type Semantics, type Syntax } from "../instruction.ts";
import { Feature } from "../models.ts";
import { Cpacr, FPEXC_EN, type Fpu } from "./fpu.ts";

export type RegisterField = "d" | "n" | "m";

/** The registers, seen as S0 to S31 or as D0 to D31. */
export class Precision {
  readonly bits: number;
  /** The `sz` bit of an encoding. */
  readonly sz: string;

  constructor(
    readonly letter: "s" | "d",
    readonly type: FloatType,
    readonly bytes: number,
  ) {
    this.bits = 8 * bytes;
    this.sz = letter === "d" ? "1" : "0";
  }

  /** A register's number has four bits in the field with a small letter, and one in that with the capital. */
  number(fields: AnyFields, field: RegisterField): number {
    const four = fields[field];
    const one = fields[field.toUpperCase()];
    return this.letter === "d" ? (one << 4) | four : (four << 1) | one;
  }

  name(fields: AnyFields, field: RegisterField): string {
    return `${this.letter}${this.number(fields, field)}`;
  }

  /** Whether the model has the register. */
  exists(cpu: Decoder, number: number): boolean {
    return number < (this.letter === "d" ? cpu.core.fpu.doublewords : 32);
  }

  address(cpu: Decoder, number: number): number {
    return cpu.core.fpu.file + number * this.bytes;
  }

  get(cpu: Decoder, number: number): Float {
    return cpu.ir.peek(this.letter === "d" ? "f64" : "f32", this.address(cpu, number), 0);
  }

  getBits(cpu: Decoder, number: number): Value<IntegerType> {
    return cpu.ir.peek(this.letter === "d" ? "i64" : "i32", this.address(cpu, number), 0);
  }

  /** To a floating-point number, or to an integer of the same size. */
  set(cpu: Decoder, number: number, value: Value): void {
    cpu.ir.poke(WIDTHS[value.type], this.address(cpu, number), 0, value);
  }
}

const WIDTHS = ["i32", "i64", "f32", "f64", "v128"] as const;

export const S = new Precision("s", Type.F32, 4);
export const D = new Precision("d", Type.F64, 8);

/** Not zero if CPACR keeps the current mode from the FPU. */
export function accessDenied(cpu: Decoder): I32 {
  if (!cpu.has(Feature.V6)) return cpu.constant(0);
  const needed = cpu.privileged ? Cpacr.Privileged : Cpacr.Everyone;
  return cpu.ir.get(cpu.core.cp15.cpacr).not().and(needed);
}

/** Makes the instruction undefined while the unit is off, unless an earlier one of the block would have been. */
export function requireFpu(cpu: Decoder): void {
  const { ir, core } = cpu;
  if (cpu.fpuChecked) return;
  ir.rarely(ir.get(core.fpu.fpexc).xor(FPEXC_EN).or(accessDenied(cpu)), () => cpu.undefined());
  cpu.fpuChecked = true;
  core.fpu.neonChecked = false;
}

/** Thumb has the encoding that ARM has for the condition "always". */
export function inBothSets(syntax: Syntax<AnyFields>, bits: string, run: Semantics<AnyFields>, needs = Feature.Vfp2) {
  return instruction<string, string>(syntax, { arm: bits, thumb: `1110 ${bits}` }, run, { needs });
}

/** An instruction that needs the unit to be on. */
export function vfp(
  syntax: Syntax<AnyFields>,
  bits: string,
  run: Semantics<AnyFields>,
  needs?: Feature,
): Instruction[] {
  const checked: Semantics<AnyFields> = (cpu, fields) => {
    requireFpu(cpu);
    run(cpu, fields);
  };
  return inBothSets(syntax, bits, checked, needs);
}

/** Converts to half precision, in the format that FPSCR names. */
export function toHalf({ ir, core: { fpu } }: Decoder, unit: Fpu["float"], single: Value): I32 {
  const convert: SoftOperation = (soft, bits) => soft.convert(SINGLE, fpu.halfFormat, bits);
  return unit.slow(ir, Type.I32, "toHalf", convert, single);
}

export function fromHalf({ ir, core: { fpu } }: Decoder, unit: Fpu["float"], half: I32): I32 {
  const convert: SoftOperation = (soft, bits) => soft.convert(fpu.halfFormat, SINGLE, bits);
  return unit.slow(ir, Type.I32, "fromHalf", convert, half);
}

/** `VFPExpandImm`: eight bits that stand for a sign, an exponent from -3 to 4, and four bits of fraction. */
export function expandImmediate(bits: number): number {
  return (bits & 0x80 ? -1 : 1) * (1 + (bits & 15) / 16) * 2 ** ((((bits >> 4) & 7) ^ 4) - 3);
}
