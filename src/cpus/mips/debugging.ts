import type { Architecture } from "../../core/architecture.ts";
import { hex, joinWords } from "../../core/bits.ts";
import type { CpuView } from "../../core/cpu-view.ts";
import { gdbRegisters, numbered } from "../debugging/gdb-registers.ts";
import { mipsAddress } from "./address.ts";
import { Mode } from "./bits.ts";
import type { MipsCpu } from "./cpu.ts";
import { GPR_NAMES } from "./registers.ts";

/** An R4000's entry is kept as EntryHi's two halves, PageMask, EntryLo0, EntryLo1 and one word more. */
const ENTRY_WORDS = 6;

const FLOAT_REGISTERS = /^(f\d+|fcsr|fir)$/;

function bits({ registers }: CpuView): number {
  return registers.get("pc")?.bits ?? 32;
}

function flags(value: number, names: Readonly<Record<string, number>>): string {
  return Object.entries(names)
    .map(([name, bit]) => ((value >> bit) & 1 ? name : "-"))
    .join("");
}

function r3000Entry(hi: number, lo: number, raw: boolean): string {
  if (raw) return `hi=${hex(hi >>> 0, 8)} lo=${hex(lo >>> 0, 8)}`;
  const page = (word: number): string => hex((word >>> 12) * 4096, 8);
  return `vaddr=${page(hi)} asid=${hex((hi >> 6) & 63, 2)} paddr=${page(lo)} ${flags(lo, { N: 11, D: 10, V: 9, G: 8 })}`;
}

function r4000Entry(view: CpuView, [low, high, mask, ...pair]: Int32Array, raw: boolean): string {
  const hi = BigInt.asUintN(bits(view), joinWords(low, high));
  const [lo0, lo1] = pair.map((lo) =>
    raw ? hex(lo >>> 0, 8) : `${hex((lo >>> 6) * 4096, 9)} ${flags(lo, { D: 2, V: 1, G: 0 })}`,
  );
  if (raw) return `hi=${view.hex(hi)} mask=${hex(mask, 8)} lo0=${lo0} lo1=${lo1}`;
  const size = ((mask >>> 13) + 1) * 4;
  return `vaddr=${view.hex((hi >> 13n) << 13n)} asid=${hex(low & 255, 2)} p0=${lo0} p1=${lo1} (${size} KiB)`;
}

export const architecture: Architecture = {
  longestInstruction: 4,
  stackPointer: "sp",
  programCounter: "pc",
  generalRegisters: 35,
  floatRegisters: FLOAT_REGISTERS,
  watchesEarly: true,
  bits,
  address: (view, value) => BigInt.asUintN(bits(view), mipsAddress(value)),
  registerValue: (view, name, value) => (FLOAT_REGISTERS.test(name) ? value : view.address(value)),
  // A 64-bit MIPS often runs 32-bit code.
  stackWordBytes: (view) => (view.address(BigInt.asUintN(32, view.cpu.pc)) === view.cpu.pc ? 4 : view.wordBytes),
  codeAddress: (value) => value,
  inDelaySlot: ({ cpu }) => ((cpu as MipsCpu).engine.mode & Mode.DelaySlot) !== 0,
  arguments: (view) => numbered("a", 4).map((name) => view.register(name)),
  returnAddress: (view) => view.register("ra"),

  followsCall(view, address) {
    const call = address - ((view.cpu as MipsCpu).delaySlots ? 8n : 4n);
    return address % 4n === 0n && /^(jalr?|bal|b[a-z]{3}all?)\b/.test(view.instruction(call)?.text ?? "");
  },

  tlb(view, raw) {
    const { mmu, spec } = view.cpu as MipsCpu;
    const { entries, hi, lo } = mmu.tlb.state as Record<string, Int32Array>;
    return Array.from({ length: entries ? spec.tlbEntries : hi.length }, (_, index) => {
      const words = entries?.subarray(index * ENTRY_WORDS, (index + 1) * ENTRY_WORDS);
      return `${String(index).padStart(3)}: ${words ? r4000Entry(view, words, raw) : r3000Entry(hi[index], lo[index], raw)}`;
    });
  },

  walk: () => ["A MIPS has no page tables of its own; see tlbdump."],

  gdb(view) {
    const width = bits(view);
    return {
      architecture: width === 64 ? "mips:isa64" : "mips",
      features: {
        "org.gnu.gdb.mips.cpu": [
          ...GPR_NAMES.map((source, number) => ({ name: `r${number}`, source, bits: width })),
          ...gdbRegisters("lo hi pc", width),
        ],
        "org.gnu.gdb.mips.cp0": [
          ...gdbRegisters("status", width),
          ...gdbRegisters("badvaddr cause", width).map((register) => ({ ...register, volatile: true })),
        ],
        "org.gnu.gdb.mips.fpu": [
          ...gdbRegisters(numbered("f", 32), width, width === 64 ? "ieee_double" : "ieee_single"),
          ...gdbRegisters("fcsr fir", width),
        ],
      },
    };
  },
};
