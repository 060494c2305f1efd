import fc from "fast-check";
import { expect, test } from "vitest";
import { LineTable } from "../../../src/loaders/dwarf/lines.ts";
import { packed } from "../../support/programs.ts";
import { damaged, RUNS } from "../../support/properties.ts";

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(typeof part === "number" ? [part] : part)));
const STRINGS = Buffer.from("/home\0lib\0a.c\0b.h\0");
const OPERAND_COUNTS = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];

/** Lines 3, 5 and 6 of a.c and line 7 of lib/b.h, which take 3, 8, 7 and 2 bytes. */
function unit(version, { offsetSize = 4, bigEndian = false, start = 0x239 } = {}) {
  const fixed = (width, value) => packed([[width, value]], bigEndian);
  const sized = (body) => bytes(fixed(offsetSize, body.length), body);
  const [home, lib, a, b] = [0, 6, 10, 14].map((offset) => fixed(offsetSize, offset));
  const tables =
    version < 5
      ? bytes("lib\0\0", "a.c\0", [0, 0, 0], "b.h\0", [1, 0, 0], 0)
      : bytes([1, 1, 0x1f, 2], home, lib, [2, 1, 0x1f, 2, 0x0b, 3], a, 0, a, 0, b, 1);
  const header = bytes(version < 4 ? [1] : [1, 1], [1, 1, 15, 13], OPERAND_COUNTS, tables);
  const special = (lines, addresses) => 13 + (lines - 1) + 15 * addresses;
  const rows = [special(2, 0), special(2, 3), special(1, 8), 4, 2, special(1, 7), 2, 2];
  const program = bytes([0, 5, 2], fixed(4, start), rows, [0, 1, 1]);
  const body = bytes(fixed(2, version), version < 5 ? [] : [4, 0], sized(header), program);
  return bytes(offsetSize === 8 ? fixed(4, 0xffff_ffff) : [], sized(body));
}

const tableOf = (lines, bigEndian = false) =>
  new LineTable((name) => (name === ".debug_line" ? lines : STRINGS), bigEndian);
const ADDRESSES = [0x238, 0x239, 0x23b, 0x23c, 0x244, 0x24b, 0x24c, 0x24d];
const LINES = [undefined, "a.c:3", "a.c:3", "a.c:5", "a.c:6", "lib/b.h:7", "lib/b.h:7", undefined];
const linesIn = (table) => ADDRESSES.map((address) => table.find(address));

test.each([2, 3, 4, 5])("version %i is read in both formats and byte orders", (version) => {
  expect(linesIn(tableOf(unit(version)))).toEqual(LINES);
  expect(linesIn(tableOf(unit(version, { offsetSize: 8, bigEndian: true }), true))).toEqual(LINES);
});

test("a unit that cannot be read, and the lines of a dropped function, leave the others as they are", () => {
  const table = tableOf(bytes(unit(6), unit(4, { start: 0 }), unit(5), [9, 9]));
  expect([table.find(3), ...linesIn(table)]).toEqual([undefined, ...LINES]);
});

test("whatever the section holds, an address has a line or none", () => {
  const sections = fc.oneof(damaged(unit(3)), damaged(unit(5)), damaged(unit(5, { offsetSize: 8 })), fc.uint8Array());
  const isLine = (line) => line === undefined || /.:\d/s.test(line);
  fc.assert(
    fc.property(sections, (section) => linesIn(tableOf(section)).every(isLine)),
    { ...RUNS, numRuns: 10 * RUNS.numRuns },
  );
});
