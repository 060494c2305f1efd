import { Attribute, Cr0, Cr4 } from "./architecture.ts";
import type { X86Cpu } from "./cpu.ts";
import { Flag, Seg } from "./interface.ts";

/** Everything besides its bytes that decides how an instruction is translated. */
export enum Mode {
  /** These two bits are the address space. */
  User = 1 << 0,
  /** Anything but 64-bit mode. The MMU ignores the upper half of an address, so code need not clear it. */
  Narrow = 1 << 1,
  Cpl = 3 << 2,
  Code32 = 1 << 4,
  Stack32 = 1 << 5,
  /** CS covers all addresses from 0. */
  FlatCode = 1 << 6,
  /** So do DS, ES and SS, and they are writable. */
  FlatData = 1 << 7,
  /** Selectors name descriptors: neither real nor virtual-8086 mode. */
  Protected = 1 << 8,
  Virtual8086 = 1 << 9,
  /** The last instruction holds off interrupts. */
  InterruptShadow = 1 << 10,
  /** It loaded SS, which holds off debug traps too. */
  TrapShadow = 1 << 11,
  /** TF is set or a breakpoint is enabled, so instructions run one at a time. */
  Stepping = 1 << 12,
  AlignmentCheck = 1 << 13,
  /** CR0.EM, CR0.TS and CR4.OSFXSR. */
  EmulateFloat = 1 << 14,
  TaskSwitched = 1 << 15,
  SseEnabled = 1 << 16,

  Shadows = InterruptShadow | TrapShadow,
}

export const CPL_SHIFT = 2;

/** The default size of addresses, in bytes. */
export function codeSize(mode: number): number {
  if (!(mode & Mode.Narrow)) return 8;
  return mode & Mode.Code32 ? 4 : 2;
}

/** The mode that a CPU's registers call for, without the shadows. */
export function modeOf({ regs, debug, longModeActive }: X86Cpu): number {
  const { cs, ss, segments } = regs;
  const cr0 = regs.cr0.low;
  const flags = regs.flags.low;
  const cpl = cr0 & Cr0.PE ? ss.dpl : 0;
  let mode = cpl << CPL_SHIFT;
  if (cpl === 3) mode |= cr0 & Cr0.AM && flags & Flag.AC ? Mode.User | Mode.AlignmentCheck : Mode.User;
  if (cr0 & Cr0.PE) mode |= flags & Flag.VM ? Mode.Virtual8086 : Mode.Protected;
  if (flags & Flag.TF || debug.hasBreakpoints) mode |= Mode.Stepping;
  if (cr0 & Cr0.EM) mode |= Mode.EmulateFloat;
  if (cr0 & Cr0.TS) mode |= Mode.TaskSwitched;
  if (regs.cr4.low & Cr4.OSFXSR) mode |= Mode.SseEnabled;
  if (longModeActive && cs.has(Attribute.Long)) return mode | Mode.FlatCode;

  if (cs.has(Attribute.Big)) mode |= Mode.Code32;
  if (ss.has(Attribute.Big)) mode |= Mode.Stack32;
  if (mode & Mode.Protected) {
    if (cs.isFlatCode) mode |= Mode.FlatCode;
    if (ss.isFlatData && segments[Seg.DS].isFlatData && segments[Seg.ES].isFlatData) mode |= Mode.FlatData;
  }
  return mode | Mode.Narrow;
}
