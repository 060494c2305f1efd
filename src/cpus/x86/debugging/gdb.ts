/** An x86's registers, as gdb's manual has them under "i386 Features". */

import type { GdbDescription, GdbHints, GdbRegister } from "../../../core/architecture.ts";
import type { CpuView } from "../../../core/cpu-view.ts";
import { gdbRegisters, lanesType, numbered } from "../../debugging/gdb-registers.ts";
import type { X86Cpu } from "../cpu.ts";
import { Flag } from "../interface.ts";

/** gdb's registers take about 310 bytes for an i386, and about 550 for an x86-64. */
const REGISTER_BYTES = { most32: 500, most64: 700 };
const STACK = numbered("st", 8);
const FLAGS = ["CF", "PF", "AF", "ZF", "SF", "TF", "IF", "DF", "OF", "NT", "RF", "VM", "AC", "ID"] as const;
const LANES = {
  v4_float: "ieee_single",
  v2_double: "ieee_double",
  v16_int8: "int8",
  v8_int16: "int16",
  v4_int32: "int32",
  v2_int64: "int64",
  uint128: "uint128",
};

function flagsType(): string {
  const fields = FLAGS.map((name) => {
    const bit = Math.log2(Flag[name]);
    return `<field name="${name}" start="${bit}" end="${bit}"/>`;
  });
  return `<flags id="i386_eflags" size="4">${fields.join("")}</flags>`;
}

function generalRegisters(width: number): GdbRegister[] {
  const named = (names: string, type = `int${width}`): GdbRegister[] =>
    names
      .split(" ")
      .map((name) => ({ name: (width === 64 ? "r" : "e") + name, source: `r${name}`, bits: width, type }));
  const pointer = named("ip", "code_ptr");
  if (width === 32) return [...named("ax cx dx bx"), ...named("sp bp", "data_ptr"), ...named("si di"), ...pointer];
  return [...named("ax bx cx dx si di"), ...named("bp sp", "data_ptr"), ...named("8 9 10 11 12 13 14 15"), ...pointer];
}

/** gdb takes ST(i) and the top of the stack to be separate, as they are in FXSAVE's image. */
function keepingStack({ cpu }: CpuView, apply: () => void): void {
  const { x87 } = cpu as X86Cpu;
  const values = STACK.map((_, i) => x87.st(i));
  apply();
  for (const [i, value] of values.entries()) x87.setSt(i, value);
}

/** A pointer has the size of gdb's architecture, whatever its register says, so only one of two sets can have any. */
function bothWidths(): GdbRegister[] {
  return [
    ...generalRegisters(32).map((register) => ({ ...register, apart: register.type !== "int32" })),
    ...generalRegisters(64).map((register) => ({ ...register, type: "int64" })),
  ];
}

/**
 * A 32-bit file can be a 64-bit kernel that was converted for Multiboot, and a disk can hold either. With a disk, a gdb
 * that expects an i386, as one with no file does too, gets both sets of registers and no architecture, so that
 * `set architecture` can follow the CPU from mode to mode.
 */
export function describeToGdb({ programBits, registerBytes = Infinity }: GdbHints): GdbDescription {
  const expects32 = registerBytes <= REGISTER_BYTES.most32;
  const expects64 = !expects32 && registerBytes <= REGISTER_BYTES.most64;
  const hasBoth = programBits === undefined && expects32;
  const widest = expects64 ? 64 : (programBits ?? 64);
  return {
    architecture: hasBoth ? undefined : widest === 64 ? "i386:x86-64" : "i386",
    isGuess: programBits !== 64,
    types: { vec128: lanesType("vec128", LANES), i386_eflags: flagsType() },
    features: {
      "org.gnu.gdb.i386.core": [
        ...(hasBoth ? bothWidths() : generalRegisters(widest)),
        ...gdbRegisters("eflags", 32, "i386_eflags"),
        ...gdbRegisters("cs ss ds es fs gs", 32),
        ...gdbRegisters(STACK, 80, "i387_ext"),
        ...gdbRegisters("fctrl", 32),
        { name: "fstat", bits: 32, write: keepingStack },
        // Only whether a tag says "empty" is kept, so a good write may seem to change nothing.
        { name: "ftag", bits: 32, write: (_, apply) => apply() },
        ...gdbRegisters("fiseg fioff foseg fooff fop", 32),
      ],
      "org.gnu.gdb.i386.sse": [
        ...gdbRegisters(numbered("xmm", widest / 4), 128, "vec128"),
        ...gdbRegisters("mxcsr", 32),
      ],
      "org.gnu.gdb.i386.segments": gdbRegisters("fs_base gs_base", widest),
    },
    // -1 says that no system call is to be restarted.
    linuxFeatures: { "org.gnu.gdb.i386.linux": [{ name: "orig_rax", bits: widest, absent: -1n }] },
  };
}
