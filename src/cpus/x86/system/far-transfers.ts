/** Far jumps, calls and returns, and IRET. They follow the "Operation" of each instruction in Intel SDM 2. */
import { highWord, lowWord } from "../../../core/bits.ts";
import { Attribute, isCanonical, Selector, SystemType, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag, Gpr, Seg } from "../interface.ts";
import { Descriptor } from "./descriptor.ts";
import { loadableFlags, loadFlags } from "./rflags.ts";
import { DATA_SEGMENTS } from "./segments.ts";
import { Stack } from "./stack.ts";
import { innerStack, innerStackPointer, returnFromTask, Switch, switchTask } from "./tasks.ts";

/** What a far call pushes. */
export interface Caller {
  readonly size: number;
  readonly returnIp: bigint;
}

function isLongCode(cpu: X86Cpu, code: Descriptor): boolean {
  return cpu.longModeActive && code.isLong;
}

/** The last checks of a code segment that is about to be entered at `ip`. */
export function checkEntry(cpu: X86Cpu, code: Descriptor, ip: bigint): void {
  const RESERVED = Attribute.Long | Attribute.Big;
  cpu.segments.require(!cpu.longModeActive || (code.high & RESERVED) !== RESERVED, code);
  cpu.segments.touch(code);
  if (isLongCode(cpu, code) ? !isCanonical(highWord(ip)) : lowWord(ip) > code.limit) cpu.events.fault(Vector.GP);
}

/** The last step of a transfer. SS must be that of the new privilege level already. */
export function enterCode(cpu: X86Cpu, code: Descriptor, ip: bigint): void {
  cpu.regs.cs.load(code, (code.selector & ~Selector.Rpl) | cpu.regs.ss.dpl);
  cpu.resumeAt(ip);
}

/** The code segment that a gate leads to, which cannot be less privileged than the current one. */
export function gateTarget(cpu: X86Cpu, gate: Descriptor): Descriptor {
  const code = cpu.segments.fetch(gate.targetSelector);
  cpu.segments.require(code.isCode && code.dpl <= cpu.cpl && (!cpu.longModeActive || code.isLong), code);
  return code;
}

/** @param isCall Whether `caller` is to be pushed. A task switch needs it for a jump too. */
export function farTransfer(cpu: X86Cpu, selector: number, ip: bigint, caller: Caller, isCall: boolean): void {
  if (!cpu.isProtected) {
    checkRealEntry(cpu, ip);
    if (isCall) pushCaller(cpu, Stack.current(cpu), caller);
    enterRealCode(cpu, selector, ip);
    return;
  }
  const { segments, cpl } = cpu;
  const target = segments.fetch(selector);
  if (target.isCode) {
    segments.require(target.isConforming ? target.dpl <= cpl : target.rpl <= cpl && target.dpl === cpl, target);
    checkEntry(cpu, target, ip);
    if (isCall) pushCaller(cpu, Stack.current(cpu), caller);
    enterCode(cpu, target, ip);
    return;
  }

  const { type } = target;
  const isCallGate = type === SystemType.CallGate || type === SystemType.CallGate16;
  const isTask = type === SystemType.TaskGate || type === SystemType.Tss || type === SystemType.Tss16;
  segments.require(cpu.longModeActive ? type === SystemType.CallGate : isCallGate || isTask, target);
  segments.require(segments.isVisible(target), target);
  segments.require(target.present, target, Vector.NP);
  if (isCallGate) {
    throughCallGate(cpu, target, isCall ? caller.returnIp : undefined);
  } else {
    const task = type === SystemType.TaskGate ? target.targetSelector : selector;
    switchTask(cpu, task, isCall ? Switch.Call : Switch.Jump, caller.returnIp, cpu.flags);
  }
}

function throughCallGate(cpu: X86Cpu, gate: Descriptor, returnIp: bigint | undefined): void {
  const { segments, regs, longModeActive } = cpu;
  segments.extend(gate);
  const code = gateTarget(cpu, gate);
  const goesInward = !code.isConforming && code.dpl < cpu.cpl;
  segments.require(returnIp !== undefined || !goesInward, code);
  const ip = gate.targetOffset;
  checkEntry(cpu, code, ip);
  if (returnIp !== undefined) {
    const size = longModeActive ? 8 : gate.wordSize;
    let ss: Descriptor | undefined;
    let stack = longModeActive ? Stack.long(cpu, cpu.gpr(Gpr.SP), cpu.cpl) : Stack.current(cpu);
    if (goesInward) {
      const outer = stack;
      if (longModeActive) {
        ss = Descriptor.unusable(code.dpl, code.dpl);
        stack = Stack.long(cpu, innerStackPointer(cpu, code.dpl, 0), code.dpl);
      } else {
        ({ ss, stack } = innerStack(cpu, code.dpl));
      }
      const parameters = Array.from({ length: longModeActive ? 0 : gate.parameterCount }, () => outer.pop(size));
      for (const value of [regs.ss.selector.low, cpu.gpr(Gpr.SP), ...parameters.reverse()]) stack.push(size, value);
    }
    pushCaller(cpu, stack, { size, returnIp });
    if (ss) regs.ss.load(ss);
  }
  enterCode(cpu, code, ip);
}

