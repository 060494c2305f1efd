/** A4.3, and IT. */
import { hex, signExtend } from "../../../core/bits.ts";
import { JumpKind } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction, type Place } from "../instruction.ts";
import { Feature } from "../models.ts";
import { ALWAYS, LR, Mode, withIt } from "../psr.ts";
import { CONDITIONS } from "../syntax.ts";

const V5 = { needs: Feature.V5 };
const V7 = { needs: Feature.V7 };

function target({ address, thumb }: Place, offset: number): string {
  return hex((address + (thumb ? 4 : 8) + offset) >>> 0);
}

function branch(cpu: Decoder, offset: number): void {
  cpu.ir.jump(cpu.pcOffset + offset);
}

function link(cpu: Decoder): void {
  cpu.set(LR, cpu.ir.pc(cpu.length + (cpu.thumb ? 1 : 0)));
}

function call(cpu: Decoder, offset: number): void {
  link(cpu);
  cpu.ir.jump(cpu.pcOffset + offset, JumpKind.Call);
}

function callOtherSet(cpu: Decoder, offset: number): void {
  link(cpu);
  cpu.ir.mode = withIt(cpu.ir.mode ^ Mode.Thumb, 0);
  cpu.ir.jump(cpu.alignedPcOffset + offset, JumpKind.Call);
}

/** The offset of a 32-bit Thumb branch. Its two bits below the sign are stored relative to it. */
function farOffset({ z, j, i }: AnyFields): number {
  return signExtend((z << 24) | ((z ? j : j ^ 3) << 22) | (i << 1), 25);
}

function conditionalOffset({ z, j, k, i }: AnyFields): number {
  return signExtend((z << 20) | (k << 19) | (j << 18) | (i << 1), 21);
}

/** Thumb's branches that hold a condition. The last two conditions encode other things, so each has an entry. */
function conditionalBranches(condition: number): Instruction[] {
  const bits = condition.toString(2).padStart(4, "0");
  const form = (suffix: string, thumb: string, offset: (fields: AnyFields) => number): Instruction[] =>
    instruction(
      (fields: AnyFields, place) => `b${CONDITIONS[condition]}${suffix} ${target(place, offset(fields))}`,
      { thumb },
      (cpu, fields: AnyFields) => cpu.when(cpu.flags.test(condition), () => branch(cpu, offset(fields))),
    );
  return [
    ...form(".n", `1101 ${bits} iiiiiiii`, ({ i }) => signExtend(i << 1, 9)),
    ...form(".w", `11110 z ${bits} iiiiii 10 j 0 k iiiiiiiiiii`, conditionalOffset),
  ];
}

function branchExchange(cpu: Decoder, { m }: AnyFields): void {
  cpu.branchExchange(cpu.get(m), m === LR ? JumpKind.Return : JumpKind.Plain);
}

function itSyntax({ f, k }: AnyFields): string {
  let letters = "";
  for (let mask = k; mask & 7; mask = (mask << 1) & 15) letters += mask >> 3 === (f & 1) ? "t" : "e";
  return `it${letters} ${CONDITIONS[f]}`;
}

/** Before Thumb-2, BL and BLX are two instructions that pass half of the offset in LR. */
function secondHalfOfCall(cpu: Decoder, i: number, toArm: boolean): void {
  const destination = cpu.get(LR).add(2 * i);
  link(cpu);
  if (toArm) cpu.ir.mode &= ~Mode.Thumb;
  cpu.ir.jumpTo(destination.and(toArm ? ~3 : ~1), JumpKind.Call);
}

