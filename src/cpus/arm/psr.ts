/** The program status registers, and the engine's mode. Section numbers in this folder are those of DDI 0406C. */

/** B1.3.3. */
export enum Psr {
  N = 1 << 31,
  Z = 1 << 30,
  C = 1 << 29,
  V = 1 << 28,
  Q = 1 << 27,
  GE = 0xf << 16,
  E = 1 << 9,
  A = 1 << 8,
  I = 1 << 7,
  F = 1 << 6,
  T = 1 << 5,
  M = 0x1f,
  NZCV = N | Z | C | V,
}

export const GE_SHIFT = 16;

export enum ProcessorMode {
  User = 0x10,
  Fiq = 0x11,
  Irq = 0x12,
  Supervisor = 0x13,
  Abort = 0x17,
  Undefined = 0x1b,
  System = 0x1f,
}

export const SP = 13;
export const LR = 14;
export const PC = 15;

/** The condition that always holds. */
export const ALWAYS = 14;

const IT_SHIFT = 8;

/** What decides how code is translated. The first two bits name the address space. Bits 16 to 30 are the FPU's. */
export enum Mode {
  Privileged = 1,
  /** DACR holds the second of the two values that have address spaces. */
  OtherDomains = 2,
  Thumb = 4,
  BigEndianData = 8,
  /** Every access must be aligned, or else be looked at. */
  Aligned = 16,
  /** For one instruction: it is misaligned, and is to behave as before ARMv6. */
  Realign = 32,
  It = 0xff00,
}

/** ITSTATE after one more instruction (A2.5.2). */
export function advanceIt(it: number): number {
  return (it & 7) === 0 ? 0 : (it & 0xe0) | ((it << 1) & 0x1f);
}

export function itOf(mode: number): number {
  return (mode & Mode.It) >> IT_SHIFT;
}

export function withIt(mode: number, it: number): number {
  return (mode & ~Mode.It) | (it << IT_SHIFT);
}

/** A PSR holds ITSTATE in two pieces. */
export function itToPsr(it: number): number {
  return ((it & 3) << 25) | ((it >> 2) << 10);
}

export function itFromPsr(psr: number): number {
  return ((psr >> 25) & 3) | (((psr >> 10) & 0x3f) << 2);
}
