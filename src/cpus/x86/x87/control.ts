/** The x87's control instructions (Intel SDM 1, 8.3.11). */
import type { I32 } from "../../../dyntrans/index.ts";
import { Cr0, Vector } from "../architecture.ts";
import { type Instruction, instruction, type Semantics } from "../decode/instruction.ts";
import { helper } from "../helper.ts";
import { Mode } from "../mode.ts";
import { isAvailable, setControlWord, statusWord, wait } from "./emit.ts";
import { Status } from "./words.ts";

export const initialize = helper([], (cpu) => cpu.x87.initialize());

/** It neither waits nor counts as the last instruction. */
export function control(syntax: string, encoding: string, semantics: Semantics): Instruction {
  return instruction(syntax, encoding, (e, a, b, c) => isAvailable(e) && semantics(e, a, b, c));
}

const storeStatus: Semantics = (e, to) => e.write(to, statusWord(e));

export const controlInstructions: readonly Instruction[] = [
  instruction("fwait", "9b", (e) => {
    if (e.mode & Mode.TaskSwitched) e.faultIf(e.ir.get(e.registers.cr0).and(Cr0.MP), Vector.NM);
    wait(e);
  }),
  control("fninit", "db e3", (e) => e.observe(initialize)),
  control("fnclex", "db e2", ({ ir, cpu }) => ir.set(cpu.x87.status, ir.get(cpu.x87.status).and(Status.Conditions))),
  control("fnstsw AX", "df e0", storeStatus),
  control("fnstsw Mw", "dd /7", storeStatus),
  control("fnstcw Mw", "d9 /7", (e, to) => e.write(to, e.ir.get(e.cpu.x87.control))),
  control("fldcw Mw", "d9 /5", (e, from) => {
    wait(e);
    setControlWord(e, e.read(from) as I32);
  }),
  // These meant something only to the 8087 and the 80287.
  control("fneni", "db e0", () => {}),
  control("fndisi", "db e1", () => {}),
  control("fnsetpm", "db e4", () => {}),
];
