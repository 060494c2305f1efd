/** A7.8 and A7.9: moves between the core registers and the FPU. */
import type { I32 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import type { AnyFields, Instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { PC } from "../psr.ts";
import { FPEXC_EN, Fpscr } from "./fpu.ts";
import { accessDenied, D, inBothSets, requireFpu, S, vfp } from "./operands.ts";

enum System {
  fpsid = 0,
  fpscr = 1,
  mvfr1 = 6,
  mvfr0 = 7,
  fpexc = 8,
  fpinst = 9,
  fpinst2 = 10,
}

/** Whether the current mode may reach a system register. All but FPSCR can be reached while the unit is off. */
function reach(cpu: Decoder, register: System): boolean {
  if (register === System.fpscr) {
    requireFpu(cpu);
    return true;
  }
  const identifies = register < System.fpexc;
  const exists =
    register in System &&
    (register > System.fpexc
      ? !cpu.has(Feature.Vfp3)
      : register === System.fpsid || !identifies || cpu.has(Feature.V6));
  const permitted = cpu.privileged || (identifies && !cpu.has(Feature.Vfp3));
  if (exists && permitted) cpu.ir.rarely(accessDenied(cpu), () => cpu.undefined());
  else cpu.undefined();
  return exists && permitted;
}

function readSystem(cpu: Decoder, register: System): I32 {
  const { fpu, description } = cpu.core;
  if (register === System.fpscr) return cpu.ir.get(fpu.fpscr);
  if (register === System.fpexc) return cpu.ir.get(fpu.fpexc);
  if (register > System.fpexc) return cpu.ir.get(fpu.fpinst[register - System.fpinst]);
  return cpu.constant(description.fpu?.[System[register] as "fpsid" | "mvfr0" | "mvfr1"] ?? 0);
}

function writeSystem(cpu: Decoder, register: System, value: I32): void {
  const { ir } = cpu;
  const { fpu } = cpu.core;
  if (register === System.fpscr) {
    ir.set(fpu.fpscr, value.and(fpu.fpscrWritable));
    ir.rarely(value.xor(ir.mode).and(Fpscr.ShortVector), () => ir.call(fpu.shortVectorChanged));
  } else if (register === System.fpexc) {
    ir.set(fpu.fpexc, value.and(FPEXC_EN));
    cpu.fpuChecked = false;
  } else if (register > System.fpexc) {
    ir.set(fpu.fpinst[register - System.fpinst], value);
  }
}

const systemName = ({ r }: AnyFields): string => System[r] ?? `<impl def 0x${r.toString(16)}>`;

/** Where an instruction's words are in the register file, or nothing if the model has no such register. */
type Locate = (cpu: Decoder, fields: AnyFields) => number | undefined;

/** A `vmov` in each direction, of register t and perhaps u. `L` stands for the direction in the pattern. */
function wordMoves(
  suffix: string,
  pattern: string,
  name: (fields: AnyFields) => string,
  locate: Locate,
): Instruction[] {
  const pair = pattern.includes("u");
  const cores = pair ? "{t}, {u}" : "{t}";
  return [0, 1].flatMap((toCore) =>
    vfp(
      (fields) => `vmov{c}${suffix} ${toCore ? `${cores}, ${name(fields)}` : `${name(fields)}, ${cores}`}`,
      pattern.replace("L", `${toCore}`),
      (cpu, fields) => {
        const { ir } = cpu;
        const { t, u } = fields;
        const address = locate(cpu, fields);
        if (address === undefined || t === PC || u === PC) {
          cpu.undefined();
        } else if (toCore) {
          cpu.set(t, ir.peek("i32", address, 0));
          if (pair) cpu.set(u, ir.peek("i32", address + 4, 0));
        } else if (pair) {
          // One store, so that the host can forward it to a load of the doubleword.
          ir.poke("i64", address, 0, cpu.get(u).zeroExtend().shl(32).or(cpu.get(t).zeroExtend()));
        } else {
          ir.poke("i32", address, 0, cpu.get(t));
        }
      },
    ),
  );
}

function doubleword(cpu: Decoder, number: number, offset = 0): number | undefined {
  return D.exists(cpu, number) ? D.address(cpu, number) + offset : undefined;
}

export const moves = [
  wordMoves(
    "",
    "1110 000L nnnn tttt 1010 N001 0000",
    (fields) => S.name(fields, "n"),
    (cpu, fields) => S.address(cpu, S.number(fields, "n")),
  ),
  wordMoves(
    ".32",
    "1110 00xL nnnn tttt 1011 N001 0000",
    (fields) => `${D.name(fields, "n")}[${fields.x}]`,
    (cpu, fields) => doubleword(cpu, D.number(fields, "n"), 4 * fields.x),
  ),
  wordMoves(
    "",
    "1100 010L uuuu tttt 1010 00M1 mmmm",
    (fields) => `${S.name(fields, "m")}, s${S.number(fields, "m") + 1}`,
    (cpu, fields) => (S.exists(cpu, S.number(fields, "m") + 1) ? S.address(cpu, S.number(fields, "m")) : undefined),
  ),
  wordMoves(
    "",
    "1100 010L uuuu tttt 1011 00M1 mmmm",
    (fields) => D.name(fields, "m"),
    (cpu, fields) => doubleword(cpu, D.number(fields, "m")),
  ),
  vfp("vmrs{c} APSR_nzcv, fpscr", "1110 1111 0001 1111 1010 0001 0000", (cpu) => {
    cpu.flags.setBits(cpu.ir.get(cpu.core.fpu.fpscr));
  }),
  inBothSets(
    (fields) => `vmrs{c} {t}, ${systemName(fields)}`,
    "1110 1111 rrrr tttt 1010 0001 0000",
    (cpu, { r, t }) => {
      if (t === PC) cpu.undefined();
      else if (reach(cpu, r)) cpu.set(t, readSystem(cpu, r));
    },
  ),
  inBothSets(
    (fields) => `vmsr{c} ${systemName(fields)}, {t}`,
    "1110 1110 rrrr tttt 1010 0001 0000",
    (cpu, { r, t }) => {
      if (reach(cpu, r)) writeSystem(cpu, r, cpu.get(t));
    },
  ),
];
