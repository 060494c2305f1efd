import { expect, test } from "vitest";
import { IsoFileSystem } from "../../src/loaders/iso9660.ts";
import { memoryDisk } from "../support/hardware.ts";
import { words } from "../support/programs.ts";
import { damaged, expectResultOrClearError } from "../support/properties.ts";

const SECTOR = 2048;
const bothOrders = (value) => Buffer.concat([words([value]), words([value], true)]);
const extension = (signature, body) => Buffer.from([...Buffer.from(signature), 4 + body.length, 1, ...body]);
const rockRidgeName = (name) => extension("NM", [0, ...Buffer.from(name)]);
const link = (...parts) => extension("SL", [0, ...parts.flatMap((part) => [0, part.length, ...Buffer.from(part)])]);

/** ECMA-119, 9.1. */
function record(name, sector, size, flags = 0, ...extensions) {
  const fixed = [0, 0, ...bothOrders(sector), ...bothOrders(size), ...Array(7).fill(0), flags, 0, 0, 1, 0, 0, 1];
  const named = Buffer.from([name.length, ...Buffer.from(name), ...(name.length % 2 ? [] : [0])]);
  const bytes = Buffer.concat([Buffer.from(fixed), named, ...extensions]);
  bytes[0] = bytes.length;
  return bytes;
}

const directory = (...records) =>
  Buffer.concat([record("\0", 17, SECTOR, 2), record("\x01", 17, SECTOR, 2), ...records]);

const image = Buffer.alloc(21 * SECTOR);
image.write("\x01CD001", 16 * SECTOR);
image.set(record("\0", 17, SECTOR, 2), 16 * SECTOR + 156);
image.set(
  directory(
    record("BOOT", 18, SECTOR, 2),
    record("NETBSD.;1", 19, 5),
    record("LATEST.;1", 0, 0, 0, link("boot", "Kernel-1.2.gz")),
    record("LOOP.;1", 0, 0, 0, link("loop")),
  ),
  17 * SECTOR,
);
const continuation = rockRidgeName("1.2.gz");
const continued = extension("CE", [...bothOrders(20), ...bothOrders(100), ...bothOrders(continuation.length)]);
image.set(directory(record("KERNEL_1.GZ;1", 20, 6, 0, rockRidgeName("Kernel-"), continued)), 18 * SECTOR);
image.write("plain", 19 * SECTOR);
image.write("nested", 20 * SECTOR);
image.set(continuation, 20 * SECTOR + 100);

const read = (path, bytes = image) =>
  Buffer.from(IsoFileSystem.open("cd", memoryDisk(bytes))?.readFile(path) ?? "none").toString();

test.each([
  ["netbsd", "plain"],
  ["/boot/Kernel-1.2.gz", "nested"],
  ["BOOT/kernel_1.gz", "nested"],
  ["boot/../latest", "nested"],
])("%s is found", (path, contents) => {
  expect(read(path)).toBe(contents);
});

test.each([
  ["netbds", /no file netbds on cd. Did you mean "NETBSD"/],
  ["boot", /is a folder/],
  ["netbsd/more", /no file/],
  ["loop", /loop of symbolic links/],
])("%s is refused", (path, message) => {
  expect(() => read(path)).toThrow(message);
});

test("a disk with another file system is not taken for a CD", () => {
  expect(read("netbsd", Buffer.alloc(image.length))).toBe("none");
});

test.each([16 * SECTOR, 17 * SECTOR, 18 * SECTOR])("damage from byte %d on gives a file or a clear error", (from) => {
  expectResultOrClearError(damaged(image, { from, span: 260 }), (bytes) => read("latest", bytes));
});
