import type { CpuRegister } from "../../core/cpu.ts";
import type { Register } from "../../dyntrans/index.ts";
import type { X86Cpu } from "./cpu.ts";
import { gprName, segmentName } from "./decode/disassembler.ts";
import { Seg } from "./interface.ts";
import { CONTROL_REGISTERS } from "./system/control-registers.ts";

function register(
  name: string,
  bits: number,
  read: () => bigint | number,
  write: (value: bigint) => unknown,
): CpuRegister {
  return { name, bits, read: () => BigInt(read()), write: (value) => void write(BigInt.asUintN(bits, value)) };
}

function quad(name: string, storage: Register): CpuRegister {
  return register(
    name,
    64,
    () => storage.big,
    (value) => (storage.big = value),
  );
}

/** In protected mode a user changes only the selector, since loading its descriptor could fault. */
function selector(cpu: X86Cpu, which: Seg): CpuRegister {
  const storage = cpu.regs.segments[which].selector;
  return register(
    segmentName(which),
    16,
    () => storage.low,
    (value) => {
      if (cpu.isProtected) storage.low = Number(value);
      else cpu.setRealSegment(which, Number(value));
    },
  );
}

/** The registers as a user sees them, under gdb's names. */
export function listRegisters(cpu: X86Cpu): CpuRegister[] {
  const { regs, controls, debug } = cpu;
  return [
    ...regs.gpr.map((storage, index) => quad(gprName(index, 8), storage)),
    register(
      "rip",
      64,
      () => cpu.ip,
      (value) => (cpu.ip = value),
    ),
    register(
      "eflags",
      32,
      () => cpu.flags,
      (value) => (cpu.flags = Number(value)),
    ),
    ...[Seg.CS, Seg.SS, Seg.DS, Seg.ES, Seg.FS, Seg.GS].map((which) => selector(cpu, which)),
    quad("fs_base", regs.segments[Seg.FS].base),
    quad("gs_base", regs.segments[Seg.GS].base),
    quad("k_gs_base", regs.kernelGsBase),
    ...CONTROL_REGISTERS.map((n) =>
      register(
        `cr${n}`,
        64,
        () => controls.read(n),
        (value) => controls.write(n, value),
      ),
    ),
    register(
      "efer",
      64,
      () => regs.efer.low,
      (value) => controls.setEfer(value),
    ),
    ...[0, 1, 2, 3, 6, 7].map((n) =>
      register(
        `dr${n}`,
        64,
        () => debug.read(n),
        (value) => debug.write(n, value),
      ),
    ),
    ...cpu.x87.listRegisters(),
    ...cpu.sse.listRegisters(),
  ];
}
