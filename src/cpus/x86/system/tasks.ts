/** The task state segment: inner stacks, the I/O permission map, and task switches (Intel SDM 3, chapter 7). */
import { joinWords } from "../../../core/bits.ts";
import { Attribute, Cr0, DPL_SHIFT, Selector, SystemType, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag, Seg } from "../interface.ts";
import { Dr6 } from "./debug.ts";
import { Descriptor } from "./descriptor.ts";
import { loadFlags } from "./rflags.ts";
import type { SegmentRegister } from "./segment-register.ts";
import { DATA_SEGMENTS } from "./segments.ts";
import { Stack } from "./stack.ts";

export enum Switch {
  Jump,
  /** A call or an interrupt, which nests the new task in the old. */
  Call,
  Return,
}

/** Offsets in a 32-bit TSS; the last is in a 64-bit one too. */
enum Tss {
  Link = 0,
  Cr3 = 0x1c,
  Trap = 0x64,
  IoMapBase = 0x66,
}

/** From `ip` on, a TSS holds IP, FLAGS, the general registers, the selectors and the LDT's, each in `size` bytes. */
const LAYOUT_16 = { size: 2, ip: 0x0e, selectors: 4, limit: 0x2b };
const LAYOUT_32 = { size: 4, ip: 0x20, selectors: 6, limit: 0x67 };
const GPRS = 8;

function layoutOf(tr: SegmentRegister): typeof LAYOUT_32 {
  return ((tr.attributes.low >> 8) & 0xf) >= SystemType.Tss ? LAYOUT_32 : LAYOUT_16;
}

function readTss(cpu: X86Cpu, offset: number, size: number): number {
  const tr = cpu.regs.segments[Seg.TR];
  if (offset + size - 1 > tr.lastOffset) cpu.events.fault(Vector.TS, tr.selector.low & ~Selector.Rpl);
  return cpu.segments.readTable(tr, offset, size);
}

export function innerStack(cpu: X86Cpu, cpl: number): { ss: Descriptor; stack: Stack } {
  const { size } = layoutOf(cpu.regs.segments[Seg.TR]);
  const offset = size + 2 * size * cpl;
  const ss = cpu.segments.checkStack(readTss(cpu, offset + size, 2), cpl, false, Vector.TS);
  return { ss, stack: Stack.segmented(cpu, ss, readTss(cpu, offset, size)) };
}

/** In long mode: an entry of the interrupt stack table or, if `stackIndex` is 0, the stack of ring `cpl`. */
export function innerStackPointer(cpu: X86Cpu, cpl: number, stackIndex: number): bigint {
  const offset = stackIndex === 0 ? 4 + 8 * cpl : 0x1c + 8 * stackIndex;
  return joinWords(readTss(cpu, offset, 4), readTss(cpu, offset + 4, 4));
}

/** Intel SDM 1, 19.5. */
export function checkPortAccess(cpu: X86Cpu, port: number, size: number): void {
  if (cpu.cpl <= cpu.iopl && !(cpu.regs.flags.low & Flag.VM)) return;
  const { segments, events } = cpu;
  const tr = cpu.regs.segments[Seg.TR];
  if (layoutOf(tr) !== LAYOUT_32 || tr.lastOffset < LAYOUT_32.limit) events.fault(Vector.GP);
  const offset = segments.readTable(tr, Tss.IoMapBase, 2) + (port >> 3);
  const allowed = offset < tr.lastOffset && !((segments.readTable(tr, offset, 2) >> (port & 7)) & ((1 << size) - 1));
  if (!allowed) events.fault(Vector.GP);
}

export function returnFromTask(cpu: X86Cpu, nextIp: bigint): void {
  switchTask(cpu, readTss(cpu, Tss.Link, 2), Switch.Return, nextIp, cpu.flags & ~Flag.NT);
}

