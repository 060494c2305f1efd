/** The hidden parts of an x86's segment registers, and its descriptor tables (Intel SDM 3, chapters 3 and 6). */

import type { Segmentation } from "../../../core/architecture.ts";
import { hex, lowWord } from "../../../core/bits.ts";
import type { CpuView } from "../../../core/cpu-view.ts";
import { Attribute, Cr0, SystemType } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Seg } from "../interface.ts";
import { Descriptor } from "../system/descriptor.ts";

const SEGMENTS = { cs: Seg.CS, ss: Seg.SS, ds: Seg.DS, es: Seg.ES, fs: Seg.FS, gs: Seg.GS, ldtr: Seg.LDTR, tr: Seg.TR };
const VECTORS = 256;

const TABLE_TYPES: Readonly<Record<number, string | undefined>> = {
  [SystemType.Tss16]: "16-bit TSS",
  [SystemType.Ldt]: "LDT",
  [SystemType.BusyTss16]: "busy 16-bit TSS",
  [SystemType.Tss]: "TSS",
  [SystemType.BusyTss]: "busy TSS",
};
const GATE_TYPES: Readonly<Record<number, string | undefined>> = {
  [SystemType.CallGate16]: "16-bit call gate",
  [SystemType.TaskGate]: "task gate",
  [SystemType.InterruptGate16]: "16-bit interrupt gate",
  [SystemType.TrapGate16]: "16-bit trap gate",
  [SystemType.CallGate]: "call gate",
  [SystemType.InterruptGate]: "interrupt gate",
  [SystemType.TrapGate]: "trap gate",
};

function kindOf({ isSystem, isCode, isConforming, isReadable, isWritable, isLong, type, high }: Descriptor): string {
  if (isSystem) return TABLE_TYPES[type] ?? GATE_TYPES[type] ?? "invalid";
  const width = isCode && isLong ? 64 : high & Attribute.Big ? 32 : 16;
  if (isCode) return `${width}-bit code${isReadable ? "" : ", execute-only"}${isConforming ? ", conforming" : ""}`;
  return `${width}-bit data${isWritable ? "" : ", read-only"}${high & Attribute.ExpandDown ? ", expands down" : ""}`;
}

function attributesOf(descriptor: Descriptor): string {
  return `dpl=${descriptor.dpl} ${kindOf(descriptor)}${descriptor.present ? "" : ", not present"}`;
}

function extent(view: CpuView, base: bigint, limit: number): string {
  return `base=${view.hex(base)} limit=${hex(limit >>> 0, 8)}`;
}

function listSegments(view: CpuView): string[] {
  const cpu = view.cpu as X86Cpu;
  const segments = Object.entries(SEGMENTS).map(([name, which]) => {
    const { selector, base, limit, attributes } = cpu.segment(which);
    const kind = attributes & Attribute.Present ? attributesOf(new Descriptor(selector, 0, attributes)) : "unusable";
    return `${name.padStart(4)} = ${hex(selector, 4)} ${extent(view, base, limit)} ${kind}`;
  });
  const tables = Object.entries({ gdtr: Seg.GDTR, idtr: Seg.IDTR }).map(([name, which]) => {
    const { base, limit } = cpu.segment(which);
    return `${name} =        ${extent(view, base, limit)}`;
  });
  return [...segments, ...tables];
}

function describe(view: CpuView, descriptor: Descriptor): string {
  const { type, upper, base, limit, targetSelector, targetOffset, stackIndex } = descriptor;
  if (!GATE_TYPES[type]) {
    return `${extent(view, (BigInt(upper >>> 0) << 32n) | BigInt(base >>> 0), limit)} ${attributesOf(descriptor)}`;
  }
  const offset = type === SystemType.TaskGate ? "" : `:${view.label(targetOffset)}`;
  const stack = (view.cpu as X86Cpu).longModeActive && stackIndex !== 0 ? ` ist=${stackIndex}` : "";
  return `${hex(targetSelector, 4)}${offset}${stack} ${attributesOf(descriptor)}`;
}

/** In long mode, a system descriptor has a second half. Entries that are all zeros are left out. */
function listTable(view: CpuView, which: Seg.GDTR | Seg.IDTR): string[] {
  const cpu = view.cpu as X86Cpu;
  const { base, limit } = cpu.segment(which);
  const gateBytes = cpu.longModeActive ? 16 : 8;
  const end = which === Seg.IDTR ? Math.min(limit + 1, VECTORS * gateBytes) : limit + 1;
  const lines = [`${Seg[which].toLowerCase()}: ${extent(view, base, limit)}`];
  for (let offset = which === Seg.GDTR ? 8 : 0, size = 8; offset + 8 <= end; offset += size) {
    const at = base + BigInt(offset);
    const entry = view.word(at, 8);
    if (entry === undefined) return [...lines, `There is no memory at ${view.hex(at)}.`];
    const descriptor = new Descriptor(offset, lowWord(entry) | 0, lowWord(entry >> 32n) | 0);
    size = which === Seg.IDTR || (descriptor.isSystem && descriptor.type > 0) ? gateBytes : 8;
    if (size > 8) descriptor.upper = lowWord(view.word(at + 8n, 4) ?? 0n) | 0;
    const name = which === Seg.IDTR ? hex(offset / gateBytes, 2) : hex(offset, 4);
    if (entry !== 0n) lines.push(`${name}: ${describe(view, descriptor)}`);
  }
  return lines;
}

/** What real mode has in place of an IDT. */
function listVectors(view: CpuView): string[] {
  const { base, limit } = (view.cpu as X86Cpu).segment(Seg.IDTR);
  const vectors = Array.from({ length: Math.min(VECTORS, (limit + 1) >> 2) }, (_, vector) => {
    const pointer = Number(view.word(base + BigInt(4 * vector), 4) ?? 0n);
    return pointer === 0 ? [] : [`${hex(vector, 2)}: ${hex(pointer >>> 16, 4)}:${hex(pointer & 0xffff, 4)}`];
  });
  return [`idtr: ${extent(view, base, limit)}`, ...vectors.flat()];
}

export const segmentation: Segmentation = {
  segments: listSegments,
  gdt: (view: CpuView): string[] => listTable(view, Seg.GDTR),
  idt: (view: CpuView): string[] =>
    (view.cpu as X86Cpu).regs.cr0.low & Cr0.PE ? listTable(view, Seg.IDTR) : listVectors(view),
};
