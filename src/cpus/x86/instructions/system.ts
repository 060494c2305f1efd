/** Control, debug and model-specific registers, system calls, and the rest of what kernels use. */
import { hex, highWord, joinWords, lowWord, merge } from "../../../core/bits.ts";
import { type I32, type I64, Type } from "../../../dyntrans/index.ts";
import { Cr0, Cr4, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { instruction, type Semantics } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resized, zeroExtended } from "../emit/integers.ts";
import { helper } from "../helper.ts";
import { Gpr } from "../interface.ts";
import { CONTROL_REGISTERS } from "../system/control-registers.ts";
import { cpuid } from "../system/cpuid.ts";
import { Msr } from "../system/msrs.ts";
import { syscall, sysenter, sysexit, sysret } from "../system/system-calls.ts";

const { I32: WORD, I64: QUAD } = Type;
const MACHINE_STATUS = Cr0.PE | Cr0.MP | Cr0.EM | Cr0.TS;

/** An instruction that is one call of `body`, which leaves the status flags and the stack pointer alone. */
function calling(body: (cpu: X86Cpu) => void): Semantics {
  const target = helper([], body);
  return (e) => void e.observe(target);
}

/** An instruction that leaves for somewhere else. `body` is told where the next one is, and the operand size. */
function leaving(body: (cpu: X86Cpu, nextIp: bigint, size: number) => void): Semantics {
  const target = helper([WORD, WORD], (cpu, length, size) => body(cpu, cpu.leaveWithNextIp(length), size));
  return (e) => e.leave(target, e.length, e.size);
}

function setEdxEax(cpu: X86Cpu, value: bigint): void {
  cpu.write(Gpr.AX, 4, lowWord(value));
  cpu.write(Gpr.DX, 4, highWord(value));
}

function check(cpu: X86Cpu, accepted: boolean): void {
  if (!accepted) cpu.events.fault(Vector.GP);
}

const readControl = helper([WORD], (cpu, index) => cpu.controls.read(index), { result: QUAD });
const writeControl = helper([WORD, QUAD], (cpu, index, value) => check(cpu, cpu.controls.write(index, value)));
const readDebug = helper(
  [WORD],
  (cpu, index) => {
    cpu.debug.checkAccess(index);
    return cpu.debug.read(index);
  },
  { result: QUAD },
);
const writeDebug = helper([WORD, QUAD], (cpu, index, value) => {
  cpu.debug.checkAccess(index);
  check(cpu, cpu.debug.write(index, value));
});

/** LMSW can set PE, but not clear it. */
const loadMachineStatus = helper([WORD], ({ regs, controls }, value) =>
  controls.setCr0(merge(regs.cr0.low, value, MACHINE_STATUS) | (regs.cr0.low & Cr0.PE)),
);
const invalidatePage = helper([WORD, WORD], (cpu, low, high) => cpu.mmu.invalidatePage(low, high));

const callFirmware = helper([WORD, WORD], (cpu, code, length) => {
  const next = cpu.leaveWithNextIp(length);
  cpu.resumeAt(next);
  if (cpu.firmwareCall?.(code)) return;
  cpu.resumeAt(next - BigInt(length));
  cpu.events.raise(Vector.UD);
});

function controlValue(e: Emitter, index: number): I64 {
  const { cr0, cr2, cr3, cr4 } = e.registers;
  const register = [cr0, undefined, cr2, cr3, cr4][index];
  return register ? zeroExtended(e.ir.get<Type.I32 | Type.I64>(register)) : e.observe(readControl, index);
}

const movFromControl: Semantics = (e, target, source) => {
  const index = e.fields.registerOf(source);
  if (CONTROL_REGISTERS.includes(index)) e.write(target, resized(controlValue(e, index), e.sizeOf(target)));
  else e.fault(Vector.UD);
};

const movToControl: Semantics = (e, target, source) => {
  const index = e.fields.registerOf(target);
  if (CONTROL_REGISTERS.includes(index)) e.observe(writeControl, index, zeroExtended(e.read(source)));
  else e.fault(Vector.UD);
};

const smsw: Semantics = (e, target) => e.write(target, resized(controlValue(e, 0), e.sizeOf(target)));

/** Kernels use some registers on the strength of the model number alone, so one that is not modelled is no fault. */
function isModelled(cpu: X86Cpu, msr: number): boolean {
  const modelled = cpu.msrs.read(msr) !== undefined;
  if (!modelled) cpu.context.log.unsupported(`model-specific register ${hex(msr)}`);
  return modelled;
}