export const branches = [
  instruction(
    ({ i }, place) => `b{c} ${target(place, signExtend(i << 2, 26))}`,
    { arm: "1010 iiiiiiiiiiiiiiiiiiiiiiii" },
    (cpu, { i }) => branch(cpu, signExtend(i << 2, 26)),
  ),
  instruction(
    ({ i }, place) => `bl{c} ${target(place, signExtend(i << 2, 26))}`,
    { arm: "1011 iiiiiiiiiiiiiiiiiiiiiiii" },
    (cpu, { i }) => call(cpu, signExtend(i << 2, 26)),
  ),
  instruction(
    ({ i, h }, place) => `blx ${target(place, signExtend(i << 2, 26) + 2 * h)}`,
    { arm: "1111 101 h iiiiiiiiiiiiiiiiiiiiiiii" },
    (cpu, { i, h }) => callOtherSet(cpu, signExtend(i << 2, 26) + 2 * h),
    V5,
  ),

  ...Array.from({ length: ALWAYS }, (_, condition) => conditionalBranches(condition)),
  instruction(
    ({ i }, place) => `b{c}.n ${target(place, signExtend(i << 1, 12))}`,
    { thumb: "11100 iiiiiiiiiii" },
    (cpu, { i }) => branch(cpu, signExtend(i << 1, 12)),
  ),
  instruction(
    (fields, place) => `b{c}.w ${target(place, farOffset(fields))}`,
    { thumb: "11110 z iiiiiiiiii 10 j 1 j iiiiiiiiiii" },
    (cpu, fields) => branch(cpu, farOffset(fields)),
  ),
  instruction(
    (fields, place) => `bl{c} ${target(place, farOffset(fields))}`,
    { thumb: "11110 z iiiiiiiiii 11 j 1 j iiiiiiiiiii" },
    (cpu, fields) => call(cpu, farOffset(fields)),
  ),
  instruction(
    ({ z, j, i }, place) => `blx{c} ${target(place, farOffset({ z, j, i: 2 * i }) - (place.address & 2))}`,
    { thumb: "11110 z iiiiiiiiii 11 j 0 j iiiiiiiiii 0" },
    (cpu, { z, j, i }) => callOtherSet(cpu, farOffset({ z, j, i: 2 * i })),
  ),
  instruction(
    ({ N, i }, place) => `cb${N ? "n" : ""}z {m}, ${target(place, 2 * i)}`,
    { thumb: "1011 N 0 i 1 iiiii mmm" },
    (cpu, { N, m, i }) => cpu.when(N ? cpu.get(m).ne(0) : cpu.get(m).eq(0), () => branch(cpu, 2 * i)),
    V7,
  ),

  instruction(
    "bl.first #{i:u}",
    { thumb: "11110 iiiiiiiiiii" },
    (cpu, { i }) => cpu.set(LR, cpu.ir.pc(cpu.pcOffset + signExtend(i << 12, 23))),
    { until: Feature.V7 },
  ),
  instruction("bl.second #{i:x2}", { thumb: "11111 iiiiiiiiiii" }, (cpu, { i }) => secondHalfOfCall(cpu, i, false), {
    until: Feature.V7,
  }),
  instruction(
    "blx.second #{i:x4}",
    { thumb: "11101 iiiiiiiiii 0" },
    (cpu, { i }) => secondHalfOfCall(cpu, 2 * i, true),
    {
      ...V5,
      until: Feature.V7,
    },
  ),

  instruction("bx{c} {m}", { arm: "00010010 1111 1111 1111 0001 mmmm", thumb: "010001110 mmmm 000" }, branchExchange, {
    needs: Feature.Thumb,
  }),
  instruction(
    "bxj{c} {m}",
    { arm: "00010010 1111 1111 1111 0010 mmmm", thumb: "111100111100 mmmm 10001111 00000000" },
    branchExchange,
    V5,
  ),
  instruction(
    "blx{c} {m}",
    { arm: "00010010 1111 1111 1111 0011 mmmm", thumb: "010001111 mmmm 000" },
    (cpu, { m }) => {
      const destination = cpu.get(m);
      link(cpu);
      cpu.branchExchange(destination, JumpKind.Call);
    },
    V5,
  ),
  instruction(
    ({ H }) => (H ? "tbh{c} [{n}, {m}, lsl #1]" : "tbb{c} [{n}, {m}]"),
    { thumb: "111010001101 nnnn 11110000 000 H mmmm" },
    (cpu, { n, m, H }) => {
      const halfwords = cpu.load(H ? "u16" : "u8", cpu.get(n).add(cpu.get(m).shl(H)));
      cpu.ir.jumpTo(halfwords.shl(1).add(cpu.ir.pc(cpu.pcOffset)));
    },
  ),

  instruction(
    itSyntax,
    { thumb: "10111111 ffff kkkk" },
    ({ ir }, { f, k }) => {
      ir.mode = withIt(ir.mode, (f << 4) | k);
    },
    { ...V7, testsCondition: true },
  ),
];
