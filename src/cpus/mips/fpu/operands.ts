/** How instructions reach the FPU's registers. */
import { type Fields, type I32, type Operand, Type, type Value } from "../../../dyntrans/index.ts";
import { Exception, Status } from "../bits.ts";
import type { Decoder } from "../decoder.ts";
import { type Instruction, instruction } from "../instruction.ts";
import { conditionBit } from "./fcsr.ts";

/** One of the formats that an instruction's `fmt` field names. */
export class Fmt<T extends Type = Type> {
  constructor(
    readonly name: string,
    /** The low three bits of the field. */
    readonly bits: string,
    readonly type: T,
    private readonly width: "f32" | "f64" | "i32" | "i64",
  ) {}

  get isWide(): boolean {
    return this.type === Type.I64 || this.type === Type.F64;
  }

  get(cpu: Decoder, number: number): Value<T> {
    return cpu.ir.peek(this.width, this.base(cpu, number), this.offset(cpu, number)) as Value as Value<T>;
  }

  set(cpu: Decoder, number: number, value: Value<T>): void {
    cpu.ir.poke(this.width, this.base(cpu, number), this.offset(cpu, number), value as never);
  }

  /** While Status.FR is clear, only even registers hold 64 bits. This comes before anything that sets flags. */
  check(cpu: Decoder, ...numbers: number[]): void {
    if (!this.isWide || numbers.every((number) => number % 2 === 0)) return;
    cpu.raiseIf(cpu.ir.get(cpu.unit.cp0.status).and(Status.FR).eq(0), Exception.ReservedInstruction);
  }

  private base(cpu: Decoder, number: number): number {
    return cpu.unit.fpu.file + 8 * number - (this.moves(number) ? 4 : 0);
  }

  private offset({ ir, unit }: Decoder, number: number): Operand<Type.I32> {
    if (!this.moves(number)) return 0;
    const flag = ir.get(unit.cp0.status).and(Status.FR);
    return flag.shrU(Math.log2(Status.FR / 4));
  }

  /** Whether the register's place depends on Status.FR. */
  private moves(number: number): boolean {
    return !this.isWide && number % 2 === 1;
  }
}

export const S = new Fmt("s", "000", Type.F32, "f32");
export const D = new Fmt("d", "001", Type.F64, "f64");
export const W = new Fmt("w", "100", Type.I32, "i32");
export const L = new Fmt("l", "101", Type.I64, "i64");

/** Whether a condition code has the value `wanted`, as 1 or 0. */
export function conditionIs({ ir, unit }: Decoder, code: number, wanted: number): I32 {
  const bit = ir.get(unit.fpu.fcsr).and(conditionBit(code));
  return wanted ? bit.ne(0) : bit.eq(0);
}

/** An instruction that needs Status.CU1. */
export function cop1<P extends string>(
  syntax: string,
  pattern: P,
  translate: (cpu: Decoder, fields: Fields<P>) => void,
): Instruction {
  return instruction(syntax, pattern, (cpu, fields) => {
    cpu.requireFpu();
    translate(cpu, fields);
  });
}
