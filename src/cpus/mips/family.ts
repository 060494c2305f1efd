import type { Family } from "../../core/family.ts";
import { mipsAddress } from "./address.ts";
import { measuring } from "./measuring.ts";

export const mips: Family = {
  name: "mips",
  title: "MIPS",
  elfMachines: [8, 10],
  fullAddress: mipsAddress,
  models: async () => (await import("./models.ts")).MIPS_MODELS.map(({ name }) => name),
  architecture: async () => (await import("./debugging.ts")).architecture,
  crashRegisters: /^(at|[vatsk]\d|[gsf]p|ra|hi|lo)$/,
  measuring,
};
