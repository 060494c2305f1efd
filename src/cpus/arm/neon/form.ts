/** How NEON's instructions are declared, and reach their registers. */
import { type I32, Type, type V128 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction, type Semantics, type Syntax } from "../instruction.ts";
import { Feature } from "../models.ts";
import { Cpacr, Fpscr } from "../vfp/fpu.ts";
import { D, type RegisterField, requireFpu } from "../vfp/operands.ts";
import { FloatLanes } from "./float-lanes.ts";
import { Lanes } from "./lanes.ts";

export function binary(value: number, digits: number): string {
  return value.toString(2).padStart(digits, "0");
}

/** The code of a lane size in a `size` field. */
function sizeCode(bits: number): string {
  return binary(Math.log2(bits / 8), 2);
}

/** An instruction that needs NEON to be on. */
export function neon(
  syntax: Syntax<AnyFields>,
  patterns: { arm: string; thumb: string },
  run: Semantics<AnyFields>,
  needs = 0,
): Instruction[] {
  const checked: Semantics<AnyFields> = (cpu, fields) => {
    const { ir, core } = cpu;
    requireFpu(cpu);
    if (!core.fpu.neonChecked) ir.rarely(ir.get(core.cp15.cpacr).and(Cpacr.ASEDIS), () => cpu.undefined());
    core.fpu.neonChecked ||= !cpu.inItBlock;
    run(cpu, fields);
  };
  return instruction<string, string>(syntax, patterns, checked, { needs: Feature.Neon | needs });
}

/** A7.4: the two instruction sets differ in where they put the first of these 25 bits. */
export function dataProcessing(bits: string): { arm: string; thumb: string } {
  return { arm: `1111 001${bits}`, thumb: `111${bits[0]} 1111${bits.slice(1)}` };
}

/** A doubleword is in both halves of the vector, so that the spare lanes set no flags of their own. */
export function readVector(cpu: Decoder, number: number, quad: boolean): V128 {
  const { ir } = cpu;
  return quad ? ir.peek("v128", D.address(cpu, number), 0) : ir.op("f64x2.splat", D.get(cpu, number));
}

export function writeVector(cpu: Decoder, number: number, quad: boolean, value: V128, half = 0): void {
  D.set(cpu, number, quad ? value : cpu.ir.op(`f64x2.extract_lane ${half}`, value));
}

export function vectorName(number: number, quad: boolean): string {
  return quad ? `q${number / 2}` : `d${number}`;
}

export function lanesOf({ ir, core }: Decoder, bits: number, signed = false): Lanes {
  const { fpscr } = core.fpu;
  return new Lanes(ir, bits, signed, (happened: I32) => ir.set(fpscr, ir.get(fpscr).or(happened.mul(Fpscr.QC))));
}

/** What an instruction computes from. A register that it does not name as an operand is zero. */
export interface Operands extends Readonly<Record<RegisterField, V128>> {
  readonly cpu: Decoder;
  readonly fields: AnyFields;
  readonly float: FloatLanes;
  /** The count of a shift, or the number of fraction bits. */
  readonly count: number;
}

/** Gives the new d, or the new d and m. With no result, the encoding is undefined. */
export type Compute = (lanes: Lanes, operands: Operands) => V128 | V128[] | undefined;

interface Register {
  readonly field: RegisterField;
  readonly number: number;
  readonly quad: boolean;
  /** Of a scalar. */
  readonly lane?: number;
}

function locate(operand: string, fields: AnyFields, bits: number): Register {
  const field = operand[1] as RegisterField;
  const number = D.number(fields, field);
  if (operand.endsWith("[x]")) {
    const limit = bits === 16 ? 8 : 16;
    return { field, number: number % limit, quad: false, lane: Math.floor(number / limit) };
  }
  return { field, number, quad: operand[0] === "Q" || (operand[0] === "V" && fields.Q === 1) };
}

