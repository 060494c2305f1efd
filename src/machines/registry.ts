import type { CpuFamily } from "../core/cpu.ts";
import type { MachineDefinition } from "./definition.ts";

export interface RegistryEntry {
  readonly name: string;
  /** Other names that select it. */
  readonly aliases: readonly string[];
  /** GXemul's machine type, where this is one of its subtypes. */
  readonly type?: string;
  readonly family: CpuFamily;
  readonly summary: string;
  /** Only the code of the machine that is asked for is loaded. */
  load(): Promise<MachineDefinition>;
}

export const registry: readonly RegistryEntry[] = [
  {
    name: "testmips",
    aliases: ["oldtestmips"],
    family: "mips",
    summary: "GXemul's MIPS test machine",
    load: async () => (await import("./mips/test-machines.ts")).testmips,
  },
  {
    name: "baremips",
    aliases: [],
    family: "mips",
    summary: "A MIPS CPU and RAM, with no devices",
    load: async () => (await import("./mips/test-machines.ts")).baremips,
  },
  {
    name: "malta",
    aliases: [],
    type: "evbmips",
    family: "mips",
    summary: "MIPS Malta board, little-endian",
    load: async () => (await import("./mips/malta.ts")).malta,
  },
  {
    name: "maltabe",
    aliases: [],
    type: "evbmips",
    family: "mips",
    summary: "MIPS Malta board, big-endian",
    load: async () => (await import("./mips/malta.ts")).maltabe,
  },
  {
    name: "3max",
    aliases: ["5000/200"],
    type: "decstation",
    family: "mips",
    summary: "DECstation 5000/200",
    load: async () => (await import("./mips/decstation.ts")).decstation5000,
  },
  {
    name: "testarm",
    aliases: [],
    family: "arm",
    summary: "GXemul's ARM test machine",
    load: async () => (await import("./arm/test-machines.ts")).testarm,
  },
  {
    name: "barearm",
    aliases: [],
    family: "arm",
    summary: "An ARM CPU and RAM, with no devices",
    load: async () => (await import("./arm/test-machines.ts")).barearm,
  },
  {
    name: "virt",
    aliases: [],
    family: "arm",
    summary: "ARMv7 board with virtio devices",
    load: async () => (await import("./arm/virt.ts")).virt,
  },
  {
    name: "versatilepb",
    aliases: [],
    family: "arm",
    summary: "ARM Versatile Platform Baseboard",
    load: async () => (await import("./arm/versatilepb.ts")).versatilepb,
  },
  {
    name: "pc",
    aliases: [],
    family: "x86",
    summary: "PC with an i440FX chipset",
    load: async () => (await import("./x86/pc.ts")).pc,
  },
];
