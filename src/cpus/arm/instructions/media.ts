/** A4.4.4 to A4.4.6 and A4.4.9: saturation, packing, bit fields and byte order. */
import type { I32 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, type Instruction, instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { PC } from "../psr.ts";
import { clamp, joinLanes, lane, noteSaturation } from "./lanes.ts";
import { Shift, shiftByImmediate, shiftSyntax } from "./shifter.ts";

const V5 = { needs: Feature.V5 };
const V6 = { needs: Feature.V6 };
const V7 = { needs: Feature.V7 };

function saturate(cpu: Decoder, value: I32, width: number, signed: boolean): I32 {
  const result = clamp(value, width, signed);
  noteSaturation(cpu, result.ne(value));
  return result;
}

function saturatingSum(cpu: Decoder, a: I32, b: I32, subtract: boolean): I32 {
  const sum = subtract ? a.sub(b) : a.add(b);
  const signsAllow = subtract ? a.xor(b) : b.xor(sum);
  const overflow = a.xor(sum).and(signsAllow).ltS(0);
  noteSaturation(cpu, overflow);
  return overflow.select(a.shrS(31).xor(0x7fff_ffff), sum);
}

function saturatingArithmetic(name: string, arm: string, thumb: string): Instruction[] {
  return instruction<string, string>(
    `${name}{c} {d}, {m}, {n}`,
    { arm: `00010 ${arm} 0 nnnn dddd 0000 0101 mmmm`, thumb: `111110101000 nnnn 1111 dddd 10 ${thumb} mmmm` },
    (cpu, { d, n, m }: AnyFields) => {
      const second = name.startsWith("qd") ? saturatingSum(cpu, cpu.get(n), cpu.get(n), false) : cpu.get(n);
      cpu.set(d, saturatingSum(cpu, cpu.get(m), second, name.endsWith("sub")));
    },
    V5,
  );
}

function saturations(name: string, unsigned: 0 | 1): Instruction[] {
  const extra = 1 - unsigned;
  return [
    ...instruction<string, string>(
      ({ k, y, i }: AnyFields) => `${name}{c} {d}, #${k + extra}, {n}${shiftSyntax(2 * y, i)}`,
      {
        arm: `01101 ${unsigned} 1 kkkkk dddd iiiii y 01 nnnn`,
        thumb: `11110011 ${unsigned} 0 y 0 nnnn 0 iii dddd ii 0 kkkkk`,
      },
      (cpu, { d, n, k, y, i }: AnyFields) => {
        const { value } = shiftByImmediate(cpu, cpu.get(n), y ? Shift.Asr : Shift.Lsl, i);
        cpu.set(d, saturate(cpu, value, k + extra, !unsigned));
      },
      V6,
    ),
    ...instruction<string, string>(
      ({ k }: AnyFields) => `${name}16{c} {d}, #${k + extra}, {n}`,
      {
        arm: `01101 ${unsigned} 10 kkkk dddd 1111 0011 nnnn`,
        thumb: `11110011 ${unsigned} 010 nnnn 0000 dddd 0000 kkkk`,
      },
      (cpu, { d, n, k }: AnyFields) =>
        cpu.set(d, joinLanes([0, 1].map((h) => saturate(cpu, lane(cpu.get(n), 16, h, true), k + extra, !unsigned)))),
      V6,
    ),
  ];
}

/** `extend` gives one word, or two halfwords. With Rn they are added to it. */
function extension(name: string, arm: string, thumb: string, narrow: string, extend: (value: I32) => I32[]) {
  const run = (cpu: Decoder, { d, m, n = PC, r = 0 }: AnyFields): void => {
    const parts = extend(cpu.get(m).rotr(8 * r));
    const sums = n === PC ? parts : parts.map((part, index) => part.add(cpu.get(n).shrU(16 * index)));
    cpu.set(d, sums.length === 1 ? sums[0] : joinLanes(sums));
  };
  const accumulating = `${name.replace("xt", "xta")}{c} {d}, {n}, {m}{r:rotation}`;
  return [
    ...instruction<string, string>(
      ({ n }: AnyFields) => (n === PC ? `${name}{c}${narrow && "{w}"} {d}, {m}{r:rotation}` : accumulating),
      { arm: `01101 ${arm} nnnn dddd rr 00 0111 mmmm`, thumb: `111110100 ${thumb} nnnn 1111 dddd 10 rr mmmm` },
      run,
      V6,
    ),
    ...instruction(`${name}{c} {d}, {m}`, { thumb: narrow && `10110010 ${narrow} mmm ddd` }, run, V6),
  ];
}

/** Thumb has Rm twice, here and in CLZ. */
function reversal(name: string, arm: string, thumb: string, reverse: (value: I32) => I32): Instruction[] {
  const run = (cpu: Decoder, { d, m }: AnyFields): void => cpu.set(d, reverse(cpu.get(m)));
  const isRbit = name === "rbit";
  const wide = { arm: `01101 ${arm[0]} 11 1111 dddd 1111 ${arm[1]} 011 mmmm` };
  return [
    ...instruction<string, string>(
      `${name}{c}${isRbit ? "" : "{w}"} {d}, {m}`,
      { ...wide, thumb: `111110101001 MMMM 1111 dddd 10 ${thumb} mmmm` },
      run,
      isRbit ? V7 : V6,
    ),
    ...instruction<never, string>(`${name}{c} {d}, {m}`, { thumb: isRbit ? "" : `10111010 ${thumb} mmm ddd` }, run, V6),
  ];
}

function reverseBits(value: I32): I32 {
  const swap = (from: I32, mask: number, by: number): I32 => from.and(mask).shl(by).or(from.shrU(by).and(mask));
  return swap(swap(swap(value.byteSwap(), 0x0f0f_0f0f, 4), 0x3333_3333, 2), 0x5555_5555, 1);
}

function extractField(cpu: Decoder, { d, n, l, k }: AnyFields, signed: boolean): void {
  if (l + k > 31) cpu.undefined();
  else if (!signed) cpu.set(d, cpu.get(n).bits(l + k, l));
  else {
    const atTop = cpu.get(n).shl(31 - l - k);
    cpu.set(d, atTop.shrS(31 - k));
  }
}

export const media = [
  saturatingArithmetic("qadd", "00", "00"),
  saturatingArithmetic("qsub", "01", "10"),
  saturatingArithmetic("qdadd", "10", "01"),
  saturatingArithmetic("qdsub", "11", "11"),
  saturations("ssat", 0),
  saturations("usat", 1),

  extension("sxtb16", "000", "010", "", (value) => [value.extend8(), lane(value, 8, 2, true)]),
  extension("sxtb", "010", "100", "01", (value) => [value.extend8()]),
  extension("sxth", "011", "000", "00", (value) => [value.extend16()]),
  extension("uxtb16", "100", "011", "", (value) => [value.and(0xff), lane(value, 8, 2, false)]),
  extension("uxtb", "110", "101", "11", (value) => [value.and(0xff)]),
  extension("uxth", "111", "001", "10", (value) => [value.and(0xffff)]),
  instruction(
    ({ y, i }) => `pkh${y ? "tb" : "bt"}{c} {d}, {n}, {m}${shiftSyntax(2 * y, i)}`,
    { arm: "01101000 nnnn dddd iiiii y 01 mmmm", thumb: "111010101100 nnnn 0 iii dddd ii y 0 mmmm" },
    (cpu, { d, n, m, y, i }) => {
      const { value } = shiftByImmediate(cpu, cpu.get(m), y ? Shift.Asr : Shift.Lsl, i);
      const fromFirst = y ? ~0xffff : 0xffff;
      cpu.set(d, cpu.get(n).and(fromFirst).or(value.and(~fromFirst)));
    },
    V6,
  ),

  reversal("rev", "00", "00", (value) => value.byteSwap()),
  reversal("rev16", "01", "01", (value) => value.byteSwap().rotr(16)),
  reversal("rbit", "10", "10", reverseBits),
  reversal("revsh", "11", "11", (value) => value.byteSwap().shrS(16)),
  instruction(
    "clz{c} {d}, {m}",
    { arm: "00010110 1111 dddd 1111 0001 mmmm", thumb: "111110101011 MMMM 1111 dddd 1000 mmmm" },
    (cpu, { d, m }) => cpu.set(d, cpu.get(m).clz()),
    V5,
  ),

  instruction(
    "sbfx{c} {d}, {n}, #{l:u}, #{k:plus1}",
    { arm: "0111101 kkkkk dddd lllll 101 nnnn", thumb: "111100110100 nnnn 0 lll dddd ll 0 kkkkk" },
    (cpu, fields) => extractField(cpu, fields, true),
    V7,
  ),
  instruction(
    "ubfx{c} {d}, {n}, #{l:u}, #{k:plus1}",
    { arm: "0111111 kkkkk dddd lllll 101 nnnn", thumb: "111100111100 nnnn 0 lll dddd ll 0 kkkkk" },
    (cpu, fields) => extractField(cpu, fields, false),
    V7,
  ),
  instruction(
    ({ n, l, h }) => `${n === PC ? "bfc{c} {d}" : "bfi{c} {d}, {n}"}, #${l}, #${h - l + 1}`,
    { arm: "0111110 hhhhh dddd lllll 001 nnnn", thumb: "111100110110 nnnn 0 lll dddd ll 0 hhhhh" },
    (cpu, { d, n, l, h }) => {
      if (h < l) return cpu.undefined();
      const mask = (-1 >>> (31 - h + l)) << l;
      const kept = cpu.get(d).and(~mask);
      cpu.set(d, n === PC ? kept : kept.or(cpu.get(n).shl(l).and(mask)));
    },
    V7,
  ),

  instruction(
    ({ a }) => (a === PC ? "usad8{c} {d}, {n}, {m}" : "usada8{c} {d}, {n}, {m}, {a}"),
    { arm: "01111000 dddd aaaa mmmm 0001 nnnn", thumb: "111110110111 nnnn aaaa dddd 0000 mmmm" },
    (cpu, { d, n, m, a }) => {
      let sum = a === PC ? cpu.constant(0) : cpu.get(a);
      for (let byte = 0; byte < 4; byte++) {
        const difference = lane(cpu.get(n), 8, byte, false).sub(lane(cpu.get(m), 8, byte, false));
        sum = sum.add(difference.ltS(0).select(difference.neg(), difference));
      }
      cpu.set(d, sum);
    },
    V6,
  ),
];
