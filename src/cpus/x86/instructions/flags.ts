/** The instructions that work on RFLAGS itself. */
import { type I32, Type } from "../../../dyntrans/index.ts";
import { IOPL_SHIFT, Vector } from "../architecture.ts";
import { instruction } from "../decode/instruction.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resized } from "../emit/integers.ts";
import { STATUS_FLAGS } from "../flags.ts";
import { helper } from "../helper.ts";
import { Flag, Gpr } from "../interface.ts";
import { Mode } from "../mode.ts";
import { USER_FLAGS } from "../system/rflags.ts";

const reconsider = helper([], (cpu) => {
  cpu.updateMode();
  cpu.engine.poll();
});

function systemFlags(e: Emitter): I32 {
  return e.ir.get(e.registers.flags);
}

function setFlag(e: Emitter, flag: Flag, on: boolean): void {
  e.ir.set(e.registers.flags, on ? systemFlags(e).or(flag) : systemFlags(e).and(~flag));
}

function lacksIoPrivilege(e: Emitter): I32 {
  return systemFlags(e)
    .and(Flag.IOPL)
    .ltU(e.cpl << IOPL_SHIFT);
}

function requireIoPrivilege(e: Emitter): void {
  if (e.cpl !== 0) e.faultIf(lacksIoPrivilege(e), Vector.GP);
}

/** PUSHF, POPF and INT n are for the monitor to emulate, unless IOPL is 3. */
export function trapInVirtual8086(e: Emitter): void {
  if (e.mode & Mode.Virtual8086) requireIoPrivilege(e);
}

/** Holds off interrupts until the next instruction has run. That one cannot put them off again. */
export function castShadow(e: Emitter, shadow: Mode): void {
  if (!(e.mode & Mode.Shadows)) e.ir.mode |= shadow;
}

function popf(e: Emitter): void {
  const { ir, registers } = e;
  trapInVirtual8086(e);
  const value = e.stack.pop(e.size).low();
  const always = USER_FLAGS & (e.size === 2 ? 0xffff : -1);
  const mask = e.cpl === 0 ? always | Flag.IOPL | Flag.IF : lacksIoPrivilege(e).select(always, always | Flag.IF);
  const changed = systemFlags(e).xor(value).and(mask);
  ir.set(registers.flags, systemFlags(e).xor(changed));
  e.flags.setAll(value);
  ir.rarely(changed.and(ir.get(registers.intr).or(Flag.TF | Flag.AC)), () => e.observe(reconsider));
}

export const flagInstructions = [
  instruction("clc", "f8", (e) => e.flags.setCarry(e.ir.constant(Type.I32, 0))),
  instruction("stc", "f9", (e) => e.flags.setCarry(e.ir.constant(Type.I32, 1))),
  instruction("cmc", "f5", (e) => e.flags.setCarry(e.flags.carry().xor(1))),
  instruction("cld", "fc", (e) => setFlag(e, Flag.DF, false)),
  instruction("std", "fd", (e) => setFlag(e, Flag.DF, true)),
  instruction("cli", "fa", (e) => {
    requireIoPrivilege(e);
    setFlag(e, Flag.IF, false);
  }),
  instruction("sti", "fb", (e) => {
    requireIoPrivilege(e);
    setFlag(e, Flag.IF, true);
    e.ir.rarely(e.ir.get(e.registers.intr), () => e.observe(reconsider));
    castShadow(e, Mode.InterruptShadow);
  }),
  instruction("lahf", "9f", (e) => e.setHighByte(Gpr.AX, e.flags.all().or(Flag.AlwaysSet))),
  instruction("sahf", "9e", (e) => {
    const low = e
      .gpr(Gpr.AX, 2)
      .low()
      .shrU(8)
      .and(STATUS_FLAGS & 0xff);
    e.flags.setAll(e.flags.all().and(Flag.OF).or(low));
  }),
  instruction("pushf", "9c d64", (e) => {
    trapInVirtual8086(e);
    e.stack.push(
      e.size,
      resized(
        systemFlags(e)
          .and(~(Flag.VM | Flag.RF))
          .or(e.flags.all()),
        e.size,
      ),
    );
  }),
  instruction("popf", "9d d64", popf),
];
