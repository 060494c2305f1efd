/** The WebAssembly instructions that compute values, from the index of instructions in the core specification. */

export enum Type {
  I32,
  I64,
  F32,
  F64,
  V128,
}

const { I32, I64, F32, F64, V128 } = Type;

export const TYPE_NAMES = ["i32", "i64", "f32", "f64", "v128"] as const;
export const TYPE_CODES = [0x7f, 0x7e, 0x7d, 0x7c, 0x7b] as const;

export interface Signature {
  readonly params: readonly Type[];
  readonly result?: Type;
}

export interface Opcode extends Signature {
  readonly encoding: readonly number[];
}

/** Consecutive opcodes with one signature: the first's number, the names' prefix, and the names. */
type Run = readonly [first: number, prefix: string, params: Type[], result: Type | undefined, names: string];

const COMPARE = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u";
const FLOAT_COMPARE = "eq ne lt gt le ge";
const ARITHMETIC = "add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr";
const FLOAT_UNARY = "abs neg ceil floor trunc nearest sqrt";
const FLOAT_BINARY = "add sub mul div min max copysign";

const scalar: Run[] = [
  [0x45, "i32", [I32], I32, "eqz"],
  [0x46, "i32", [I32, I32], I32, COMPARE],
  [0x50, "i64", [I64], I32, "eqz"],
  [0x51, "i64", [I64, I64], I32, COMPARE],
  [0x5b, "f32", [F32, F32], I32, FLOAT_COMPARE],
  [0x61, "f64", [F64, F64], I32, FLOAT_COMPARE],
  [0x67, "i32", [I32], I32, "clz ctz popcnt"],
  [0x6a, "i32", [I32, I32], I32, ARITHMETIC],
  [0x79, "i64", [I64], I64, "clz ctz popcnt"],
  [0x7c, "i64", [I64, I64], I64, ARITHMETIC],
  [0x8b, "f32", [F32], F32, FLOAT_UNARY],
  [0x92, "f32", [F32, F32], F32, FLOAT_BINARY],
  [0x99, "f64", [F64], F64, FLOAT_UNARY],
  [0xa0, "f64", [F64, F64], F64, FLOAT_BINARY],
  [0xa7, "i32", [I64], I32, "wrap_i64"],
  [0xac, "i64", [I32], I64, "extend_i32_s extend_i32_u"],
  [0xb2, "f32", [I32], F32, "convert_i32_s convert_i32_u"],
  [0xb4, "f32", [I64], F32, "convert_i64_s convert_i64_u"],
  [0xb6, "f32", [F64], F32, "demote_f64"],
  [0xb7, "f64", [I32], F64, "convert_i32_s convert_i32_u"],
  [0xb9, "f64", [I64], F64, "convert_i64_s convert_i64_u"],
  [0xbb, "f64", [F32], F64, "promote_f32"],
  [0xbc, "i32", [F32], I32, "reinterpret_f32"],
  [0xbd, "i64", [F64], I64, "reinterpret_f64"],
  [0xbe, "f32", [I32], F32, "reinterpret_i32"],
  [0xbf, "f64", [I64], F64, "reinterpret_i64"],
  [0xc0, "i32", [I32], I32, "extend8_s extend16_s"],
  [0xc2, "i64", [I64], I64, "extend8_s extend16_s extend32_s"],
];

const saturating: Run[] = [
  [0, "i32", [F32], I32, "trunc_sat_f32_s trunc_sat_f32_u"],
  [2, "i32", [F64], I32, "trunc_sat_f64_s trunc_sat_f64_u"],
  [4, "i64", [F32], I64, "trunc_sat_f32_s trunc_sat_f32_u"],
  [6, "i64", [F64], I64, "trunc_sat_f64_s trunc_sat_f64_u"],
];

const unary = (first: number, prefix: string, names: string): Run => [first, prefix, [V128], V128, names];
const binary = (first: number, prefix: string, names: string): Run => [first, prefix, [V128, V128], V128, names];
const shifts = (first: number, prefix: string): Run => [first, prefix, [V128, I32], V128, "shl shr_s shr_u"];
const tests = (first: number, prefix: string): Run => [first, prefix, [V128], I32, "all_true bitmask"];
const halves = (verb: string, from: string): string =>
  `${verb}_low_${from}_s ${verb}_high_${from}_s ${verb}_low_${from}_u ${verb}_high_${from}_u`;
const SATURATING = "add add_sat_s add_sat_u sub sub_sat_s sub_sat_u";

