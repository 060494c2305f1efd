/** The names of the architecture's bits and vectors (Intel SDM 3, chapters 2, 3 and 6). */

export enum Cr0 {
  PE = 1 << 0,
  MP = 1 << 1,
  EM = 1 << 2,
  TS = 1 << 3,
  ET = 1 << 4,
  NE = 1 << 5,
  WP = 1 << 16,
  AM = 1 << 18,
  NW = 1 << 29,
  CD = 1 << 30,
  PG = 1 << 31,
}

export enum Cr4 {
  TSD = 1 << 2,
  DE = 1 << 3,
  PSE = 1 << 4,
  PAE = 1 << 5,
  MCE = 1 << 6,
  PGE = 1 << 7,
  PCE = 1 << 8,
  OSFXSR = 1 << 9,
  OSXMMEXCPT = 1 << 10,
}

export enum Efer {
  SCE = 1 << 0,
  LME = 1 << 8,
  LMA = 1 << 10,
  NXE = 1 << 11,
}

export enum Vector {
  DE = 0,
  DB = 1,
  NMI = 2,
  BP = 3,
  OF = 4,
  BR = 5,
  UD = 6,
  NM = 7,
  DF = 8,
  TS = 10,
  NP = 11,
  SS = 12,
  GP = 13,
  PF = 14,
  MF = 16,
  AC = 17,
  XM = 19,
}

/** The bits of a descriptor's second word that a segment register keeps. */
export enum Attribute {
  Accessed = 1 << 8,
  /** Of data. */
  Writable = 1 << 9,
  ExpandDown = 1 << 10,
  /** Of code. */
  Readable = 1 << 9,
  Conforming = 1 << 10,
  /** Of a task state segment. */
  Busy = 1 << 9,
  Code = 1 << 11,
  NotSystem = 1 << 12,
  Dpl = 3 << 13,
  Present = 1 << 15,
  Long = 1 << 21,
  Big = 1 << 22,
  Granular = 1 << 23,
  All = 0x00f0_ff00,
}

export const DPL_SHIFT = 13;
export const IOPL_SHIFT = 12;

/** In long mode, the 32-bit types stand for the 64-bit ones, and the others are invalid. */
export enum SystemType {
  Tss16 = 1,
  Ldt = 2,
  BusyTss16 = 3,
  CallGate16 = 4,
  TaskGate = 5,
  InterruptGate16 = 6,
  TrapGate16 = 7,
  Tss = 9,
  BusyTss = 11,
  CallGate = 12,
  InterruptGate = 14,
  TrapGate = 15,
}

export enum Selector {
  Rpl = 3,
  Local = 4,
  Index = 0xfff8,
}

export const PHYSICAL_ADDRESS_BITS = 40;
export const LINEAR_ADDRESS_BITS = 48;

/** Whether an address with this upper word has equal bits from 63 down to 47. */
export function isCanonical(high: number): boolean {
  return (high << 16) >> 16 === (high | 0);
}
