import { ArmCpu } from "../../src/cpus/arm/cpu.ts";
import { Encoding } from "../../src/cpus/arm/instruction.ts";
import { armModel } from "../../src/cpus/arm/models.ts";
import { neonInstructions } from "../../src/cpus/arm/neon/instructions.ts";
import { INSTRUCTIONS } from "../../src/cpus/arm/table.ts";
import { vfpInstructions } from "../../src/cpus/arm/vfp/instructions.ts";
import { cpuContext, TIERS } from "./hardware.ts";

const floating = new Set([...vfpInstructions, ...neonInstructions].flat());
export const CORE_INSTRUCTIONS = INSTRUCTIONS.filter((entry) => !floating.has(entry));

export function isThumb({ encoding }) {
  return encoding === Encoding.Thumb16 || encoding === Encoding.Thumb32;
}

export function littleEndian(words, size = 4) {
  return words.flatMap((word) => Array.from({ length: size }, (_, byte) => (word >>> (8 * byte)) & 0xff));
}

/** The bytes of an instruction. The condition goes only into those that have room for one. */
export function encodeEntry({ pattern, encoding }, fields, condition = 14) {
  const word = pattern.encode(fields);
  if (encoding === Encoding.Thumb16) return littleEndian([word], 2);
  if (encoding === Encoding.Thumb32) return littleEndian([word >>> 16, word], 2);
  return littleEndian([encoding === Encoding.Arm ? word | (condition << 28) : word]);
}

export const START = 0x8000;

/** A CPU about to run ARM words at `START`, with RAM at 0 and an endless loop at each vector. */
export function armCpu(words, { model = "Cortex-A15", tier = "interpreter", bigEndian = undefined } = {}) {
  const context = cpuContext(TIERS[tier]);
  const cpu = new ArmCpu(context, { model: armModel(model), bigEndian });
  const put = (address, values, size = 4) => {
    const ordered = (value) =>
      bigEndian === "BE-32" ? littleEndian([value], size).reverse() : littleEndian([value], size);
    context.ram.write(address, Uint8Array.from(values.flatMap(ordered)));
  };
  put(0, new Array(8).fill(0xeaff_fffe));
  put(START, words);
  cpu.jump(START);
  const named = (name) => cpu.registers.find((register) => register.name === name);
  const get = (name) => Number(named(name).read());
  const set = (values) => {
    for (const [name, value] of Object.entries(values)) named(name).write(BigInt(value));
  };
  return { cpu, context, put, get, set, word: (address) => context.bus.read(address, 4) };
}
