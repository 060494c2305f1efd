import { type Instruction, instruction, opcodeByte, type Semantics } from "../decode/instruction.ts";
import { Condition } from "../emit/flags.ts";

/** One instruction for each of the sixteen conditions. In `syntax`, "cc" stands for its name. */
export function forEachCondition(
  syntax: string,
  encoding: (opcode: (first: number) => string) => string,
  semantics: (condition: Condition) => Semantics,
): Instruction[] {
  return Array.from({ length: Condition.G + 1 }, (_, condition: Condition) =>
    instruction(
      syntax.replace("cc", Condition[condition].toLowerCase()),
      encoding((first) => opcodeByte(first + condition)),
      semantics(condition),
    ),
  );
}