function read(cpu: Decoder, { number, quad, lane }: Register, bits: number): V128 {
  return lane === undefined ? readVector(cpu, number, quad) : readScalar(cpu, number, bits, lane);
}

/** One lane of a doubleword, in every lane. */
export function readScalar(cpu: Decoder, number: number, bits: number, lane: number): V128 {
  const scalar = cpu.ir.peek(laneWidth(bits), D.address(cpu, number) + (lane * bits) / 8, 0);
  return lanesOf(cpu, bits).splat(scalar);
}

export function laneWidth(bits: number, signed = false): "u8" | "s8" | "u16" | "s16" | "i32" {
  return bits === 32 ? "i32" : `${signed ? "s" : "u"}${bits as 8 | 16}`;
}

function countOf(operands: readonly string[], { i }: AnyFields, bits: number): number {
  return operands.includes("#right") ? bits - i : operands.includes("#size") ? bits : i;
}

/** Puts a lane size where the pattern has `zz`. A shift has it in `L` and the top of `zzzzzz`, above its count i. */
function withSize(pattern: string, bits: number): string {
  if (!pattern.includes("zzzzzz")) return pattern.replace("zz", sizeCode(bits));
  const size = `1${"i".repeat(Math.log2(bits))}`.padStart(7, "0");
  return pattern.replace("zzzzzz", size.slice(1)).replace("L", size[0]);
}

/**
 * A data-processing instruction, with an entry for each lane size.
 *
 * In `syntax`, as in `vqshrn.<su><2z> Dd, Qm, #right`, `<z>` is the lane size and `<2z>` is twice that. `<su>` is
 * the signedness that field U gives. Lanes are otherwise signed if the type starts with s. An operand `Vd` is a
 * doubleword or a quadword by field Q, and `Dm[x]` is a scalar. `#left`, `#right` and `#size` are shift counts.
 */
export function vector(syntax: string, sizes: readonly number[], pattern: string, compute: Compute, needs = 0) {
  const [mnemonic, ...operands] = syntax.split(/,? /);
  const registers = operands.filter((operand) => operand[0] !== "#");
  return sizes.flatMap((bits) => {
    const text = (fields: AnyFields): string => {
      const name = mnemonic
        .replace("<su>", fields.U ? "u" : "s")
        .replace("<z>", `${bits}`)
        .replace("<2z>", `${2 * bits}`);
      const written = operands.map((operand) => {
        if (operand[0] === "#") return /^#[lrs]/.test(operand) ? `#${countOf(operands, fields, bits)}` : operand;
        const { number, quad, lane } = locate(operand, fields, bits);
        return vectorName(number, quad) + (lane === undefined ? "" : `[${lane}]`);
      });
      return `${name.replace(/\.|$/, "{c}$&")} ${written.join(", ")}`;
    };

    const run = (cpu: Decoder, fields: AnyFields): void => {
      const { ir, core } = cpu;
      const located = registers.map((operand) => locate(operand, fields, bits));
      const zero = ir.constant(Type.V128, 0n);
      const values = { d: zero, n: zero, m: zero };
      for (const register of located) values[register.field] = read(cpu, register, bits);
      const signed = mnemonic.includes("<su>") ? fields.U === 0 : mnemonic.includes(".s");
      const float = new FloatLanes(ir, core.fpu.standard);
      const context = { ...values, cpu, fields, float, count: countOf(operands, fields, bits) };
      const valid = located.every(({ number, quad }) => !quad || number % 2 === 0);
      const results = valid && compute(lanesOf(cpu, bits, signed), context);
      if (!results) cpu.undefined();
      else
        for (const [i, result] of [results].flat().entries())
          writeVector(cpu, located[i].number, located[i].quad, result);
    };
    return neon(text, dataProcessing(withSize(pattern, bits)), run, needs);
  });
}

export const UP_TO_32 = [8, 16, 32];
export const UP_TO_64 = [8, 16, 32, 64];
