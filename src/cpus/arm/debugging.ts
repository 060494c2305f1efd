import type { Architecture, GdbRegister } from "../../core/architecture.ts";
import { bits } from "../../core/bits.ts";
import { type CpuView, unitInHex } from "../../core/cpu-view.ts";
import { gdbRegisters, lanesType, numbered } from "../debugging/gdb-registers.ts";
import { keepBits, type Tables, walkTables } from "../debugging/page-tables.ts";
import { Sctlr, Ttbcr } from "./cp15.ts";
import type { ArmCpu } from "./cpu.ts";
import { Psr } from "./psr.ts";

/** The low two bits of an entry that points to a table. */
const SHORT_TABLE = 1n;
const LONG_TABLE = 3n;

const LANES = { u8: "uint8", u16: "uint16", u32: "uint32", u64: "uint64", f32: "ieee_single", f64: "ieee_double" };
const QUADWORDS = numbered("q", 16).map(
  (name, n): GdbRegister => ({
    name,
    bits: 128,
    type: "neon_q",
    volatile: true,
    halves: [`d${2 * n}`, `d${2 * n + 1}`],
  }),
);

/** ARM DDI 0406C, B3.5. */
function shortTables({ cp15 }: ArmCpu, address: bigint): Tables {
  const split = cp15.ttbcr.low & Ttbcr.N;
  const isLow = address >> BigInt(32 - split) === 0n;
  const width = isLow ? 12 - split : 12;
  return {
    root: keepBits((isLow ? cp15.ttbr0 : cp15.ttbr1).big, 31, width + 2),
    entryBytes: 4,
    levels: [
      { name: "L1", shift: 20, width },
      { name: "L2", shift: 12, width: 8 },
    ],
    next: (entry) => (keepBits(entry, 1, 0) === SHORT_TABLE ? keepBits(entry, 31, 10) : undefined),
  };
}

/** B3.6. */
function longTables({ cp15 }: ArmCpu, address: bigint): Tables {
  const lowSize = bits(cp15.ttbcr.low, 2, 0);
  const highSize = bits(cp15.ttbcr.low, 18, 16);
  const isHigh = address >= (highSize > 0 ? 2 ** 32 - 2 ** (32 - highSize) : 2 ** (32 - lowSize));
  const top = 32 - (isHigh ? highSize : lowSize);
  const levels = [30, 21, 12].map((shift, i) => ({ name: `L${i + 1}`, shift, width: Math.min(9, top - shift) }));
  return {
    root: keepBits((isHigh ? cp15.ttbr1 : cp15.ttbr0).big, 39, 4),
    entryBytes: 8,
    levels: levels.filter(({ width }) => width > 0),
    next: (entry) => (keepBits(entry, 1, 0) === LONG_TABLE ? keepBits(entry, 39, 12) : undefined),
  };
}

/** gdb writes CPSR after the program counter, when the alignment of ARM state would have cost a Thumb address a bit. */
function writePc({ cpu }: CpuView, apply: () => void, address: bigint): void {
  if (address % 4n !== 0n) (cpu as ArmCpu).regs.cpsr |= Psr.T;
  apply();
}

export const architecture: Architecture = {
  longestInstruction: 4,
  stackPointer: "sp",
  programCounter: "pc",
  generalRegisters: 17,
  floatRegisters: /^(d\d+|fp[a-z]+)$/,
  watchesEarly: true,
  bits: () => 32,
  address: (_, value) => BigInt.asUintN(32, value),
  encoding({ cpu }, bytes, address) {
    const isThumb = cpu.disassemble(new Uint8Array(4), address).length === 2;
    const units = isThumb && bytes.length === 4 ? [bytes.subarray(0, 2), bytes.subarray(2)] : [bytes];
    return units
      .map((unit) => unitInHex(unit, cpu.bigEndian))
      .join("")
      .padEnd(8);
  },
  codeAddress: (value) => value & ~1n,
  inDelaySlot: () => false,
  arguments: (view) => numbered("r", 4).map((name) => view.register(name)),
  returnAddress: (view) => view.register("lr"),

  /** BL, BLX to a label and BLX to a register; and in ARM state, MOV LR, PC before a jump. */
  followsCall(view, address) {
    const before = (distance: bigint, size: number): string =>
      (view.word((address & ~1n) - distance, size) ?? 0n).toString(2).padStart(8 * size, "0");
    if (address & 1n) return /^(11110.{11}11.{14}|.{16}010001111.{4}000)$/.test(before(4n, 2) + before(2n, 2));
    return (
      /^(.{4}1011|1111101|.{4}000100101{12}0011)/.test(before(4n, 4)) ||
      /^.{4}0001101000001110000000001111$/.test(before(8n, 4))
    );
  },

  tlb: () => undefined,

  walk(view, address) {
    const cpu = view.cpu as ArmCpu;
    if (!(cpu.cp15.sctlr.low & Sctlr.M)) return ["The MMU is off."];
    return walkTables(view, address, (cpu.mmu.longDescriptors ? longTables : shortTables)(cpu, address));
  },

  gdb({ registers }) {
    const doubles = numbered("d", 32).filter((name) => registers.has(name));
    return {
      architecture: "arm",
      types: { neon_q: lanesType("neon_q", LANES) },
      features: {
        "org.gnu.gdb.arm.core": [
          ...gdbRegisters(numbered("r", 13), 32),
          ...gdbRegisters("sp", 32, "data_ptr"),
          ...gdbRegisters("lr", 32),
          { name: "pc", bits: 32, type: "code_ptr", write: writePc },
          ...gdbRegisters("cpsr", 32),
        ],
        ...(doubles.length > 0 && {
          "org.gnu.gdb.arm.vfp": [...gdbRegisters(doubles, 64, "ieee_double"), ...gdbRegisters("fpscr", 32)],
        }),
        ...(doubles.length === 32 && { "org.gnu.gdb.arm.neon": QUADWORDS }),
      },
    };
  },
};
