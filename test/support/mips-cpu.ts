import { resetState } from "../../src/core/state.ts";
import { MipsCpu } from "../../src/cpus/mips/cpu.ts";
import { INSTRUCTIONS } from "../../src/cpus/mips/instructions/index.ts";
import { mipsModel } from "../../src/cpus/mips/models.ts";
import { GPR_NAMES } from "../../src/cpus/mips/registers.ts";
import { cpuContext } from "./hardware.ts";

/** Pseudo-instructions, by the instructions that they stand for. */
const MACROS = {
  nop: () => ["sll zero,zero,0"],
  b: (target) => [`beq zero,zero,${target}`],
  li: (t, value) => [`lui ${t},${Number(value) >>> 16}`, `ori ${t},${t},${Number(value) & 0xffff}`],
  jr: (s) => [`jr 0,${s}`],
  jalr: (s) => [`jalr 0,ra,${s}`],
};

const split = (line) => line.split(/[\s,()]+/).filter(Boolean);

/** Assembles lines, separated by newlines or semicolons, with the operands in the order of the instruction table. */
export function assemble(source, origin) {
  const labels = {};
  const lines = [];
  for (const line of source.split(/[;\n]/)) {
    const parts = split(line);
    if (parts[0]?.endsWith(":")) labels[parts.shift().slice(0, -1)] = origin + 4 * lines.length;
    if (parts.length > 0) lines.push(...(MACROS[parts[0]]?.(...parts.slice(1)).map(split) ?? [parts]));
  }
  return lines.map(([name, ...operands], index) => {
    if (name === ".word") return Number(operands[0]);
    const { syntax, pattern } = INSTRUCTIONS.find((entry) => entry.syntax.split(/[ {]/)[0] === name);
    const fields = [...syntax.matchAll(/\{(\w):?(\w*)\}/g)].map(([, field, format], position) => {
      const text = operands[position] ?? "0";
      const value = GPR_NAMES.includes(text) ? GPR_NAMES.indexOf(text) : (labels[text] ?? Number(text));
      if (Number.isNaN(value)) throw new Error(`cannot assemble ${text}`);
      return [field, format === "branch" ? (value - origin) / 4 - index - 1 : format === "jump" ? value >>> 2 : value];
    });
    return pattern.encode(Object.fromEntries(fields));
  });
}

export const START = 0x8000_1000;

/** A little-endian CPU in kernel mode, about to run `source` at `START`. */
export function mipsRig(source, { model = "24Kf", retakeDelay = 0, context = cpuContext(), ...options } = {}) {
  const cpu = new MipsCpu({ ...context, ...options }, { model: mipsModel(model), bigEndian: false, retakeDelay });
  resetState(cpu);
  const signed = (address) => BigInt.asUintN(64, BigInt(address | 0));
  const register = (name) => cpu.registers.find((candidate) => candidate.name === name);
  const rig = {
    ...context,
    cpu,
    /** Puts code at a physical address, or at one in kseg0. */
    place(address, text, origin = address) {
      context.bus.writeBytes(address & 0x1fff_ffff, new Uint8Array(Uint32Array.from(assemble(text, origin)).buffer));
    },
    get: (name) => Number(register(name).read() & 0xffff_ffffn),
    getAll: (name) => register(name).read(),
    set: (name, value) => register(name).write(typeof value === "bigint" ? value : signed(value)),
    /** Runs exactly this many instructions, unless the CPU goes idle. */
    run(count) {
      for (let left = count, ran = 1; left > 0 && ran > 0; left -= ran) ran = cpu.run(left);
    },
  };
  rig.place(START, source);
  rig.set("pc", START);
  rig.set("status", 0);
  return rig;
}
