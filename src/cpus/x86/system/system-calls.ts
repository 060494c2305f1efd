/** SYSCALL, SYSRET, SYSENTER and SYSEXIT (Intel SDM 3, 5.8.7 and 5.8.8). They load flat segments without any table. */
import { highWord, lowWord } from "../../../core/bits.ts";
import { Attribute, Efer, isCanonical, Selector, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag, Gpr } from "../interface.ts";
import { Descriptor, isNull } from "./descriptor.ts";
import { Msr } from "./msrs.ts";
import { loadFlags } from "./rflags.ts";

const R11 = 11;

/** Loads CS and SS. The caller then calls `resumeAt`. */
export function loadFlatSegments(cpu: X86Cpu, code: number, stack: number, cpl: number, isLong: boolean): void {
  const { cs, ss } = cpu.regs;
  const size = isLong ? Attribute.Long : Attribute.Big;
  cs.load(Descriptor.flat((code & 0xfffc) | cpl, Attribute.Code | Attribute.Readable | size, cpl));
  ss.load(Descriptor.flat((stack & 0xfffc) | cpl, Attribute.Writable | Attribute.Big, cpl));
}

export function syscall(cpu: X86Cpu, nextIp: bigint): void {
  const { regs, msrs, flags, supervisor } = cpu;
  if (!(regs.efer.low & Efer.SCE)) cpu.events.fault(Vector.UD);
  cpu.setGpr(Gpr.CX, nextIp);
  cpu.write(R11, 4, flags);
  if (supervisor) {
    cpu.resumeAt(nextIp);
    supervisor.systemCall();
    return;
  }
  const selector = highWord(msrs.stored(Msr.Star));
  loadFlatSegments(cpu, selector, selector + 8, 0, true);
  loadFlags(cpu, flags & ~lowWord(msrs.stored(Msr.Fmask)), -1);
  // For this instruction, it is TF afterwards that counts.
  if (!(regs.flags.low & Flag.TF)) regs.debugTraps.low = 0;
  cpu.resumeAt(msrs.stored(Msr.Lstar));
}

export function sysret(cpu: X86Cpu, toLong: boolean): void {
  const { regs, events } = cpu;
  if (!(regs.efer.low & Efer.SCE)) events.fault(Vector.UD);
  if (cpu.cpl !== 0 || (toLong && !isCanonical(regs.gpr[Gpr.CX].high))) events.fault(Vector.GP);
  const selector = highWord(cpu.msrs.stored(Msr.Star)) >>> 16;
  loadFlatSegments(cpu, selector + (toLong ? 16 : 0), selector + 8, 3, toLong);
  loadFlags(cpu, cpu.read(R11, 4) & ~(Flag.RF | Flag.VM), -1);
  cpu.resumeAt(cpu.gpr(Gpr.CX));
}

function sysenterSelector(cpu: X86Cpu): number {
  const selector = lowWord(cpu.msrs.stored(Msr.SysenterCs)) & 0xffff & ~Selector.Rpl;
  const isReal = !cpu.isProtected && !(cpu.regs.flags.low & Flag.VM);
  return isReal || isNull(selector) ? cpu.events.fault(Vector.GP) : selector;
}

export function sysenter(cpu: X86Cpu): void {
  const { msrs, longModeActive } = cpu;
  const selector = sysenterSelector(cpu);
  cpu.regs.flags.low &= ~(Flag.VM | Flag.IF | Flag.RF);
  loadFlatSegments(cpu, selector, selector + 8, 0, longModeActive);
  cpu.setGpr(Gpr.SP, BigInt.asUintN(longModeActive ? 64 : 32, msrs.stored(Msr.SysenterEsp)));
  cpu.resumeAt(msrs.stored(Msr.SysenterEip));
}

export function sysexit(cpu: X86Cpu, toLong: boolean): void {
  const { gpr } = cpu.regs;
  const selector = sysenterSelector(cpu) + (toLong ? 32 : 16);
  if (toLong && !(isCanonical(gpr[Gpr.CX].high) && isCanonical(gpr[Gpr.DX].high))) cpu.events.fault(Vector.GP);
  loadFlatSegments(cpu, selector, selector + 8, 3, toLong);
  cpu.setGpr(Gpr.SP, BigInt.asUintN(toLong ? 64 : 32, cpu.gpr(Gpr.CX)));
  cpu.resumeAt(cpu.gpr(Gpr.DX));
}
