/** Instructions that rearrange, blend, widen and narrow lanes. */
import type { V128 } from "../../../dyntrans/index.ts";
import { type Instruction, opcodeByte, type Semantics } from "../decode/instruction.ts";
import { laneMask, permute, SHAPES, shuffle, VECTOR_BYTES, vectorOf, ZERO } from "./lanes.ts";
import { type Binary, binary, immediateOf, mmxAndSse, read, simd, write } from "./operands.ts";

/** The two bits of an immediate that choose the source of a lane. */
const choice = (immediate: number, lane: number): number => (immediate >> (2 * (lane & 3))) & 3;

function rearrange(size: number, source: (lane: number, immediate: number) => number): Semantics {
  return binary(({ ir, immediate }, _, b) => permute(ir, size, b, (lane) => source(lane, immediate)));
}

function combine(size: number, source: (lane: number, immediate: number) => number): Semantics {
  return binary(({ ir, immediate }, a, b) => shuffle(ir, size, a, b, (lane) => source(lane, immediate)));
}

function unpack(size: number, half: 0 | 1): Semantics {
  return binary(({ ir, width }, a, b) => {
    const first = (half * width) / size / 2;
    return shuffle(ir, size, a, b, (lane) => first + (lane >> 1) + ((lane & 1) * VECTOR_BYTES) / size);
  });
}

function pack(operation: string): Semantics {
  return binary(({ ir, width }, a, b) => {
    const first = width === VECTOR_BYTES ? a : shuffle(ir, 8, a, b, (lane) => 2 * lane);
    return ir.op(operation, first, b);
  });
}

const pshufb: Binary = ({ ir, width }, a, b) => ir.op("i8x16.swizzle", a, b.and(vectorOf(1, () => 0x80 | (width - 1))));

const palignr: Binary = ({ ir, width, immediate }, high, low) =>
  shuffle(ir, 1, low, high, (lane) => {
    const byte = lane + immediate;
    return byte < width ? byte : byte < 2 * width ? byte - width + VECTOR_BYTES : ZERO;
  });

function shiftBytes(direction: 1 | -1): Semantics {
  return (e, target) => {
    const distance = direction * Math.min(immediateOf(e), VECTOR_BYTES);
    const shifted = permute(e.ir, 1, read(e, target), (lane) => lane + distance);
    write(e, target, shifted);
  };
}

function blend(size: number): Semantics {
  return binary(({ ir, immediate }, a, b) => ir.op("v128.bitselect", b, a, laneMask(size, immediate)));
}

function blendBySigns(size: number): Semantics {
  return (e, to, from, signs) => {
    const mask = e.ir.op(`${SHAPES[size]}.lt_s`, read(e, signs), 0n);
    write(e, to, e.ir.op("v128.bitselect", read(e, from), read(e, to), mask));
  };
}

const LETTERS: Readonly<Record<number, string>> = { 1: "b", 2: "w", 4: "d", 8: "q" };

/** PMOVSX or PMOVZX, between every two sizes in the order of their opcodes. */
function extensions(name: string, sign: "s" | "u", firstOpcode: number): Instruction[] {
  const sizes = [1, 2, 4].flatMap((from) => [2, 4, 8].filter((to) => to > from).map((to) => [from, to]));
  return sizes.map(([from, to], index) => {
    const extend: Binary = ({ ir }, _, b) => {
      let value: V128 = b;
      for (let size = from; size < to; size *= 2) {
        value = ir.op(`${SHAPES[2 * size]}.extend_low_${SHAPES[size]}_${sign}`, value);
      }
      return value;
    };
    const syntax = `${name}${LETTERS[from]}${LETTERS[to]} Vx,W${LETTERS[(VECTOR_BYTES * from) / to]}`;
    return simd(syntax, `66 0f 38 ${opcodeByte(firstOpcode + index)}`, binary(extend));
  });
}

