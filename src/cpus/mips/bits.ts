/** The fields of coprocessor 0's registers, by the names in the manuals. */

export enum Status {
  IE = 1 << 0,
  EXL = 1 << 1,
  ERL = 1 << 2,
  KSU = 3 << 3,
  UX = 1 << 5,
  SX = 1 << 6,
  KX = 1 << 7,
  IM = 0xff << 8,
  BEV = 1 << 22,
  PX = 1 << 23,
  FR = 1 << 26,
  CU0 = 1 << 28,
  CU1 = 1 << 29,
}

/** Where the R3000's Status differs. */
export enum Status3000 {
  KUc = 1 << 1,
  /** Three pairs of KU and IE: current, previous and old. */
  Stack = 0x3f,
  IsC = 1 << 16,
  SwC = 1 << 17,
}

export enum Cause {
  ExcCode = 0x1f << 2,
  SoftwareIP = 3 << 8,
  IV = 1 << 23,
  DC = 1 << 27,
  CE = 3 << 28,
  TI = 1 << 30,
  BD = 1 << 31,
}

export enum Exception {
  Interrupt = 0,
  TlbModified = 1,
  TlbLoad = 2,
  TlbStore = 3,
  AddressLoad = 4,
  AddressStore = 5,
  BusFetch = 6,
  BusData = 7,
  Syscall = 8,
  Breakpoint = 9,
  ReservedInstruction = 10,
  CoprocessorUnusable = 11,
  Overflow = 12,
  Trap = 13,
  FloatingPoint = 15,
}

/** In the Index register: the last probe found nothing. */
export const PROBE_FAILED = 1 << 31;

/** The address spaces. They differ in which segments they may reach. */
export enum Space {
  Kernel,
  Supervisor,
  User,
  /** Kernel mode while Status.ERL is set, which leaves the user segment unmapped. */
  Error,
}

/**
 * What a translation depends on, beside its `Space`. Status.CU1 and Status.FR are tested at run time instead:
 * a kernel runs with both values of each, and would be translated four times.
 */
export enum Mode {
  DelaySlot = 1 << 2,
  /** Coprocessor 0 may not be used. */
  Unprivileged = 1 << 3,
  /** On a 64-bit CPU: 64-bit operations are reserved. */
  NoDoublewords = 1 << 4,
  /** On a 64-bit CPU: addresses wrap at 32 bits. */
  NarrowAddresses = 1 << 5,
  /** R3000: loads and stores reach only the cache. */
  Isolated = 1 << 6,
}
