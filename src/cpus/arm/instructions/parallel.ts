/** A4.4.7: additions and subtractions of the bytes or halfwords of a register, and the GE flags that they set. */
import type { I32 } from "../../../dyntrans/index.ts";
import type { Decoder } from "../decoder.ts";
import { type AnyFields, instruction } from "../instruction.ts";
import { Feature } from "../models.ts";
import { GE_SHIFT, Psr } from "../psr.ts";
import { clamp, joinLanes, lane } from "./lanes.ts";

/** `signs` says, from the lowest lane up, whether each adds or subtracts. */
const OPERATIONS = [
  { name: "add16", arm: "000", thumb: "001", signs: "++", exchange: 0 },
  { name: "asx", arm: "001", thumb: "010", signs: "-+", exchange: 1 },
  { name: "sax", arm: "010", thumb: "110", signs: "+-", exchange: 1 },
  { name: "sub16", arm: "011", thumb: "101", signs: "--", exchange: 0 },
  { name: "add8", arm: "100", thumb: "000", signs: "++++", exchange: 0 },
  { name: "sub8", arm: "111", thumb: "100", signs: "----", exchange: 0 },
] as const;

const PREFIXES = [
  { prefix: "s", arm: "001", thumb: "000", signed: true, result: "wrap" },
  { prefix: "q", arm: "010", thumb: "001", signed: true, result: "saturate" },
  { prefix: "sh", arm: "011", thumb: "010", signed: true, result: "halve" },
  { prefix: "u", arm: "101", thumb: "100", signed: false, result: "wrap" },
  { prefix: "uq", arm: "110", thumb: "101", signed: false, result: "saturate" },
  { prefix: "uh", arm: "111", thumb: "110", signed: false, result: "halve" },
] as const;

const LOW_BITS = 0x0101_0101;
const HIGH_BITS = 0x8080_8080 | 0;
/** Multiplying by it moves four bits that are 1 apart to 8 apart, and the other way round. */
const SPREAD = 0x0020_4081;

/** @param flags The four GE flags, from bit 0 up. */
function setGe({ ir, core }: Decoder, flags: I32): void {
  const others = ir.get(core.regs.status).and(~Psr.GE);
  ir.set(core.regs.status, others.or(flags.shl(GE_SHIFT)));
}

/** UADD8 is at the heart of the C library's string functions, so it adds all four bytes at once. */
function addBytes(cpu: Decoder, a: I32, b: I32): I32 {
  const differing = a.xor(b);
  const sevenBitSums = a.and(~HIGH_BITS).add(b.and(~HIGH_BITS));
  const carries = a.and(b).or(differing.and(sevenBitSums)).and(HIGH_BITS);
  setGe(cpu, carries.mul(SPREAD).shrU(28));
  return sevenBitSums.xor(differing.and(HIGH_BITS));
}

function laneByLane(
  cpu: Decoder,
  a: I32,
  b: I32,
  { signs, exchange }: (typeof OPERATIONS)[number],
  { signed, result }: (typeof PREFIXES)[number],
): I32 {
  const width = 32 / signs.length;
  const sums = [...signs].map((sign, index) => {
    const first = lane(a, width, index, signed);
    const second = lane(b, width, index ^ exchange, signed);
    return sign === "+" ? first.add(second) : first.sub(second);
  });
  if (result === "saturate") return joinLanes(sums.map((sum) => clamp(sum, width, signed)));
  if (result === "halve") return joinLanes(sums.map((sum) => sum.shrS(1)));
  const flags = sums.map((sum, index) => {
    const threshold = !signed && signs[index] === "+" ? 2 ** width : 0;
    return sum.geS(threshold).select(width === 8 ? 1 << index : 3 << (2 * index), 0);
  });
  const all = flags.reduce((x, y) => x.or(y));
  setGe(cpu, all);
  return joinLanes(sums);
}

export const parallelArithmetic = [
  ...PREFIXES.flatMap((kind) =>
    OPERATIONS.map((operation) => {
      const name = kind.prefix + operation.name;
      return instruction<string, string>(
        `${name}{c} {d}, {n}, {m}`,
        {
          arm: `01100 ${kind.arm} nnnn dddd 1111 ${operation.arm} 1 mmmm`,
          thumb: `111110101 ${operation.thumb} nnnn 1111 dddd 0 ${kind.thumb} mmmm`,
        },
        (cpu, { d, n, m }: AnyFields) => {
          const a = cpu.get(n);
          const b = cpu.get(m);
          cpu.set(d, name === "uadd8" ? addBytes(cpu, a, b) : laneByLane(cpu, a, b, operation, kind));
        },
        { needs: Feature.V6 },
      );
    }),
  ),
  instruction(
    "sel{c} {d}, {n}, {m}",
    { arm: "01101000 nnnn dddd 1111 1011 mmmm", thumb: "111110101010 nnnn 1111 dddd 1000 mmmm" },
    (cpu, { d, n, m }) => {
      const flags = cpu.ir.get(cpu.core.regs.status).bits(GE_SHIFT + 3, GE_SHIFT);
      const fromFirst = flags.mul(SPREAD).and(LOW_BITS).mul(0xff);
      cpu.set(d, cpu.get(n).xor(cpu.get(m)).and(fromFirst).xor(cpu.get(m)));
    },
    { needs: Feature.V6 },
  ),
];
