import { highWord } from "../../../core/bits.ts";
import { Cr4, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag } from "../interface.ts";
import { Mode } from "../mode.ts";

export enum Dr6 {
  Breakpoints = 0xf,
  BD = 1 << 13,
  BS = 1 << 14,
  BT = 1 << 15,
  AlwaysSet = 0xffff_0ff0 | 0,
}

enum Dr7 {
  Enables = 0xff,
  Local = 0x155,
  AlwaysSet = 1 << 10,
  GD = 1 << 13,
  Writable = 0xffff_23ff | 0,
}

/** What a breakpoint watches, as a set of the values of its R/W field. */
enum Watch {
  Execution = 1 << 0,
  Write = (1 << 1) | (1 << 3),
  Port = 1 << 2,
  Read = 1 << 3,
}

const LENGTHS = [1n, 2n, 8n, 4n];

/** The debug registers (Intel SDM 3, chapter 17). While any breakpoint is enabled, the CPU is in `Mode.Stepping`. */
export class DebugUnit {
  constructor(private readonly cpu: X86Cpu) {}

  get hasBreakpoints(): boolean {
    return (this.cpu.regs.dr7.low & Dr7.Enables) !== 0;
  }

  initialize(): void {
    const { breakpoints, dr6, dr7, debugTraps } = this.cpu.regs;
    for (const breakpoint of breakpoints) breakpoint.big = 0n;
    dr6.low = Dr6.AlwaysSet;
    dr7.low = Dr7.AlwaysSet;
    debugTraps.low = 0;
  }

  read(index: number): bigint {
    const { breakpoints, dr6, dr7 } = this.cpu.regs;
    return index < 4 ? breakpoints[index].big : BigInt((index & 1 ? dr7 : dr6).low >>> 0);
  }

  /** Returns whether the register takes the value. DR4 and DR5 are DR6 and DR7. */
  write(index: number, value: bigint): boolean {
    const { breakpoints, dr6, dr7 } = this.cpu.regs;
    if (index < 4) breakpoints[index].big = value;
    else if (highWord(value) !== 0) return false;
    else if (index & 1) dr7.low = (Number(value) & Dr7.Writable) | Dr7.AlwaysSet;
    else dr6.low = (Number(value) & (Dr6.Breakpoints | Dr6.BD | Dr6.BS | Dr6.BT)) | Dr6.AlwaysSet;
    this.cpu.updateMode();
    return true;
  }

  /** What has to hold before a MOV reaches a debug register. */
  checkAccess(index: number): void {
    const { regs, events } = this.cpu;
    if (index > 7 || (index >> 1 === 2 && regs.cr4.low & Cr4.DE)) events.fault(Vector.UD);
    if (!(regs.dr7.low & Dr7.GD)) return;
    this.record(Dr6.BD);
    events.fault(Vector.DB);
  }

  dropLocalBreakpoints(): void {
    this.cpu.regs.dr7.low &= ~Dr7.Local;
  }

  report(causes: number): void {
    this.record(causes);
    this.cpu.events.raise(Vector.DB);
  }

  /** Before an instruction: raises #DB if it has a breakpoint. */
  checkInstruction(): void {
    const { cpu } = this;
    if (!this.hasBreakpoints || cpu.regs.flags.low & Flag.RF || cpu.engine.mode & Mode.TrapShadow) return;
    const hits = this.hits(Watch.Execution, cpu.pc, 1);
    if (hits !== 0) this.report(hits);
  }

  watchMemory(address: bigint, size: number, write: boolean): void {
    const linear = this.cpu.is64Bit ? address : BigInt.asUintN(32, address);
    this.cpu.regs.debugTraps.low |= this.hits(write ? Watch.Write : Watch.Read, linear, size);
  }

  watchPort(port: number, size: number): void {
    const { regs } = this.cpu;
    if (this.hasBreakpoints && regs.cr4.low & Cr4.DE) regs.debugTraps.low |= this.hits(Watch.Port, BigInt(port), size);
  }

  private record(causes: number): void {
    const { dr6, dr7 } = this.cpu.regs;
    dr6.low = (dr6.low & ~Dr6.Breakpoints) | causes;
    dr7.low &= ~Dr7.GD;
  }

  /** The enabled breakpoints that an access touches, as bits of DR6. */
  private hits(kind: Watch, address: bigint, size: number): number {
    const { breakpoints, dr7 } = this.cpu.regs;
    let hits = 0;
    for (let i = 0; i < breakpoints.length; i++) {
      const control = dr7.low >>> (16 + 4 * i);
      if (!((dr7.low >> (2 * i)) & 3) || !((kind >> (control & 3)) & 1)) continue;
      const length = LENGTHS[(control >> 2) & 3];
      const start = breakpoints[i].big & -length;
      if (address < start + length && start < address + BigInt(size)) hits |= 1 << i;
    }
    return hits;
  }
}
