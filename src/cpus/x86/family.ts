import type { Family } from "../../core/family.ts";
import { measuring } from "./measuring.ts";

export const x86: Family = {
  name: "x86",
  title: "x86",
  elfMachines: [3, 62],
  imageMark: { offset: 0x202, magic: [0x48, 0x64, 0x72, 0x53] },
  models: async () => ["x86-64-v2"],
  architecture: async () => (await import("./debugging/index.ts")).architecture,
  crashRegisters: /^(r([a-d]x|[sd]i|[sb]p|\d+)|[er]flags)$/,
  measuring,
};
