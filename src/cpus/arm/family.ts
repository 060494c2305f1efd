import type { Family } from "../../core/family.ts";
import { measuring } from "./measuring.ts";

export const arm: Family = {
  name: "arm",
  title: "ARM",
  elfMachines: [40],
  imageMark: { offset: 0x24, magic: [0x18, 0x28, 0x6f, 0x01] },
  models: async () => (await import("./models.ts")).ARM_MODELS.map(({ name }) => name),
  architecture: async () => (await import("./debugging.ts")).architecture,
  crashRegisters: /^(r\d+|sp|lr|cpsr)$/,
  measuring,
};