/** `ip` and `flags` are what the old task is to go on with. */
export function switchTask(
  cpu: X86Cpu,
  selector: number,
  how: Switch,
  ip: bigint,
  flags: number,
  errorCode?: number,
): void {
  const { segments, regs } = cpu;
  const returning = how === Switch.Return;
  const types = returning ? [SystemType.BusyTss, SystemType.BusyTss16] : [SystemType.Tss, SystemType.Tss16];
  const next = segments.checkSystem(selector, (type) => types.includes(type), returning ? Vector.TS : Vector.GP);
  const layout = next.wordSize === 4 ? LAYOUT_32 : LAYOUT_16;
  segments.require(next.limit >= layout.limit, next, Vector.TS);

  const tr = regs.segments[Seg.TR];
  const { memory } = cpu.engine;
  const read = (offset: number, size: number): number => memory.read(next.base + offset, 0, size, segments.systemSpace);
  // Both ends are touched first, so that a page fault comes while the old task is still whole.
  for (const offset of [0, layout.limit]) read(offset, 1);
  saveTask(cpu, tr, ip, flags);
  if (how === Switch.Call) memory.write(next.base + Tss.Link, 0, 2, segments.systemSpace, tr.selector.low);
  else segments.setType(tr.selector.low, tr.attributes.low & ~Attribute.Busy);
  segments.setType(selector, next.high | Attribute.Busy);

  const { size } = layout;
  const fields = Array.from({ length: 3 + GPRS + layout.selectors }, (_, i) => read(layout.ip + i * size, size));
  const [newIp, newFlags] = fields;
  const selectors = fields.slice(2 + GPRS).map((field) => field & 0xffff);
  const ldt = selectors.pop() as number;
  const traps = size === 4 && read(Tss.Trap, 1) & 1;
  if (size === 4 && regs.cr0.low & Cr0.PG) cpu.controls.setCr3(read(Tss.Cr3, 4), 0);

  // From here on, faults belong to the new task.
  tr.load(next);
  tr.attributes.low |= Attribute.Busy;
  regs.cr0.low |= Cr0.TS;
  for (let i = 0; i < GPRS; i++) cpu.write(i, size, fields[2 + i]);
  cpu.debug.dropLocalBreakpoints();
  loadFlags(cpu, newFlags | (how === Switch.Call ? Flag.NT : 0), -1);
  loadSegments(cpu, selectors, ldt, BigInt(newIp));
  if (errorCode !== undefined) {
    const stack = Stack.current(cpu);
    stack.push(size, errorCode);
    stack.commit();
  }
  if (traps) regs.debugTraps.low |= Dr6.BT;
}

function saveTask(cpu: X86Cpu, tr: SegmentRegister, ip: bigint, flags: number): void {
  const { size, ip: start, selectors } = layoutOf(tr);
  const fields = [Number(ip), flags, ...Array.from({ length: GPRS }, (_, i) => cpu.read(i, 4))];
  for (const [i, field] of fields.entries()) cpu.segments.writeTable(tr, start + i * size, size, field);
  for (let i = 0; i < selectors; i++) {
    cpu.segments.writeTable(tr, start + (fields.length + i) * size, 2, cpu.regs.segments[i].selector.low);
  }
}

/** The selectors are loaded first and checked after, so that a handler sees those of the new task. */
function loadSegments(cpu: X86Cpu, selectors: readonly number[], ldt: number, ip: bigint): void {
  const { segments, regs } = cpu;
  const isVirtual = regs.flags.low & Flag.VM;
  const cpl = selectors[Seg.CS] & Selector.Rpl;
  for (let which = Seg.ES; which <= Seg.GS; which++) {
    const segment = regs.segments[which];
    segment.selector.low = selectors[which] ?? 0;
    if (isVirtual) segment.loadVirtual8086(selectors[which]);
    else segment.describe(0, (segment.attributes.low & Attribute.Big) | (cpl << DPL_SHIFT), true);
  }
  regs.segments[Seg.LDTR].load(Descriptor.unusable(ldt));
  cpu.resumeAt(ip);
  segments.loadLdt(ldt, Vector.TS, Vector.TS);
  if (isVirtual) return;

  regs.ss.load(segments.checkStack(selectors[Seg.SS], cpl, false, Vector.TS));
  const code = segments.fetch(selectors[Seg.CS], Vector.TS);
  segments.require(code.isCode && (code.isConforming ? code.dpl <= cpl : code.dpl === cpl), code, Vector.TS);
  regs.cs.load(segments.touch(code));
  cpu.resumeAt(ip);
  for (const which of DATA_SEGMENTS) regs.segments[which].load(segments.checkData(selectors[which] ?? 0, Vector.TS));
  cpu.updateMode();
}