function pushCaller(cpu: X86Cpu, stack: Stack, { size, returnIp }: Caller): void {
  stack.push(size, cpu.regs.cs.selector.low);
  stack.push(size, returnIp);
  stack.commit();
}

function checkRealEntry(cpu: X86Cpu, ip: bigint): void {
  if (lowWord(ip) > cpu.regs.cs.lastOffset) cpu.events.fault(Vector.GP);
}

export function enterRealCode(cpu: X86Cpu, selector: number, ip: bigint): void {
  cpu.regs.cs.loadReal(selector);
  cpu.resumeAt(ip);
}

/** @param released How many bytes of parameters to take off the stack. */
export function farReturn(cpu: X86Cpu, size: number, released: number): void {
  const stack = Stack.current(cpu);
  const ip = stack.popPointer(size);
  const selector = stack.popSelector(size);
  stack.skip(released);
  if (cpu.isProtected) {
    const code = returnTarget(cpu, selector, ip);
    if (code.rpl === cpu.cpl) stack.commit();
    else popOuterStack(cpu, stack, size, code, released);
    enterCode(cpu, code, ip);
  } else {
    checkRealEntry(cpu, ip);
    stack.commit();
    enterRealCode(cpu, selector, ip);
  }
}

export function interruptReturn(cpu: X86Cpu, size: number, nextIp: bigint): void {
  const oldFlags = cpu.regs.flags.low;
  if (oldFlags & Flag.VM && cpu.iopl < 3) cpu.events.fault(Vector.GP);
  cpu.events.unblockNmi();
  if (cpu.isProtected && oldFlags & Flag.NT) {
    if (cpu.longModeActive) cpu.events.fault(Vector.GP);
    returnFromTask(cpu, nextIp);
    return;
  }

  const stack = Stack.current(cpu);
  const ip = stack.popPointer(size);
  const selector = stack.popSelector(size);
  const flags = stack.pop(size);
  const loadable = loadableFlags(cpu, size) | (size > 2 ? Flag.RF : 0);
  if (!cpu.isProtected) {
    checkRealEntry(cpu, ip);
    stack.commit();
    loadFlags(cpu, flags, loadable);
    enterRealCode(cpu, selector, ip);
  } else if (flags & Flag.VM && cpu.cpl === 0 && !cpu.longModeActive) {
    returnToVirtual8086(cpu, stack, selector, ip, flags);
  } else {
    const code = returnTarget(cpu, selector, ip);
    if (code.rpl === cpu.cpl && !cpu.is64Bit) stack.commit();
    else popOuterStack(cpu, stack, size, code, 0);
    loadFlags(cpu, flags, loadable);
    enterCode(cpu, code, ip);
  }
}

function returnTarget(cpu: X86Cpu, selector: number, ip: bigint): Descriptor {
  const code = cpu.segments.fetch(selector);
  const levelFits = code.isConforming ? code.dpl <= code.rpl : code.dpl === code.rpl;
  cpu.segments.require(code.isCode && code.rpl >= cpu.cpl && levelFits, code);
  checkEntry(cpu, code, ip);
  return code;
}

function popOuterStack(cpu: X86Cpu, stack: Stack, size: number, code: Descriptor, released: number): void {
  const isLong = isLongCode(cpu, code);
  const pointer = stack.popPointer(size);
  const ss = cpu.segments.checkStack(stack.popSelector(size), code.rpl, isLong);
  const outer = isLong ? Stack.long(cpu, pointer, code.rpl) : Stack.segmented(cpu, ss, lowWord(pointer));
  outer.skip(released);
  outer.commit();
  if (code.rpl !== cpu.cpl) cpu.segments.dropInnerData(code.rpl);
  cpu.regs.ss.load(ss);
}

function returnToVirtual8086(cpu: X86Cpu, stack: Stack, selector: number, ip: bigint, flags: number): void {
  const pointer = stack.pop(4);
  const popped = [Seg.SS, ...DATA_SEGMENTS].map((which) => ({ which, selector: stack.popSelector(4) }));
  for (const entry of [...popped, { which: Seg.CS, selector }]) {
    cpu.regs.segments[entry.which].loadVirtual8086(entry.selector);
  }
  cpu.write(Gpr.SP, 4, pointer);
  loadFlags(cpu, flags, -1);
  cpu.resumeAt(ip & 0xffffn);
}
