import { lowWord } from "../../core/bits.ts";
import type { CpuRegister } from "../../core/cpu.ts";
import type { Register } from "../../dyntrans/index.ts";
import type { ArmCpu } from "./cpu.ts";

const GENERAL_NAMES = [...Array.from({ length: 13 }, (_, n) => `r${n}`), "sp", "lr"];

function word(
  name: string,
  register: Pick<Register, "low">,
  write = (value: number): unknown => (register.low = value),
): CpuRegister {
  return { name, bits: 32, read: () => BigInt(register.low >>> 0), write: (value) => write(lowWord(value)) };
}

/** Those of CP15 that tell of a fault, or say how addresses are translated. */
function systemRegisters({ cp15, mmu }: ArmCpu): CpuRegister[] {
  const flushing = (register: CpuRegister): CpuRegister => ({
    ...register,
    write(value) {
      register.write(value);
      mmu.flush();
    },
  });
  const tableBase = (name: "ttbr0" | "ttbr1"): CpuRegister => ({
    name,
    bits: 64,
    read: () => cp15[name].big,
    write: (value) => (cp15[name].big = value),
  });
  const control = word("sctlr", cp15.sctlr, (value) => cp15.setSctlr(value));
  return [
    ...[control, tableBase("ttbr0"), tableBase("ttbr1"), word("ttbcr", cp15.ttbcr)].map(flushing),
    ...(["vbar", "dfsr", "dfar", "ifsr", "ifar"] as const).map((name) => word(name, cp15[name])),
  ];
}

/** The registers as a user sees them. */
export function listRegisters(cpu: ArmCpu): CpuRegister[] {
  const { regs } = cpu;
  return [
    ...regs.r.map((register, n) => word(GENERAL_NAMES[n], register)),
    { name: "pc", bits: 32, read: () => cpu.pc, write: (value) => (cpu.pc = value) },
    { name: "cpsr", bits: 32, read: () => BigInt(regs.cpsr >>> 0), write: (value) => (regs.cpsr = lowWord(value) | 0) },
    word("spsr", regs.spsr),
    ...cpu.fpu.registers,
    ...systemRegisters(cpu),
  ];
}
