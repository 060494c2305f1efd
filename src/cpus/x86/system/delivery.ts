/** Calling the handler of an interrupt or an exception, in each mode (Intel SDM 2, "INT n"). */
import { Cr0, SystemType, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag, Gpr, Seg } from "../interface.ts";
import { Descriptor } from "./descriptor.ts";
import { checkEntry, enterCode, enterRealCode, gateTarget } from "./far-transfers.ts";
import { DATA_SEGMENTS } from "./segments.ts";
import { Stack } from "./stack.ts";
import { innerStack, innerStackPointer, Switch, switchTask } from "./tasks.ts";

export interface Interruption {
  readonly vector: number;
  /** Whether an INT instruction asked for it, which the gate's DPL must allow. */
  readonly software: boolean;
  readonly errorCode: number | undefined;
  /** What the handler returns to. */
  readonly ip: bigint;
  readonly flags: number;
}

/** In an error code: the index is one of the IDT's. */
export const IN_IDT = 2;

const LONG_GATES = [SystemType.InterruptGate, SystemType.TrapGate];
const GATES = [...LONG_GATES, SystemType.InterruptGate16, SystemType.TrapGate16, SystemType.TaskGate];

export function deliver(cpu: X86Cpu, event: Interruption): void {
  if (!(cpu.regs.cr0.low & Cr0.PE)) {
    deliverInRealMode(cpu, event);
    return;
  }
  const gate = fetchGate(cpu, event);
  if (gate.type === SystemType.TaskGate) {
    switchTask(cpu, gate.targetSelector, Switch.Call, event.ip, event.flags, event.errorCode);
    return;
  }
  const code = gateTarget(cpu, gate);
  const ip = gate.targetOffset;
  const cpl = code.isConforming ? cpu.cpl : code.dpl;
  if (event.flags & Flag.VM) cpu.segments.require(cpl === 0, code);
  checkEntry(cpu, code, ip);
  if (cpu.longModeActive) pushLongFrame(cpu, event, gate, cpl);
  else pushLegacyFrame(cpu, event, gate.wordSize, cpl);
  const masks = gate.type === SystemType.InterruptGate || gate.type === SystemType.InterruptGate16;
  cpu.regs.flags.low &= ~(Flag.TF | Flag.NT | Flag.RF | Flag.VM | (masks ? Flag.IF : 0));
  enterCode(cpu, code, ip);
}

function deliverInRealMode(cpu: X86Cpu, event: Interruption): void {
  const { segments, regs } = cpu;
  const table = regs.segments[Seg.IDTR];
  if (4 * event.vector + 3 > table.lastOffset) cpu.events.fault(Vector.GP);
  const handler = segments.readTable(table, 4 * event.vector, 4);
  pushReturn(cpu, Stack.current(cpu), 2, { ...event, errorCode: undefined });
  regs.flags.low &= ~(Flag.IF | Flag.TF | Flag.AC | Flag.RF);
  enterRealCode(cpu, handler >>> 16, BigInt(handler & 0xffff));
}

function fetchGate(cpu: X86Cpu, { vector, software }: Interruption): Descriptor {
  const { segments, events, longModeActive } = cpu;
  const table = cpu.regs.segments[Seg.IDTR];
  const size = longModeActive ? 16 : 8;
  const at = vector * size;
  const errorCode = 8 * vector + IN_IDT;
  if (at + size - 1 > table.lastOffset) events.fault(Vector.GP, errorCode);
  const gate = new Descriptor(0, segments.readTable(table, at, 4) | 0, segments.readTable(table, at + 4, 4) | 0);
  if (longModeActive) gate.upper = segments.readTable(table, at + 8, 4) | 0;
  const isGate = (longModeActive ? LONG_GATES : GATES).includes(gate.type);
  if (!isGate || (software && gate.dpl < cpu.cpl)) events.fault(Vector.GP, errorCode);
  if (!gate.present) events.fault(Vector.NP, errorCode);
  return gate;
}

function pushLongFrame(cpu: X86Cpu, event: Interruption, { stackIndex }: Descriptor, cpl: number): void {
  const { ss } = cpu.regs;
  const goesInward = cpl !== cpu.cpl;
  const oldPointer = cpu.gpr(Gpr.SP);
  const pointer = goesInward || stackIndex !== 0 ? innerStackPointer(cpu, cpl, stackIndex) : oldPointer;
  const stack = Stack.long(cpu, pointer & ~0xfn, cpl);
  stack.push(8, ss.selector.low);
  stack.push(8, oldPointer);
  pushReturn(cpu, stack, 8, event);
  if (goesInward) ss.load(Descriptor.unusable(cpl, cpl));
}

function pushLegacyFrame(cpu: X86Cpu, event: Interruption, size: number, cpl: number): void {
  if (cpl === cpu.cpl) {
    pushReturn(cpu, Stack.current(cpu), size, event);
    return;
  }
  const { regs } = cpu;
  const { ss, stack } = innerStack(cpu, cpl);
  const saved = event.flags & Flag.VM ? DATA_SEGMENTS.map((which) => regs.segments[which]).reverse() : [];
  for (const segment of [...saved, regs.ss]) stack.push(size, segment.selector.low);
  stack.push(size, cpu.gpr(Gpr.SP));
  pushReturn(cpu, stack, size, event);
  for (const segment of saved) segment.load(Descriptor.unusable(0));
  regs.ss.load(ss);
}

function pushReturn(cpu: X86Cpu, stack: Stack, size: number, { flags, ip, errorCode }: Interruption): void {
  stack.push(size, flags);
  stack.push(size, cpu.regs.cs.selector.low);
  stack.push(size, ip);
  if (errorCode !== undefined) stack.push(size, errorCode);
  stack.commit();
}
