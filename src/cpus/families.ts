import type { CpuFamily } from "../core/cpu.ts";
import type { Family } from "../core/family.ts";
import { arm } from "./arm/family.ts";
import { mips } from "./mips/family.ts";
import { x86 } from "./x86/family.ts";

export const families: readonly Family[] = [mips, arm, x86];

export function familyNamed(name: CpuFamily): Family {
  const family = families.find((each) => each.name === name);
  if (!family) throw new Error(`the family ${name} is not in the list of families`);
  return family;
}
