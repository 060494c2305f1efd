/** Logic, and arithmetic on packed integers. */
import { type Builder, type I32, Type, type V128 } from "../../../dyntrans/index.ts";
import type { Instruction, Semantics } from "../decode/instruction.ts";
import { Flag } from "../interface.ts";
import { deinterleave, extract, permute, replace, SHAPES, vectorOf, ZERO } from "./lanes.ts";
import { type Binary, binary, immediateOf, mmxAndSse, read, readInteger, simd, write } from "./operands.ts";

const direct = (operation: string): Semantics => binary(({ ir }, a, b) => ir.op(operation, a, b));
const unary = (operation: string): Semantics => binary(({ ir }, _, b) => ir.op(operation, b));
const andNot = binary(({ ir }, a, b) => ir.op("v128.andnot", b, a));

/** The 32-bit products of all eight words, as two vectors. */
function wordProducts(ir: Builder, sign: "s" | "u", a: V128, b: V128): V128[] {
  return ["low", "high"].map((half) => ir.op(`i32x4.extmul_${half}_i16x8_${sign}`, a, b));
}

function multiplyHigh(sign: "s" | "u"): Semantics {
  return binary(({ ir }, a, b) => {
    const [low, high] = wordProducts(ir, sign, a, b);
    return deinterleave(ir, 2, low, high, 1);
  });
}

function multiplyEven(sign: "s" | "u"): Semantics {
  return binary(({ ir }, a, b) => {
    const [x, y] = [a, b].map((vector) => permute(ir, 4, vector, (lane) => (2 * lane) & 3));
    return ir.op(`i64x2.extmul_low_i32x4_${sign}`, x, y);
  });
}

/** WebAssembly saturates the square of -1, where the x86 lets it wrap. */
const pmulhrsw: Binary = ({ ir }, a, b) => {
  const least = vectorOf(2, () => 0x8000);
  const wraps = ir.op<Type.V128>("i16x8.eq", a, least).and(ir.op<Type.V128>("i16x8.eq", b, least));
  return wraps.xor(ir.op<Type.V128>("i16x8.q15mulr_sat_s", a, b));
};

const pmaddubsw: Binary = ({ ir }, a, b) => {
  const lowBytes = vectorOf(2, () => 0xff);
  const even = ir.op("i16x8.mul", a.and(lowBytes), ir.op("i16x8.shr_s", ir.op("i16x8.shl", b, 8), 8));
  const odd = ir.op("i16x8.mul", ir.op("i16x8.shr_u", a, 8), ir.op("i16x8.shr_s", b, 8));
  return ir.op("i16x8.add_sat_s", even, odd);
};

function byteDistances(ir: Builder, a: V128, b: V128): V128 {
  return ir.op<Type.V128>("i8x16.sub_sat_u", a, b).or(ir.op<Type.V128>("i8x16.sub_sat_u", b, a));
}

const psadbw: Binary = ({ ir }, a, b) => {
  const twos = ir.op("i16x8.extadd_pairwise_i8x16_u", byteDistances(ir, a, b));
  const fours = ir.op("i32x4.extadd_pairwise_i16x8_u", twos);
  return ir.op("i64x2.shr_u", ir.op("i32x4.add", fours, ir.op("i64x2.shl", fours, 32)), 32);
};

const mpsadbw: Binary = ({ ir, immediate }, a, b) => {
  const distances = [0, 1, 2, 3].map((i) => {
    const window = permute(ir, 1, a, (byte) => (byte & 1 ? ZERO : (immediate & 4) + i + byte / 2));
    const wanted = permute(ir, 1, b, (byte) => (byte & 1 ? ZERO : 4 * (immediate & 3) + i));
    return byteDistances(ir, window, wanted);
  });
  return distances.reduce((sum, each) => ir.op("i16x8.add", sum, each));
};

const phminposuw: Binary = ({ ir }, _, b) => {
  let least = b;
  for (const distance of [4, 2, 1]) {
    const others = permute(ir, 2, least, (lane) => lane ^ distance);
    least = ir.op("i16x8.min_u", least, others);
  }
  const position = ir.op<Type.I32>("i16x8.bitmask", ir.op("i16x8.eq", b, least)).ctz();
  return ir.op(replace(4, 0), 0n, position.shl(16).or(ir.op<Type.I32>(extract(2, 0), least)));
};