function rdmsr(cpu: X86Cpu): void {
  const msr = cpu.read(Gpr.CX, 4);
  setEdxEax(cpu, isModelled(cpu, msr) ? (cpu.msrs.read(msr) as bigint) : 0n);
}

function wrmsr(cpu: X86Cpu): void {
  const msr = cpu.read(Gpr.CX, 4);
  check(cpu, cpu.msrs.write(msr, joinWords(cpu.read(Gpr.AX, 4), cpu.read(Gpr.DX, 4))) || !isModelled(cpu, msr));
}

function rdtsc(cpu: X86Cpu): void {
  check(cpu, cpu.cpl === 0 || !(cpu.regs.cr4.low & Cr4.TSD));
  setEdxEax(cpu, cpu.msrs.timeStamp);
}

function rdtscp(cpu: X86Cpu): void {
  rdtsc(cpu);
  cpu.write(Gpr.CX, 4, lowWord(cpu.msrs.stored(Msr.TscAux)));
}

/** There are no performance counters, so they all stand at zero. */
function rdpmc(cpu: X86Cpu): void {
  check(cpu, cpu.cpl === 0 || (cpu.regs.cr4.low & Cr4.PCE) !== 0);
  setEdxEax(cpu, 0n);
}

function identify(cpu: X86Cpu): void {
  const leaf = cpuid(cpu, cpu.read(Gpr.AX, 4), cpu.read(Gpr.CX, 4));
  for (const [i, register] of [Gpr.AX, Gpr.BX, Gpr.CX, Gpr.DX].entries()) cpu.write(register, 4, leaf[i] ?? 0);
}

export const systemInstructions = [
  instruction("mov Rn,Cn", "0f 20 anymod ring0", movFromControl),
  instruction("mov Cn,Rn", "0f 22 anymod ring0", movToControl),
  instruction("mov Rn,Dn", "0f 21 anymod ring0", (e, target, source) => {
    e.write(target, resized(e.observe(readDebug, e.fields.registerOf(source)), e.sizeOf(target)));
  }),
  instruction("mov Dn,Rn", "0f 23 anymod ring0", (e, target, source) => {
    e.observe(writeDebug, e.fields.registerOf(target), zeroExtended(e.read(source)));
  }),
  instruction("smsw Mw", "0f 01 /4", smsw),
  instruction("smsw Rv", "0f 01 /4", smsw),
  instruction("lmsw Ew", "0f 01 /6 ring0", (e, source) => void e.observe(loadMachineStatus, e.read(source) as I32)),
  instruction(
    "clts",
    "0f 06 ring0",
    calling(({ controls, regs }) => controls.setCr0(regs.cr0.low & ~Cr0.TS)),
  ),
  instruction("invlpg Mb", "0f 01 /7 ring0", (e) => {
    const address = e.memory.linear(e.memory.operand, 0, false);
    e.observe(invalidatePage, address.low(), address.high());
  }),
  instruction("serialize", "np 0f 01 e8", () => {}),
  instruction("invd", "0f 08 ring0", () => {}),
  instruction("wbinvd", "0f 09 ring0", () => {}),
  instruction(
    "hlt",
    "f4 ring0",
    leaving((cpu, nextIp) => {
      cpu.resumeAt(nextIp);
      cpu.halted = true;
    }),
  ),

  instruction("rdmsr", "0f 32 ring0", calling(rdmsr)),
  instruction("wrmsr", "0f 30 ring0", calling(wrmsr)),
  instruction("rdtsc", "0f 31", calling(rdtsc)),
  instruction("rdtscp", "0f 01 f9", calling(rdtscp)),
  instruction("rdpmc", "0f 33", calling(rdpmc)),
  instruction("cpuid", "0f a2", calling(identify)),

  instruction("syscall", "0f 05 o64", leaving(syscall)),
  instruction(
    "sysretd/sysretd/sysretq",
    "0f 07 o64",
    leaving((cpu, _, size) => sysret(cpu, size === 8)),
  ),
  instruction("sysenter", "0f 34", leaving(sysenter)),
  instruction(
    "sysexit/sysexit/sysexitq",
    "0f 35 ring0",
    leaving((cpu, _, size) => sysexit(cpu, size === 8)),
  ),

  instruction("firmware Ib", "0f 04", (e) => e.leave(callFirmware, e.fields.immediate & 0xff, e.length)),
];
