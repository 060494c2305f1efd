/** Coprocessor 0's instructions. Those that kernels run all the time call no helper unless they have to. */
import { type I32, type IntegerType, SPACE_MASK, Type, type Value } from "../../../dyntrans/index.ts";
import { Exception, Mode, Space, Status } from "../bits.ts";
import type { Decoder, Native } from "../decoder.ts";
import { instruction, since } from "../instruction.ts";
import { has, Isa } from "../models.ts";

const COUNT = 8 * 9;
const STATUS = 8 * 12;
const ENTRY_HI = 8 * 10;
const CACHE_LINE = 32;

/** A register that the model lacks reads as zero. */
function readCp0({ ir, unit }: Decoder, key: number): Value<IntegerType> {
  const register = unit.cp0.table.get(key);
  if (!register) return ir.constant(Type.I32, 0);
  return register.read ? ir.call(unit.helpers.readCp0, key) : ir.get(register.storage);
}

function writeCp0(cpu: Decoder, key: number, value: Native): void {
  const { ir, unit } = cpu;
  const register = unit.cp0.table.get(key);
  if (!register) return;
  const { storage, writable, written } = register;
  const old = ir.get(storage);
  const updated = (storage.type === Type.I32 ? value.low() : value).and(writable).or(old.and(~writable));
  ir.set(storage, updated);
  if (!written) return;

  const notify = (): unknown => ir.call(unit.helpers.cp0Written, key, old.low());
  const changed = old.low().xor(updated.low());
  if (key === ENTRY_HI) ir.rarely(changed.and(unit.mmu.tlb.asidMask), notify);
  else if (key === STATUS && inKernel(cpu)) ir.rarely(needsAttention(cpu, updated.low(), changed), notify);
  else notify();
}

function inKernel({ ir, unit }: Decoder): boolean {
  return has(unit.spec, Isa.R4000) && (ir.mode & SPACE_MASK) === Space.Kernel;
}

/** Whether a new Status, written in kernel mode, changes the mode or the segments, or lets an interrupt in. */
function needsAttention(cpu: Decoder, status: I32, changed: I32): I32 {
  const leavesKernel = status.and(Status.EXL).select(0, status.and(Status.KSU));
  return changed
    .and(Status.ERL | Status.KX | Status.SX | Status.UX)
    .or(leavesKernel)
    .or(interruptDue(cpu, status));
}

function interruptDue({ ir, unit }: Decoder, status: I32): I32 {
  const enabled = status.and(Status.IE | Status.EXL | Status.ERL).eq(Status.IE);
  return enabled.select(ir.get(unit.cp0.cause).and(status).and(Status.IM), 0);
}

function setInterruptEnable(cpu: Decoder, t: number, enable: boolean): void {
  const { ir, unit } = cpu;
  const old = ir.get(unit.cp0.status);
  const status = enable ? old.or(Status.IE) : old.and(~Status.IE);
  ir.set(unit.cp0.status, status);
  cpu.setWord(t, old);
  if (enable) ir.rarely(interruptDue(cpu, status), () => ir.call(unit.helpers.poll));
}

function readHardwareRegister(cpu: Decoder, t: number, number: number): void {
  const { ir, unit } = cpu;
  if (ir.mode & Mode.Unprivileged) {
    cpu.raiseIf(
      ir
        .get(unit.cp0.hwrEna)
        .and(1 << number)
        .eq(0),
      Exception.ReservedInstruction,
    );
  }
  if (number === 0) cpu.setReg(t, unit.index);
  else if (number === 1) cpu.setReg(t, CACHE_LINE);
  else if (number === 2) cpu.setWord(t, readCp0(cpu, COUNT).low());
  else if (number === 3) cpu.setReg(t, 2);
  else if (number === 29) cpu.setReg(t, ir.get(unit.cp0.userLocal));
  else cpu.reserved();
}

function operation(name: "tlbr" | "tlbwi" | "tlbwr" | "tlbp" | "rfe" | "wait"): (cpu: Decoder) => void {
  return (cpu) => cpu.privileged(() => cpu.ir.call(cpu.unit.helpers[name]));
}

const unusable = (coprocessor: number) => (cpu: Decoder) => cpu.raise(Exception.CoprocessorUnusable, coprocessor);

/** It has a function code of SPECIAL2 that MIPS32 leaves to implementers. */
const firmwareCall = instruction("udi15 {c:hex}", "011100 cccccccccccccccccccc 011111", (cpu, { c }) => {
  if (cpu.unit.firmwareCall && !(cpu.ir.mode & Mode.Unprivileged)) cpu.ir.call(cpu.unit.helpers.firmware, c);
  else cpu.reserved();
});

/** The instruction with which a built-in PROM calls `MipsCpu.firmwareCall`. `code` has 20 bits. */
export function firmwareCallWord(code: number): number {
  return firmwareCall.pattern.encode({ c: code });
}

