import { signExtend } from "../../../core/bits.ts";
import { Exception } from "../bits.ts";
import { type Instruction, instruction, since } from "../instruction.ts";
import { Isa } from "../models.ts";

/** Each condition has the same three bits in its register form and its immediate form. */
const CONDITIONS = [
  ["tge", "tgei", "000", "geS"],
  ["tgeu", "tgeiu", "001", "geU"],
  ["tlt", "tlti", "010", "ltS"],
  ["tltu", "tltiu", "011", "ltU"],
  ["teq", "teqi", "100", "eq"],
  ["tne", "tnei", "110", "ne"],
] as const;

const conditional = CONDITIONS.flatMap(([name, immediateName, bits, compare]): Instruction[] => [
  instruction(`${name} {s},{t},{c:optional}`, `000000 sssss ttttt cccccccccc 110${bits}`, (cpu, { s, t }) => {
    cpu.raiseIf(cpu.reg(s)[compare](cpu.reg(t)), Exception.Trap);
  }),
  instruction(`${immediateName} {s},{i:signed}`, `000001 sssss 01${bits} iiiiiiiiiiiiiiii`, (cpu, { s, i }) => {
    cpu.raiseIf(cpu.reg(s)[compare](signExtend(i, 16)), Exception.Trap);
  }),
]);

export const traps = [
  instruction("syscall {c:optional}", "000000 cccccccccccccccccccc 001100", (cpu) => cpu.raise(Exception.Syscall)),
  instruction("break {c:hex},{e:optional}", "000000 cccccccccc eeeeeeeeee 001101", (cpu) => {
    cpu.raise(Exception.Breakpoint);
  }),
  ...since(Isa.II, conditional),
];
