import { type Instruction, instruction, opcodeByte, type Semantics } from "../decode/instruction.ts";
import { Condition } from "../emit/flags.ts";

/** One instruction for each of the sixteen conditions, written as the manual does: "setcc Eb", "0f 90+cc". */
export function forEachCondition(
  syntax: string,
  encoding: string,
  semantics: (condition: Condition) => Semantics,
): Instruction[] {
  return Array.from({ length: Condition.G + 1 }, (_, condition: Condition) =>
    instruction(
      syntax.replace("cc", Condition[condition].toLowerCase()),
      encoding.replace(/(..)\+cc/, (_, first) => opcodeByte(Number.parseInt(first, 16) + condition)),
      semantics(condition),
    ),
  );
}
