import { expect, test } from "vitest";
import { KiB } from "../../src/core/bits.ts";
import { SerialLine } from "../../src/machines/ports.ts";

test("a serial line keeps its last 256 KiB, in order", () => {
  const line = new SerialLine();
  const bytes = Buffer.alloc(300 * KiB).map((_, index) => index % 251);
  for (const byte of bytes) line.write(byte);
  expect(bytes.subarray(-256 * KiB).equals(line.output.since(0))).toBe(true);
  expect(bytes.subarray(-3).equals(line.output.since(bytes.length - 3))).toBe(true);
  expect(line.output.since(bytes.length)).toHaveLength(0);
});
