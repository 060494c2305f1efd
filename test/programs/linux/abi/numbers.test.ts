import { expect, test } from "vitest";
import { Numbering, namesOf } from "../../../../src/programs/linux/abi/numbers.ts";
import { CALLS } from "../../../../src/programs/linux/calls/dispatcher.ts";

test("every call has a number, and every number a call", () => {
  const numbered = [Numbering.O32, Numbering.N64, Numbering.Arm, Numbering.X86].flatMap((each) => [
    ...namesOf(each).values(),
  ]);
  expect(new Set(numbered)).toEqual(new Set(Object.keys(CALLS)));
});
