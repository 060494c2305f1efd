import { UserError } from "../../core/errors.ts";
import { didYouMean } from "../../text/suggest.ts";

export enum Feature {
  Thumb = 1 << 0,
  /** ARMv5TE. */
  V5 = 1 << 1,
  V6 = 1 << 2,
  V6K = 1 << 3,
  /** ARMv7-A, with Thumb-2. */
  V7 = 1 << 4,
  Divide = 1 << 5,
  Multiprocessing = 1 << 6,
  /** The Large Physical Address Extension, which brings the privileged execute-never bit. */
  Lpae = 1 << 7,
  Vfp2 = 1 << 8,
  /** With 32 doubleword registers. */
  Vfp3 = 1 << 9,
  /** Fused multiply-add, and half precision. */
  Vfp4 = 1 << 10,
  Neon = 1 << 11,
}

export interface ArmModel {
  readonly name: string;
  /** A set of `Feature`s. */
  readonly features: number;
  /** Further `Feature`s, of which it has only the instructions. */
  readonly extraInstructions?: number;
  readonly midr: number;
  readonly ctr: number;
  /** SCTLR after reset. */
  readonly sctlr: number;
  /** ID_PFR0 to ID_MMFR3, then ID_ISAR0 to ID_ISAR5. Debug, ThumbEE, Jazelle, security and Hyp mode are left out. */
  readonly ids?: readonly number[];
  readonly caches?: { readonly clidr: number; readonly ccsidr: readonly number[] };
  readonly fpu?: { readonly fpsid: number; readonly mvfr0: number; readonly mvfr1: number };
}

const V5TE = Feature.Thumb | Feature.V5;
const V6K = V5TE | Feature.V6 | Feature.V6K | Feature.Vfp2;
const V7 = V6K | Feature.V7 | Feature.Vfp3 | Feature.Neon;

export const ARM_MODELS: readonly ArmModel[] = [
  { name: "SA110", features: 0, midr: 0x4401_a103, ctr: 0x4401_a103, sctlr: 0x70 },
  { name: "SA1100", features: 0, midr: 0x4401_a11b, ctr: 0x4401_a11b, sctlr: 0x70 },
  { name: "SA1110", features: 0, midr: 0x6901_b119, ctr: 0x6901_b119, sctlr: 0x70 },
  { name: "ARM920T", features: Feature.Thumb, midr: 0x4112_9200, ctr: 0x0d17_2172, sctlr: 0x78 },
  {
    name: "ARM926",
    features: V5TE | Feature.Vfp2,
    midr: 0x4106_9265,
    ctr: 0x01dd_20d2,
    sctlr: 0x0009_0078,
    fpu: { fpsid: 0x4101_1090, mvfr0: 0, mvfr1: 0 },
  },
  {
    name: "ARM1176",
    features: V6K,
    midr: 0x410f_b767,
    ctr: 0x01dd_20d2,
    sctlr: 0x0005_0078,
    ids: [
      ...[0x11, 0x1, 0, 0, 0x0113_0003, 0x1003_0302, 0x0122_2100, 0],
      ...[0x0014_0011, 0x1200_2111, 0x1123_1121, 0x0110_2131, 0x0000_0141, 0],
    ],
    fpu: { fpsid: 0x4101_20b5, mvfr0: 0x1111_1111, mvfr1: 0 },
  },
  {
    name: "Cortex-A8",
    features: V7,
    midr: 0x410f_c080,
    ctr: 0x8204_8004,
    sctlr: 0x00c5_0078,
    ids: [
      ...[0x31, 0x1, 0, 0, 0x3110_0003, 0x2000_0000, 0x0120_2000, 0x11],
      ...[0x0010_1111, 0x1211_2111, 0x2123_2031, 0x0111_2131, 0x0011_0142, 0],
    ],
    caches: { clidr: 0x0a00_0003, ccsidr: [0xe007_e01a, 0x2007_e01a, 0xf000_0000] },
    fpu: { fpsid: 0x4103_30c0, mvfr0: 0x1111_0222, mvfr1: 0x0001_1111 },
  },
  {
    name: "Cortex-A15",
    features: V7 | Feature.Divide | Feature.Multiprocessing | Feature.Lpae | Feature.Vfp4,
    midr: 0x414f_c0f0,
    ctr: 0x8444_c004,
    sctlr: 0x00c5_0078,
    ids: [
      ...[0x31, 0x0001_0001, 0, 0, 0x1020_1105, 0x2000_0000, 0x0124_0000, 0x0210_2211],
      ...[0x0210_1110, 0x1311_2111, 0x2123_2041, 0x0111_2131, 0x1001_0142, 0],
    ],
    caches: { clidr: 0x0a20_0023, ccsidr: [0x701f_e00a, 0x201f_e00a, 0x711f_e07a] },
    fpu: { fpsid: 0x4104_30f0, mvfr0: 0x1011_0222, mvfr1: 0x1111_1111 },
  },
];

/** GXemul lets every model run the instructions of later ones, and programs for its test machines have come to use them. */
export function lenient(model: ArmModel): ArmModel {
  return { ...model, extraInstructions: V5TE | Feature.V6 | Feature.V6K | Feature.V7 | Feature.Divide };
}

/** The `Feature`s that decide which instructions a model has. */
export function instructionFeatures({ features, extraInstructions = 0 }: ArmModel): number {
  return features | extraInstructions;
}

/** Letter case, dashes and the letters after a core's number, as in ARM926EJ-S, make no difference. */
function simplified(name: string): string {
  return name
    .toLowerCase()
    .replace(/[-_ ]/g, "")
    .replace(/(?<=\d)[a-z]+$/, "");
}

export function armModel(name: string): ArmModel {
  const model = ARM_MODELS.find((candidate) => simplified(candidate.name) === simplified(name));
  if (model) return model;
  const names = ARM_MODELS.map((candidate) => candidate.name);
  throw new UserError(
    `there is no ARM CPU called "${name}".${didYouMean(name, names)}\nGive -C one of ${names.join(", ")}.`,
  );
}