export const system = [
  instruction("mfc0 {t},{d:cp0},{e:select}", "010000 00000 ttttt ddddd 00000000 eee", (cpu, { t, d, e }) => {
    cpu.privileged(() => cpu.setWord(t, readCp0(cpu, 8 * d + e).low()));
  }),
  instruction("mtc0 {t},{d:cp0},{e:select}", "010000 00100 ttttt ddddd 00000000 eee", (cpu, { t, d, e }) => {
    // As on real 64-bit CPUs, a 64-bit register gets all of the value.
    cpu.privileged(() => writeCp0(cpu, 8 * d + e, cpu.reg(t)));
  }),
  instruction("tlbr", "010000 1 0000000000000000000 000001", operation("tlbr")),
  instruction("tlbwi", "010000 1 0000000000000000000 000010", operation("tlbwi")),
  instruction("tlbwr", "010000 1 0000000000000000000 000110", operation("tlbwr")),
  instruction("tlbp", "010000 1 0000000000000000000 001000", operation("tlbp")),
  instruction("c2 {c:hex}", "010010 cccccccccccccccccccccccccc", unusable(2)),
  instruction("lwc2 {t:cp0},{i:signed}({s})", "110010 sssss ttttt iiiiiiiiiiiiiiii", unusable(2)),
  instruction("swc2 {t:cp0},{i:signed}({s})", "111010 sssss ttttt iiiiiiiiiiiiiiii", unusable(2)),
  firmwareCall,

  ...since(Isa.R3000, [
    instruction("rfe", "010000 1 0000000000000000000 010000", operation("rfe")),
    // Boards wire this condition to "the write buffer is empty", which it always is.
    instruction("bc0f {i:branch}", "010000 01000 00000 iiiiiiiiiiiiiiii", (cpu, { i }) => {
      cpu.privileged(() => cpu.branch(cpu.ir.constant(Type.I32, 0), i));
    }),
    instruction("bc0t {i:branch}", "010000 01000 00001 iiiiiiiiiiiiiiii", (cpu, { i }) => {
      cpu.privileged(() => cpu.branch(undefined, i));
    }),
  ]),

  ...since(Isa.II, [
    instruction("ldc2 {t:cp0},{i:signed}({s})", "110110 sssss ttttt iiiiiiiiiiiiiiii", unusable(2)),
    instruction("sdc2 {t:cp0},{i:signed}({s})", "111110 sssss ttttt iiiiiiiiiiiiiiii", unusable(2)),
    instruction("cache {k:hex},{i:signed}({s})", "101111 sssss kkkkk iiiiiiiiiiiiiiii", (cpu) =>
      cpu.privileged(() => {}),
    ),
  ]),

  ...since(Isa.R4000, [
    instruction("eret", "010000 1 0000000000000000000 011000", (cpu) => {
      cpu.privileged(() => cpu.ir.leave(cpu.unit.helpers.eret));
    }),
  ]),

  ...since(Isa.Wait, [instruction("wait {c:optional}", "010000 1 ccccccccccccccccccc 100000", operation("wait"))]),

  ...since(Isa.III, [
    instruction("dmfc0 {t},{d:cp0},{e:select}", "010000 00001 ttttt ddddd 00000000 eee", (cpu, { t, d, e }) => {
      cpu.privileged(() => {
        const value = readCp0(cpu, 8 * d + e);
        cpu.setReg(t, value.type === Type.I32 ? cpu.widen(value.low()) : value);
      });
    }),
    instruction("dmtc0 {t},{d:cp0},{e:select}", "010000 00101 ttttt ddddd 00000000 eee", (cpu, { t, d, e }) => {
      cpu.privileged(() => writeCp0(cpu, 8 * d + e, cpu.reg(t)));
    }),
  ]),

  ...since(Isa.Release2, [
    instruction("di {t}", "010000 01011 ttttt 01100 00000 0 00000", (cpu, { t }) => {
      cpu.privileged(() => setInterruptEnable(cpu, t, false));
    }),
    instruction("ei {t}", "010000 01011 ttttt 01100 00000 1 00000", (cpu, { t }) => {
      cpu.privileged(() => setInterruptEnable(cpu, t, true));
    }),
    // With no shadow registers, the previous set is the current one.
    instruction("rdpgpr {d},{t}", "010000 01010 ttttt ddddd 00000000000", (cpu, { t, d }) => {
      cpu.privileged(() => cpu.setReg(d, cpu.reg(t)));
    }),
    instruction("wrpgpr {d},{t}", "010000 01110 ttttt ddddd 00000000000", (cpu, { t, d }) => {
      cpu.privileged(() => cpu.setReg(d, cpu.reg(t)));
    }),
    instruction("rdhwr {t},{d:cp0}", "011111 00000 ttttt ddddd 00000 111011", (cpu, { t, d }) => {
      readHardwareRegister(cpu, t, d);
    }),
  ]),
];
