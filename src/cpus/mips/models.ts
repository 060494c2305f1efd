/** The groups of instructions that a model can have. An instruction lists all that it needs. */
export enum Isa {
  I = 0,
  II = 1 << 0,
  /** 64-bit operations. */
  III = 1 << 1,
  /** What MIPS IV added and MIPS32 kept: conditional moves, `pref`, and more floating-point conditions. */
  IV = 1 << 2,
  Mips32 = 1 << 3,
  Release2 = 1 << 4,
  /** The R2000's coprocessor 0: a stack of modes, `rfe`, and a TLB of single pages. */
  R3000 = 1 << 5,
  /** The coprocessor 0 of the R4000 and all that followed it. */
  R4000 = 1 << 6,
  Wait = 1 << 7,
}

export interface MipsModel {
  readonly name: string;
  readonly isa: number;
  /** The PRId register. */
  readonly id: number;
  /** The FPU's FIR register, or 0 for no FPU. */
  readonly fpuId: number;
  readonly tlbEntries: number;
}

const MIPS_I = Isa.R3000;
const MIPS_III = Isa.R4000 | Isa.II | Isa.III;
const MIPS32 = Isa.R4000 | Isa.II | Isa.IV | Isa.Mips32 | Isa.Wait;
const MIPS32R2 = MIPS32 | Isa.Release2;

function model(name: string, isa: number, id: number, fpuId: number, tlbEntries: number): MipsModel {
  return { name, isa, id, fpuId, tlbEntries };
}

export const MIPS_MODELS: readonly MipsModel[] = [
  model("R2000", MIPS_I, 0x0100, 0x0200, 64),
  model("R2000A", MIPS_I, 0x0110, 0x0210, 64),
  model("R3000", MIPS_I, 0x0220, 0x0320, 64),
  model("R3000A", MIPS_I, 0x0230, 0x0340, 64),
  model("R4000", MIPS_III, 0x0400, 0x0500, 48),
  model("R4400", MIPS_III, 0x0440, 0x0500, 48),
  model("R4600", MIPS_III | Isa.Wait, 0x2020, 0x2020, 48),
  model("R5000", MIPS_III | Isa.IV | Isa.Wait, 0x2321, 0x2310, 48),
  model("4Kc", MIPS32, 0x01_8000, 0, 16),
  model("4KEc", MIPS32R2, 0x01_9000, 0, 16),
  model("24Kc", MIPS32R2, 0x01_9300, 0, 16),
  model("24Kf", MIPS32R2, 0x01_9300, 0x73_9300, 16),
  model("5Kc", MIPS32 | Isa.III, 0x01_8100, 0, 48),
  model("5Kf", MIPS32 | Isa.III, 0x01_8100, 0x03_8100, 48),
  model("5KE", MIPS32R2 | Isa.III, 0x01_8900, 0, 48),
  model("5KEc", MIPS32R2 | Isa.III, 0x01_8900, 0, 48),
  model("5KEf", MIPS32R2 | Isa.III, 0x01_8900, 0x73_8900, 48),
];

/** In any letter case. */
export function mipsModel(name: string): MipsModel | undefined {
  return MIPS_MODELS.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
}

export function has({ isa }: MipsModel, needs: number): boolean {
  return (isa & needs) === needs;
}

/** A model as GXemul runs it, which course kernels rely on: with an FPU, and with every MIPS32 instruction. */
export function lenient(strict: MipsModel): MipsModel {
  const fpuId = strict.fpuId || (has(strict, Isa.Release2) ? 0x73_0000 : 0x03_0000) | (strict.id & 0xff00);
  return { ...strict, isa: strict.isa | Isa.II | Isa.IV | Isa.Mips32, fpuId };
}
