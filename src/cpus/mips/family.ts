import type { Family } from "../../core/family.ts";
import { measuring } from "./measuring.ts";

export const mips: Family = {
  name: "mips",
  title: "MIPS",
  elfMachines: [8, 10],
  // A 32-bit address stands for the 64-bit one with its sign.
  fullAddress: (value) => (value >> 32n === 0n ? BigInt.asUintN(64, BigInt.asIntN(32, value)) : value),
  models: async () => (await import("./models.ts")).MIPS_MODELS.map(({ name }) => name),
  architecture: async () => (await import("./debugging.ts")).architecture,
  crashRegisters: /^(at|[vatsk]\d|[gsf]p|ra|hi|lo)$/,
  measuring,
};