const vector: Run[] = [
  binary(14, "i8x16", "swizzle"),
  [15, "i8x16", [I32], V128, "splat"],
  [16, "i16x8", [I32], V128, "splat"],
  [17, "i32x4", [I32], V128, "splat"],
  [18, "i64x2", [I64], V128, "splat"],
  [19, "f32x4", [F32], V128, "splat"],
  [20, "f64x2", [F64], V128, "splat"],
  [21, "i8x16", [V128], I32, "extract_lane_s extract_lane_u"],
  [23, "i8x16", [V128, I32], V128, "replace_lane"],
  [24, "i16x8", [V128], I32, "extract_lane_s extract_lane_u"],
  [26, "i16x8", [V128, I32], V128, "replace_lane"],
  [27, "i32x4", [V128], I32, "extract_lane"],
  [28, "i32x4", [V128, I32], V128, "replace_lane"],
  [29, "i64x2", [V128], I64, "extract_lane"],
  [30, "i64x2", [V128, I64], V128, "replace_lane"],
  [31, "f32x4", [V128], F32, "extract_lane"],
  [32, "f32x4", [V128, F32], V128, "replace_lane"],
  [33, "f64x2", [V128], F64, "extract_lane"],
  [34, "f64x2", [V128, F64], V128, "replace_lane"],
  binary(35, "i8x16", COMPARE),
  binary(45, "i16x8", COMPARE),
  binary(55, "i32x4", COMPARE),
  binary(65, "f32x4", FLOAT_COMPARE),
  binary(71, "f64x2", FLOAT_COMPARE),
  unary(77, "v128", "not"),
  binary(78, "v128", "and andnot or xor"),
  [82, "v128", [V128, V128, V128], V128, "bitselect"],
  [83, "v128", [V128], I32, "any_true"],
  unary(94, "f32x4", "demote_f64x2_zero"),
  unary(95, "f64x2", "promote_low_f32x4"),
  unary(96, "i8x16", "abs neg popcnt"),
  tests(99, "i8x16"),
  binary(101, "i8x16", "narrow_i16x8_s narrow_i16x8_u"),
  unary(103, "f32x4", "ceil floor trunc nearest"),
  shifts(107, "i8x16"),
  binary(110, "i8x16", SATURATING),
  unary(116, "f64x2", "ceil floor"),
  binary(118, "i8x16", "min_s min_u max_s max_u"),
  unary(122, "f64x2", "trunc"),
  binary(123, "i8x16", "avgr_u"),
  unary(124, "i16x8", "extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u"),
  unary(126, "i32x4", "extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u"),
  unary(128, "i16x8", "abs neg"),
  binary(130, "i16x8", "q15mulr_sat_s"),
  tests(131, "i16x8"),
  binary(133, "i16x8", "narrow_i32x4_s narrow_i32x4_u"),
  unary(135, "i16x8", halves("extend", "i8x16")),
  shifts(139, "i16x8"),
  binary(142, "i16x8", SATURATING),
  unary(148, "f64x2", "nearest"),
  binary(149, "i16x8", "mul min_s min_u max_s max_u"),
  binary(155, "i16x8", `avgr_u ${halves("extmul", "i8x16")}`),
  unary(160, "i32x4", "abs neg"),
  tests(163, "i32x4"),
  unary(167, "i32x4", halves("extend", "i16x8")),
  shifts(171, "i32x4"),
  binary(174, "i32x4", "add"),
  binary(177, "i32x4", "sub"),
  binary(181, "i32x4", "mul min_s min_u max_s max_u dot_i16x8_s"),
  binary(188, "i32x4", halves("extmul", "i16x8")),
  unary(192, "i64x2", "abs neg"),
  tests(195, "i64x2"),
  unary(199, "i64x2", halves("extend", "i32x4")),
  shifts(203, "i64x2"),
  binary(206, "i64x2", "add"),
  binary(209, "i64x2", "sub"),
  binary(213, "i64x2", `mul eq ne lt_s gt_s le_s ge_s ${halves("extmul", "i32x4")}`),
  unary(224, "f32x4", "abs neg"),
  unary(227, "f32x4", "sqrt"),
  binary(228, "f32x4", "add sub mul div min max pmin pmax"),
  unary(236, "f64x2", "abs neg"),
  unary(239, "f64x2", "sqrt"),
  binary(240, "f64x2", "add sub mul div min max pmin pmax"),
  unary(248, "i32x4", "trunc_sat_f32x4_s trunc_sat_f32x4_u"),
  unary(250, "f32x4", "convert_i32x4_s convert_i32x4_u"),
  unary(252, "i32x4", "trunc_sat_f64x2_s_zero trunc_sat_f64x2_u_zero"),
  unary(254, "f64x2", "convert_low_i32x4_s convert_low_i32x4_u"),
];

export const VECTOR_PREFIX = 0xfd;

function expand(runs: readonly Run[], encode: (number: number) => number[]): [string, Opcode][] {
  return runs.flatMap(([first, prefix, params, result, names]) =>
    names
      .split(" ")
      .map((name, index): [string, Opcode] => [
        `${prefix}.${name}`,
        { params, result, encoding: encode(first + index) },
      ]),
  );
}

/** By their names in the text format. */
export const OPCODES: ReadonlyMap<string, Opcode> = new Map([
  ...expand(scalar, (number) => [number]),
  ...expand(saturating, (number) => [0xfc, number]),
  ...expand(vector, (number) => (number < 128 ? [VECTOR_PREFIX, number] : [VECTOR_PREFIX, number, 1])),
]);

/** One way to move a value to or from memory. A narrow load extends as its name says. */
export interface Width {
  readonly name: string;
  readonly size: number;
  readonly type: Type;
  readonly load: readonly number[];
  readonly store: readonly number[];
}

export const WIDTHS = {
  u8: { name: "u8", size: 1, type: I32, load: [0x2d], store: [0x3a] },
  s8: { name: "s8", size: 1, type: I32, load: [0x2c], store: [0x3a] },
  u16: { name: "u16", size: 2, type: I32, load: [0x2f], store: [0x3b] },
  s16: { name: "s16", size: 2, type: I32, load: [0x2e], store: [0x3b] },
  i32: { name: "i32", size: 4, type: I32, load: [0x28], store: [0x36] },
  u32: { name: "u32", size: 4, type: I64, load: [0x35], store: [0x3e] },
  i64: { name: "i64", size: 8, type: I64, load: [0x29], store: [0x37] },
  f32: { name: "f32", size: 4, type: F32, load: [0x2a], store: [0x38] },
  f64: { name: "f64", size: 8, type: F64, load: [0x2b], store: [0x39] },
  v128: { name: "v128", size: 16, type: V128, load: [VECTOR_PREFIX, 0], store: [VECTOR_PREFIX, 11] },
} as const satisfies Record<string, Width>;

/** The width that holds a whole value, by `Type`. */
export const WHOLE: readonly Width[] = TYPE_NAMES.map((name) => WIDTHS[name]);