function horizontal(size: number, operation: string): Semantics {
  return binary(({ ir, width }, a, b) =>
    ir.op(
      `${SHAPES[size]}.${operation}`,
      deinterleave(ir, size, a, b, 0, width),
      deinterleave(ir, size, a, b, 1, width),
    ),
  );
}

function applySign(shape: string): Semantics {
  return binary(({ ir }, a, b) => {
    const signed = ir.op("v128.bitselect", ir.op(`${shape}.neg`, a), a, ir.op(`${shape}.lt_s`, b, 0n));
    return ir.op("v128.andnot", signed, ir.op(`${shape}.eq`, b, 0n));
  });
}

const ptest: Semantics = (e, first, second) => {
  const { ir } = e;
  const a = read(e, first);
  const b = read(e, second);
  const ifZero = (vector: V128, flag: Flag): I32 => ir.op<Type.I32>("v128.any_true", vector).select(0, flag);
  e.flags.setAll(ifZero(a.and(b), Flag.ZF).or(ifZero(ir.op("v128.andnot", b, a), Flag.CF)));
};

/** By a count in a register and by an immediate. Counts do not wrap around, as WebAssembly's do. */
function shifts(name: string, opcode: string, immediateOpcode: string, size: number, verb: string): Instruction[] {
  const operation = `${SHAPES[size]}.${verb}`;
  const most = 8 * size - 1;
  const keepsSign = verb === "shr_s";
  const byRegister: Semantics = (e, target, from) => {
    const { ir } = e;
    const count = e.sizeOf(from) === 8 ? readInteger(e, from) : ir.op<Type.I64>(extract(8, 0), read(e, from));
    const fits = count.leU(most);
    const shifted: V128 = ir.op(operation, read(e, target), fits.select(count.low(), most));
    write(e, target, keepsSign ? shifted : shifted.and(ir.op<Type.V128>("i32x4.splat", fits.neg())));
  };
  const byImmediate: Semantics = (e, target) => {
    const count = immediateOf(e);
    if (count > most && !keepsSign) write(e, target, e.ir.constant(Type.V128, 0n));
    else write(e, target, e.ir.op(operation, read(e, target), Math.min(count, most)));
  };
  return [
    ...mmxAndSse(`${name} Vx,Wx`, `0f ${opcode}`, byRegister),
    ...mmxAndSse(`${name} Ux,Ib`, `0f ${immediateOpcode}`, byImmediate),
  ];
}

/** A mnemonic, its opcode after 0F, and the WebAssembly instruction or the semantics that it has. */
type Row = readonly [string, string, string | Semantics];

const MMX_AND_SSE: readonly Row[] = [
  ["pand", "db", "v128.and"],
  ["pandn", "df", andNot],
  ["por", "eb", "v128.or"],
  ["pxor", "ef", "v128.xor"],
  ["paddb", "fc", "i8x16.add"],
  ["paddw", "fd", "i16x8.add"],
  ["paddd", "fe", "i32x4.add"],
  ["paddq", "d4", "i64x2.add"],
  ["paddsb", "ec", "i8x16.add_sat_s"],
  ["paddsw", "ed", "i16x8.add_sat_s"],
  ["paddusb", "dc", "i8x16.add_sat_u"],
  ["paddusw", "dd", "i16x8.add_sat_u"],
  ["psubb", "f8", "i8x16.sub"],
  ["psubw", "f9", "i16x8.sub"],
  ["psubd", "fa", "i32x4.sub"],
  ["psubq", "fb", "i64x2.sub"],
  ["psubsb", "e8", "i8x16.sub_sat_s"],
  ["psubsw", "e9", "i16x8.sub_sat_s"],
  ["psubusb", "d8", "i8x16.sub_sat_u"],
  ["psubusw", "d9", "i16x8.sub_sat_u"],
  ["phaddw", "38 01", horizontal(2, "add")],
  ["phaddd", "38 02", horizontal(4, "add")],
  ["phaddsw", "38 03", horizontal(2, "add_sat_s")],
  ["phsubw", "38 05", horizontal(2, "sub")],
  ["phsubd", "38 06", horizontal(4, "sub")],
  ["phsubsw", "38 07", horizontal(2, "sub_sat_s")],
  ["pcmpeqb", "74", "i8x16.eq"],
  ["pcmpeqw", "75", "i16x8.eq"],
  ["pcmpeqd", "76", "i32x4.eq"],
  ["pcmpgtb", "64", "i8x16.gt_s"],
  ["pcmpgtw", "65", "i16x8.gt_s"],
  ["pcmpgtd", "66", "i32x4.gt_s"],
  ["pminub", "da", "i8x16.min_u"],
  ["pmaxub", "de", "i8x16.max_u"],
  ["pminsw", "ea", "i16x8.min_s"],
  ["pmaxsw", "ee", "i16x8.max_s"],
  ["pavgb", "e0", "i8x16.avgr_u"],
  ["pavgw", "e3", "i16x8.avgr_u"],
  ["psadbw", "f6", binary(psadbw)],
  ["pmullw", "d5", "i16x8.mul"],
  ["pmulhw", "e5", multiplyHigh("s")],
  ["pmulhuw", "e4", multiplyHigh("u")],
  ["pmulhrsw", "38 0b", binary(pmulhrsw)],
  ["pmuludq", "f4", multiplyEven("u")],
  ["pmaddwd", "f5", "i32x4.dot_i16x8_s"],
  ["pmaddubsw", "38 04", binary(pmaddubsw)],
  ["psignb", "38 08", applySign("i8x16")],
  ["psignw", "38 09", applySign("i16x8")],
  ["psignd", "38 0a", applySign("i32x4")],
  ["pabsb", "38 1c", unary("i8x16.abs")],
  ["pabsw", "38 1d", unary("i16x8.abs")],
  ["pabsd", "38 1e", unary("i32x4.abs")],
];

