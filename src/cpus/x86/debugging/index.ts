import type { Architecture } from "../../../core/architecture.ts";
import { bits as field } from "../../../core/bits.ts";
import { type CpuView, unitInHex } from "../../../core/cpu-view.ts";
import { keepBits, type Level, walkTables } from "../../debugging/page-tables.ts";
import type { X86Cpu } from "../cpu.ts";
import { describeToGdb } from "./gdb.ts";
import { segmentation } from "./segments.ts";

const CR0_PG = 1n << 31n;
const CR4_PAE = 1n << 5n;
const EFER_LMA = 1n << 10n;
const PRESENT = 1n;
const LARGE_PAGE = 1n << 7n;
const CALL_RELATIVE = 0xe8;
/** With 2 in ModRM's reg field, an indirect call. */
const GROUP_5 = 0xff;

function bits({ cpu }: CpuView): number {
  return (cpu as X86Cpu).is64Bit ? 64 : 32;
}

function levelsOf(names: string, width: number): Level[] {
  return names.split(" ").map((name, i, all) => ({ name, width, shift: 12 + width * (all.length - 1 - i) }));
}

export const architecture: Architecture = {
  longestInstruction: 15,
  stackPointer: "rsp",
  programCounter: "rip",
  generalRegisters: 24,
  floatRegisters: /^(st\d|xmm\d+|mxcsr|f(ctrl|stat|tag|[io]seg|[io]off|op))$/,
  watchesEarly: false,
  segmentation,
  bits,
  address: (_, value) => BigInt.asUintN(64, value),
  encoding: (_, bytes) => unitInHex(bytes, true).padEnd(16),
  codeAddress: (value) => value,
  inDelaySlot: () => false,
  returnAddress: (view) => view.word(view.register("rsp")),
  tlb: () => undefined,

  arguments(view) {
    if (bits(view) === 64) return ["rdi", "rsi", "rdx", "rcx", "r8", "r9"].map((name) => view.register(name));
    return [4n, 8n, 12n, 16n].map((offset) => view.word(view.register("rsp") + offset) ?? 0n);
  },

  followsCall(view, address) {
    const bytes = view.read(address - 7n, 7);
    const isIndirect = (length: number): boolean =>
      bytes.at(-length) === GROUP_5 && field(bytes.at(1 - length) ?? 0, 5, 3) === 2;
    return bytes.at(-5) === CALL_RELATIVE || [2, 3, 4, 6, 7].some(isIndirect);
  },

  /** Intel SDM, volume 3, sections 4.3 to 4.5. */
  walk(view, address) {
    if (!(view.register("cr0") & CR0_PG)) return ["Paging is off."];
    const isLong = (view.register("efer") & EFER_LMA) !== 0n;
    const isPae = (view.register("cr4") & CR4_PAE) !== 0n;
    return walkTables(view, address, {
      root: keepBits(view.register("cr3"), 51, isPae && !isLong ? 5 : 12),
      entryBytes: isPae ? 8 : 4,
      levels: isPae ? levelsOf(isLong ? "PML4 PDPT PD PT" : "PDPT PD PT", 9) : levelsOf("PD PT", 10),
      next: (entry) => (entry & PRESENT && !(entry & LARGE_PAGE) ? keepBits(entry, 51, 12) : undefined),
    });
  },

  gdb: (view, hints) => describeToGdb(bits(view) === 64 ? { programBits: 64 } : hints),
};
