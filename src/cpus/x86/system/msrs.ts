/** Model-specific registers (Intel SDM 4). */
import { highWord } from "../../../core/bits.ts";
import { MICROSECOND } from "../../../core/clock.ts";
import type { Register } from "../../../dyntrans/index.ts";
import { isCanonical } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Seg } from "../interface.ts";

export enum Msr {
  TimeStampCounter = 0x10,
  PlatformId = 0x17,
  ApicBase = 0x1b,
  TscAdjust = 0x3b,
  SpecCtrl = 0x48,
  PredCmd = 0x49,
  BiosSignId = 0x8b,
  MtrrCap = 0xfe,
  ArchCapabilities = 0x10a,
  SysenterCs = 0x174,
  SysenterEsp = 0x175,
  SysenterEip = 0x176,
  MiscEnable = 0x1a0,
  DebugCtl = 0x1d9,
  MtrrPhysBase0 = 0x200,
  Pat = 0x277,
  MtrrDefType = 0x2ff,
  Efer = 0xc000_0080,
  Star = 0xc000_0081,
  Lstar = 0xc000_0082,
  Cstar = 0xc000_0083,
  Fmask = 0xc000_0084,
  FsBase = 0xc000_0100,
  GsBase = 0xc000_0101,
  KernelGsBase = 0xc000_0102,
  TscAux = 0xc000_0103,
}

const VARIABLE_MTRRS = 8;
const FIXED_MTRRS = [0x250, 0x258, 0x259, 0x268, 0x269, 0x26a, 0x26b, 0x26c, 0x26d, 0x26e, 0x26f];
const MTRRS = [...FIXED_MTRRS, ...Array.from({ length: 2 * VARIABLE_MTRRS }, (_, i) => Msr.MtrrPhysBase0 + i)];
const MTRR_FEATURES = { FIX: 8, WC: 10 };
const FAST_STRINGS = 1n;
/** The address, EN and BSP. The others are reserved, x2APIC mode among them. */
const APIC_BASE_BITS = 0xffff_f900n;

/** Nothing here speculates, so none of the flaws that come of it apply. These are the bits that say so. */
const IMMUNITIES = {
  RDCL_NO: 0,
  IBRS_ALL: 1,
  SKIP_L1DFL_VMENTRY: 3,
  SSB_NO: 4,
  MDS_NO: 5,
  IF_PSCHANGE_MC_NO: 6,
  TAA_NO: 8,
  SBDR_SSDP_NO: 13,
  FBSDP_NO: 14,
  PSDP_NO: 15,
  BHI_NO: 20,
  PBRSB_NO: 24,
  GDS_NO: 26,
  RFDS_NO: 27,
  ITS_NO: 62,
};

function bitsAt(positions: Readonly<Record<string, number>>): bigint {
  return Object.values(positions).reduce((all, position) => all | (1n << BigInt(position)), 0n);
}

/** Those that only remember what is written, with their values at power-on. */
const STORED = new Map<number, bigint>([
  ...[Msr.SpecCtrl, Msr.SysenterCs, Msr.SysenterEsp, Msr.SysenterEip, Msr.DebugCtl].map((msr) => [msr, 0n] as const),
  ...[Msr.Star, Msr.Lstar, Msr.Cstar, Msr.Fmask, Msr.TscAux].map((msr) => [msr, 0n] as const),
  ...[Msr.MtrrDefType, ...MTRRS].map((msr) => [msr, 0n] as const),
  [Msr.MiscEnable, FAST_STRINGS],
  [Msr.Pat, 0x0007_0406_0007_0406n],
]);
const SLOTS = new Map([...STORED.keys()].map((msr, slot) => [msr, slot]));

/** Those that ignore what is written. */
const CONSTANT = new Map<number, bigint>([
  [Msr.PlatformId, 0n],
  [Msr.PredCmd, 0n],
  [Msr.BiosSignId, 1n << 32n],
  [Msr.MtrrCap, bitsAt(MTRR_FEATURES) | BigInt(VARIABLE_MTRRS)],
  [Msr.ArchCapabilities, bitsAt(IMMUNITIES)],
]);

const ADDRESSES = new Set([
  Msr.SysenterEsp,
  Msr.SysenterEip,
  Msr.Lstar,
  Msr.Cstar,
  Msr.FsBase,
  Msr.GsBase,
  Msr.KernelGsBase,
]);

export class ModelSpecificRegisters {
  readonly state = { stored: BigUint64Array.from(STORED.values()), timeStampOffset: 0n as bigint };
  /** The rate of the time-stamp counter: the CPU's, as nearly as CPUID can report it. */
  readonly megahertz: number;

  constructor(private readonly cpu: X86Cpu) {
    this.megahertz = Math.min(Math.max(Math.round(cpu.context.frequency / 1e6), 1), 4000);
  }

  get timeStamp(): bigint {
    const cycles = Math.floor((this.cpu.context.clock.now() * this.megahertz) / MICROSECOND);
    return BigInt.asUintN(64, BigInt(cycles) + this.state.timeStampOffset);
  }

  /** One of those that only remember what is written. */
  stored(msr: Msr): bigint {
    return this.state.stored[SLOTS.get(msr) as number];
  }

  read(msr: number): bigint | undefined {
    const { regs, interruptSource } = this.cpu;
    if (msr === Msr.TimeStampCounter) return this.timeStamp;
    if (msr === Msr.TscAdjust) return this.state.timeStampOffset;
    if (msr === Msr.ApicBase) return BigInt(interruptSource.baseMsr ?? 0);
    if (msr === Msr.Efer) return BigInt(regs.efer.low);
    return SLOTS.has(msr) ? this.stored(msr) : (this.baseRegister(msr)?.big ?? CONSTANT.get(msr));
  }

  /** Returns whether the register exists and takes the value. */
  write(msr: number, value: bigint): boolean {
    const { cpu, state } = this;
    const base = this.baseRegister(msr);
    if (ADDRESSES.has(msr) && !isCanonical(highWord(value))) return false;
    if (msr === Msr.Efer) return cpu.controls.setEfer(value);
    if (base) base.big = value;
    else if (SLOTS.has(msr)) state.stored[SLOTS.get(msr) as number] = value;
    else if (msr === Msr.TimeStampCounter)
      state.timeStampOffset = BigInt.asUintN(64, state.timeStampOffset + value - this.timeStamp);
    else if (msr === Msr.TscAdjust) state.timeStampOffset = value;
    else if (msr === Msr.ApicBase && (value & ~APIC_BASE_BITS) === 0n) cpu.interruptSource.baseMsr = Number(value);
    else return CONSTANT.has(msr);
    return true;
  }

  private baseRegister(msr: number): Register | undefined {
    const { segments, kernelGsBase } = this.cpu.regs;
    if (msr === Msr.KernelGsBase) return kernelGsBase;
    return msr === Msr.FsBase ? segments[Seg.FS].base : msr === Msr.GsBase ? segments[Seg.GS].base : undefined;
  }
}
