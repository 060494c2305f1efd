/** Operands, in the notation of the opcode maps (Intel SDM 2, A.2): a letter for the place, then one for the size. */
import { Gpr, Seg } from "../interface.ts";

/** The kind of register that an operand names, when it is not in memory. */
export enum Bank {
  General,
  Segment,
  Control,
  Debug,
  Mmx,
  Xmm,
  Float,
}

export enum Place {
  /** The reg field of the ModR/M byte. */
  Reg,
  /** Its r/m field: a register or memory. */
  Rm,
  /** The low three bits of the opcode. */
  Opcode,
  /** A register that the opcode implies. */
  Fixed,
  /** Memory at an address that follows the opcode. */
  Absolute,
  Immediate,
  Relative,
  FarPointer,
  /** The count of the shifts by one. */
  One,
  /** The table of XLAT, at DS:rBX. */
  Table,
  /** The strings at DS:rSI and ES:rDI. */
  Source,
  Destination,
}

/** Sizes that depend on the instruction's prefixes. Fixed ones are numbers of bytes, and 0 is "none in particular". */
export enum Size {
  /** The operand size. */
  V = -1,
  /** The operand size, but at most 4. An immediate is then sign-extended. */
  Z = -2,
  /** 8 with REX.W, else 4. */
  Y = -3,
  /** A far pointer: the operand size and a selector. */
  P = -4,
  /** 8 in 64-bit mode, else 4. */
  N = -5,
  /** An immediate byte that is sign-extended to the operand size. */
  S = -6,
  /** Two values of the operand size. */
  A = -7,
}

export interface Operand {
  readonly place: Place;
  readonly bank: Bank;
  readonly size: number;
  /** Which register, if it is `Fixed`. */
  readonly index: number;
  /** What the r/m field has to name, if it cannot name both. */
  readonly only: "register" | "memory" | undefined;
}

function operand(place: Place, bank = Bank.General, only?: Operand["only"], size = 0, index = 0): Operand {
  return { place, bank, size, index, only };
}

function fixed(bank: Bank, index: number, size: number): Operand {
  return operand(Place.Fixed, bank, undefined, size, index);
}

const PLACES: Readonly<Record<string, Operand>> = {
  A: operand(Place.FarPointer),
  C: operand(Place.Reg, Bank.Control),
  D: operand(Place.Reg, Bank.Debug),
  E: operand(Place.Rm),
  G: operand(Place.Reg),
  I: operand(Place.Immediate),
  J: operand(Place.Relative),
  M: operand(Place.Rm, Bank.General, "memory"),
  N: operand(Place.Rm, Bank.Mmx, "register"),
  O: operand(Place.Absolute),
  P: operand(Place.Reg, Bank.Mmx),
  Q: operand(Place.Rm, Bank.Mmx),
  R: operand(Place.Rm, Bank.General, "register"),
  S: operand(Place.Reg, Bank.Segment),
  U: operand(Place.Rm, Bank.Xmm, "register"),
  V: operand(Place.Reg, Bank.Xmm),
  W: operand(Place.Rm, Bank.Xmm),
  X: operand(Place.Source),
  Y: operand(Place.Destination),
  Z: operand(Place.Opcode),
};

const FIXED_SIZES = { "": 0, b: 1, w: 2, d: 4, q: 8, t: 10, x: 16 };
const VARYING_SIZES = { v: Size.V, z: Size.Z, y: Size.Y, p: Size.P, n: Size.N, s: Size.S, a: Size.A };
const SIZES: Readonly<Record<string, number>> = { ...FIXED_SIZES, ...VARYING_SIZES };

const known = new Map<string, Operand>([
  ["1", operand(Place.One, Bank.General, undefined, 1)],
  ["[rBX]", operand(Place.Table, Bank.General, undefined, 1)],
  ["AL", fixed(Bank.General, Gpr.AX, 1)],
  ["CL", fixed(Bank.General, Gpr.CX, 1)],
  ["AX", fixed(Bank.General, Gpr.AX, 2)],
  ["DX", fixed(Bank.General, Gpr.DX, 2)],
  ["eAX", fixed(Bank.General, Gpr.AX, Size.Z)],
  ["rAX", fixed(Bank.General, Gpr.AX, Size.V)],
  ["XMM0", fixed(Bank.Xmm, 0, 16)],
  ["ST", fixed(Bank.Float, 0, 10)],
  ["STi", operand(Place.Rm, Bank.Float, "register", 10)],
  ...[Seg.ES, Seg.CS, Seg.SS, Seg.DS, Seg.FS, Seg.GS].map((seg) => [Seg[seg], fixed(Bank.Segment, seg, 2)] as const),
]);

export function parseOperand(text: string): Operand {
  let parsed = known.get(text);
  if (!parsed) {
    const template = PLACES[text[0]];
    const size = SIZES[text.slice(1)];
    if (!template || size === undefined) throw new Error(`"${text}" is not an operand`);
    parsed = operand(template.place, template.bank, template.only, size);
    known.set(text, parsed);
  }
  return parsed;
}