const SSE_ONLY: readonly Row[] = [
  ["ptest", "38 17", ptest],
  ["pmuldq", "38 28", multiplyEven("s")],
  ["pcmpeqq", "38 29", "i64x2.eq"],
  ["pcmpgtq", "38 37", "i64x2.gt_s"],
  ["pminsb", "38 38", "i8x16.min_s"],
  ["pminsd", "38 39", "i32x4.min_s"],
  ["pminuw", "38 3a", "i16x8.min_u"],
  ["pminud", "38 3b", "i32x4.min_u"],
  ["pmaxsb", "38 3c", "i8x16.max_s"],
  ["pmaxsd", "38 3d", "i32x4.max_s"],
  ["pmaxuw", "38 3e", "i16x8.max_u"],
  ["pmaxud", "38 3f", "i32x4.max_u"],
  ["pmulld", "38 40", "i32x4.mul"],
  ["phminposuw", "38 41", binary(phminposuw)],
];

/** Each has a form for singles and one for doubles, which do the same. */
const FLOAT_LOGIC: readonly Row[] = [
  ["and", "54", "v128.and"],
  ["andn", "55", andNot],
  ["or", "56", "v128.or"],
  ["xor", "57", "v128.xor"],
];

const semanticsOf = (meaning: Row[2]): Semantics => (typeof meaning === "string" ? direct(meaning) : meaning);

export const integerInstructions: readonly Instruction[] = [
  ...MMX_AND_SSE.flatMap(([name, opcode, meaning]) => mmxAndSse(`${name} Vx,Wx`, `0f ${opcode}`, semanticsOf(meaning))),
  ...SSE_ONLY.map(([name, opcode, meaning]) => simd(`${name} Vx,Wx`, `66 0f ${opcode}`, semanticsOf(meaning))),
  ...FLOAT_LOGIC.flatMap(([name, opcode, meaning]) => [
    simd(`${name}ps Vx,Wx`, `np 0f ${opcode}`, semanticsOf(meaning)),
    simd(`${name}pd Vx,Wx`, `66 0f ${opcode}`, semanticsOf(meaning)),
  ]),
  simd("mpsadbw Vx,Wx,Ib", "66 0f 3a 42", binary(mpsadbw)),
  ...shifts("psrlw", "d1", "71 /2", 2, "shr_u"),
  ...shifts("psrld", "d2", "72 /2", 4, "shr_u"),
  ...shifts("psrlq", "d3", "73 /2", 8, "shr_u"),
  ...shifts("psraw", "e1", "71 /4", 2, "shr_s"),
  ...shifts("psrad", "e2", "72 /4", 4, "shr_s"),
  ...shifts("psllw", "f1", "71 /6", 2, "shl"),
  ...shifts("pslld", "f2", "72 /6", 4, "shl"),
  ...shifts("psllq", "f3", "73 /6", 8, "shl"),
];
