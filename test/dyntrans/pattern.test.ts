import { expect, test } from "vitest";
import { DecodeTable, Pattern } from "../../src/dyntrans/index.ts";

test("a field in pieces is read and written highest piece first", () => {
  const pattern = new Pattern("1 ii 0 - rr i");
  expect(pattern.fields(0b1_10_0_1_11_1)).toEqual({ i: 0b101, r: 3 });
  expect(pattern.encode({ i: 0b101, r: 3 })).toBe(0b1_10_0_0_11_1);
});

test("a special case wins over the general one, and any other overlap is reported", () => {
  const entries = ["1aaa", "1000", "0aa1", "01aa", "0000"].map((text) => ({ text, pattern: new Pattern(text) }));
  const table = new DecodeTable(entries);
  expect([0b1000, 0b1001, 0b0010].map((word) => table.find(word)?.text)).toEqual(["1000", "1aaa", undefined]);
  expect(table.ambiguities()).toEqual([[entries[2], entries[3]]]);
});
