import { lowWord } from "../../core/bits.ts";
import type { CpuRegister } from "../../core/cpu.ts";
import type { Register } from "../../dyntrans/index.ts";
import type { X86Cpu } from "./cpu.ts";
import { gprName, segmentName } from "./decode/disassembler.ts";
import { Seg } from "./interface.ts";
import { CONTROL_REGISTERS, type ControlRegisters } from "./system/control-registers.ts";
import type { DebugUnit } from "./system/debug.ts";
import type { SegmentRegister } from "./system/segment-register.ts";

const SELECTORS = [Seg.CS, Seg.SS, Seg.DS, Seg.ES, Seg.FS, Seg.GS];

type Access = Pick<CpuRegister, "read" | "write">;

function whole(storage: Register): Access {
  return { read: () => storage.big, write: (value) => (storage.big = value) };
}

/**
 * In protected mode, a selector brings its descriptor with it, with no check of privilege. One that has none that
 * fits changes alone, since a user cannot be given a fault.
 */
function selector(cpu: X86Cpu, which: Seg): Access {
  const segment = cpu.regs.segments[which];
  const load = (value: number): void => {
    const { ip } = cpu;
    const descriptor = cpu.supervisor ? undefined : cpu.segments.peek(value);
    const fits = which === Seg.CS ? descriptor?.isCode : descriptor?.isReadable;
    segment.selector.low = value;
    if (!descriptor?.present || !fits) return;
    segment.load(descriptor);
    cpu.ip = ip;
  };
  return {
    read: () => BigInt(segment.selector.low),
    write(value) {
      if (cpu.isProtected) load(Number(value & 0xffffn));
      else cpu.setRealSegment(which, Number(value & 0xffffn));
    },
  };
}

/** GDTR or IDTR. */
function tableRegister(name: string, { base, limit }: SegmentRegister): CpuRegister[] {
  return [
    { name: `${name}_base`, bits: 64, ...whole(base) },
    {
      name: `${name}_limit`,
      bits: 16,
      read: () => BigInt(limit.low),
      write: (value) => (limit.low = Number(value & 0xffffn)),
    },
  ];
}

function numbered(prefix: string, numbers: readonly number[], unit: DebugUnit | ControlRegisters): CpuRegister[] {
  return numbers.map((n) => ({
    name: prefix + n,
    bits: 64,
    read: () => unit.read(n),
    write: (value) => unit.write(n, value),
  }));
}

/** The registers as a user sees them, under gdb's names. */
export function listRegisters(cpu: X86Cpu): CpuRegister[] {
  const { regs, controls } = cpu;
  return [
    ...regs.gpr.map((storage, index) => ({ name: gprName(index, 8), bits: 64, ...whole(storage) })),
    { name: "rip", bits: 64, read: () => cpu.ip, write: (value) => (cpu.ip = value) },
    { name: "eflags", bits: 32, read: () => BigInt(cpu.flags), write: (value) => (cpu.flags = lowWord(value)) },
    ...SELECTORS.map((which) => ({ name: segmentName(which), bits: 16, ...selector(cpu, which) })),
    { name: "fs_base", bits: 64, ...whole(regs.segments[Seg.FS].base) },
    { name: "gs_base", bits: 64, ...whole(regs.segments[Seg.GS].base) },
    { name: "k_gs_base", bits: 64, ...whole(regs.kernelGsBase) },
    ...numbered("cr", CONTROL_REGISTERS, controls),
    { name: "efer", bits: 64, read: () => BigInt(regs.efer.low), write: (value) => controls.setEfer(value) },
    ...numbered("dr", [0, 1, 2, 3, 6, 7], cpu.debug),
    ...tableRegister("gdtr", regs.segments[Seg.GDTR]),
    ...tableRegister("idtr", regs.segments[Seg.IDTR]),
    ...cpu.x87.listRegisters(),
    ...cpu.sse.listRegisters(),
  ];
}
