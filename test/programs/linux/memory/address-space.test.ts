import { expect, test } from "vitest";
import { Memory } from "../../../../src/core/memory.ts";
import { AddressSpace, Protection } from "../../../../src/programs/linux/memory/address-space.ts";
import { Pages } from "../../../../src/programs/linux/memory/pages.ts";
import { UserMemory } from "../../../../src/programs/linux/memory/user-memory.ts";
import { OutOfMemory } from "../../../../src/programs/out-of-memory.ts";

const protection = Protection.Read | Protection.Write;
const newPages = (count) => new Pages(new Memory(1 << 20).allocateRam(count * 4096));
const newMemory = (pages, bigEndian = false) =>
  new UserMemory(new AddressSpace(pages, () => {}), { wordSize: 4, bigEndian });

test("a child has a copy of private pages, and shares shared ones", () => {
  const pages = newPages(8);
  const [parent, child] = [newMemory(pages), newMemory(pages)];
  parent.space.map(0x10000, 0x11000, { protection });
  parent.space.map(0x11000, 0x12000, { protection, shared: true });
  parent.pack(0x10ffc, "ii", [1, 2]);
  child.space.copyFrom(parent.space);
  child.pack(0x10ffc, "ii", [3, 4]);
  expect(parent.unpack(0x10ffc, "ii")).toEqual([1, 4]);
});

test("a page that comes back is zero, and kept files make way for it", () => {
  const pages = newPages(2);
  const memory = newMemory(pages);
  for (const page of pages.load("file", () => new Uint8Array(8192).fill(9))) pages.release(page);
  memory.space.map(0x10000, 0x20000, { protection });
  expect(memory.unpack(0x10ffc, "ii")).toEqual([0, 0]);
  expect(() => memory.word(0x12000)).toThrow(expect.any(OutOfMemory));
});

test("a hole in a region faults, and is found again", () => {
  const memory = newMemory(newPages(4));
  memory.space.map(0x10000, 0x20000, { protection });
  memory.space.unmap(0x14000, 0x16000);
  expect(() => memory.word(0x13ffe)).toThrow(expect.objectContaining({ code: "EFAULT" }));
  expect([0x2000, 0x3000].map((bytes) => memory.space.findFree(bytes, 0x20000))).toEqual([0x14000, 0xd000]);
});

test("structures are aligned as in C, in the program's byte order", () => {
  expect(newMemory(newPages(1), true).encode("hwq", [1, 2, -2]).toString("hex")).toBe(
    "0001000000000002fffffffffffffffe",
  );
});
