/** What the models need to know of an instruction, read from its disassembly. */

import type { CpuFamily } from "../../core/cpu.ts";
import { UserError } from "../../core/errors.ts";
import type { InstructionClass } from "../../core/family.ts";
import { familyNamed } from "../../cpus/families.ts";

export interface Description {
  readonly class: InstructionClass;
  /** The registers that it names as sources. */
  readonly reads: readonly string[];
  /** The last register that it loads from memory, if it is a load. */
  readonly loads?: string;
}

/** Only registers can equal the register that a load names, so other words do no harm. */
const WORD = /(?<![\w$])\$?[a-z]\w*/g;

export function describe(family: CpuFamily, disassembly: string): Description {
  const { title, measuring } = familyNamed(family);
  if (!measuring) throw new UserError(`programs for ${title} cannot be measured.`);
  const { classes, prefixes, readsFirst, whole } = measuring;
  const text = prefixes ? disassembly.replace(prefixes, "") : disassembly;
  const kind = classes.find(([, pattern]) => pattern.test(text))?.[0] ?? "alu";
  const registers = (text.replace(/^\S+/, "").match(WORD) ?? []).map(whole);
  const list = kind === "load" ? /\{.*?(\w+)\}/.exec(text) : null;
  if (list) return { class: kind, reads: text.includes("pop") ? [] : registers.slice(0, 1), loads: whole(list[1]) };
  const loads = kind === "load" && registers[0] !== "zero" ? registers[0] : undefined;
  return { class: kind, reads: readsFirst.test(text) ? registers : registers.slice(1), loads };
}