const evenLanes = (lane: number): number => lane & ~1;
const oddLanes = (lane: number): number => lane | 1;
const chosen = (lane: number, immediate: number): number => choice(immediate, lane);
const chosenLow = (lane: number, immediate: number): number => (lane < 4 ? choice(immediate, lane) : lane);
const chosenHigh = (lane: number, immediate: number): number => (lane < 4 ? lane : 4 + choice(immediate, lane));
const twoFromEach = (lane: number, immediate: number): number => choice(immediate, lane) + (lane < 2 ? 0 : 4);
const oneFromEach = (lane: number, immediate: number): number => ((immediate >> lane) & 1) + 2 * lane;

export const shuffles: readonly Instruction[] = [
  ...Object.entries({ bw: 1, wd: 2, dq: 4 }).flatMap(([suffix, size], index) => [
    simd(`punpckl${suffix} Pq,Qd`, `np 0f 6${index}`, unpack(size, 0)),
    simd(`punpckl${suffix} Vx,Wx`, `66 0f 6${index}`, unpack(size, 0)),
    ...mmxAndSse(`punpckh${suffix} Vx,Wx`, `0f ${opcodeByte(0x68 + index)}`, unpack(size, 1)),
  ]),
  simd("punpcklqdq Vx,Wx", "66 0f 6c", unpack(8, 0)),
  simd("punpckhqdq Vx,Wx", "66 0f 6d", unpack(8, 1)),
  simd("unpcklps Vx,Wx", "np 0f 14", unpack(4, 0)),
  simd("unpckhps Vx,Wx", "np 0f 15", unpack(4, 1)),
  simd("unpcklpd Vx,Wx", "66 0f 14", unpack(8, 0)),
  simd("unpckhpd Vx,Wx", "66 0f 15", unpack(8, 1)),

  ...mmxAndSse("packsswb Vx,Wx", "0f 63", pack("i8x16.narrow_i16x8_s")),
  ...mmxAndSse("packuswb Vx,Wx", "0f 67", pack("i8x16.narrow_i16x8_u")),
  ...mmxAndSse("packssdw Vx,Wx", "0f 6b", pack("i16x8.narrow_i32x4_s")),
  simd("packusdw Vx,Wx", "66 0f 38 2b", pack("i16x8.narrow_i32x4_u")),
  ...extensions("pmovsx", "s", 0x20),
  ...extensions("pmovzx", "u", 0x30),

  ...mmxAndSse("pshufb Vx,Wx", "0f 38 00", binary(pshufb)),
  ...mmxAndSse("palignr Vx,Wx,Ib", "0f 3a 0f", binary(palignr)),
  simd("pshufw Pq,Qq,Ib", "np 0f 70", rearrange(2, chosen)),
  simd("pshufd Vx,Wx,Ib", "66 0f 70", rearrange(4, chosen)),
  simd("pshuflw Vx,Wx,Ib", "f2 0f 70", rearrange(2, chosenLow)),
  simd("pshufhw Vx,Wx,Ib", "f3 0f 70", rearrange(2, chosenHigh)),
  simd("shufps Vx,Wx,Ib", "np 0f c6", combine(4, twoFromEach)),
  simd("shufpd Vx,Wx,Ib", "66 0f c6", combine(8, oneFromEach)),
  simd("movsldup Vx,Wx", "f3 0f 12", rearrange(4, evenLanes)),
  simd("movshdup Vx,Wx", "f3 0f 16", rearrange(4, oddLanes)),
  simd("movddup Vx,Wq", "f2 0f 12", rearrange(8, evenLanes)),
  simd("psrldq Ux,Ib", "66 0f 73 /3", shiftBytes(1)),
  simd("pslldq Ux,Ib", "66 0f 73 /7", shiftBytes(-1)),

  simd("blendps Vx,Wx,Ib", "66 0f 3a 0c", blend(4)),
  simd("blendpd Vx,Wx,Ib", "66 0f 3a 0d", blend(8)),
  simd("pblendw Vx,Wx,Ib", "66 0f 3a 0e", blend(2)),
  simd("pblendvb Vx,Wx,XMM0", "66 0f 38 10", blendBySigns(1)),
  simd("blendvps Vx,Wx,XMM0", "66 0f 38 14", blendBySigns(4)),
  simd("blendvpd Vx,Wx,XMM0", "66 0f 38 15", blendBySigns(8)),
];
