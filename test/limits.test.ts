/** The limits of docs/limits.md that are about input. */

import { createHash } from "node:crypto";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { MiB } from "../src/core/bits.ts";
import { families } from "../src/cpus/families.ts";
import { createMachine, createMachines, readConfig, UserError } from "../src/index.ts";
import { parseProgram } from "../src/loaders/formats.ts";
import { registry } from "../src/machines/registry.ts";
import { runProgram } from "../src/programs/index.ts";
import { elf, mipsCode, words, writeGuests } from "./support/programs.ts";
import { scratchFolder } from "./support/tools.ts";

const folder = scratchFolder();
const { hello } = writeGuests(folder);
const boot = (spec) => createMachine({ machine: "testmips", files: [hello], ...spec });

function file(contents, length = contents.length) {
  const path = join(folder, "file");
  writeFileSync(path, contents);
  truncateSync(path, length);
  return path;
}

const bomb = () => Buffer.concat(Array(4096).fill(gzipSync(Buffer.alloc(MiB))));
const RECORD = "S1040000AA51";

function overlappingSegments() {
  const header = elf(mipsCode("nop")).subarray(0, 52);
  header.writeUInt16LE(1000, 44);
  return Buffer.concat([header, ...Array(1000).fill(words([1, 0, 0x8000_0000, 0, 0, 30 * MiB, 7, 4]))]);
}

function paddedSnapshot() {
  const packed = deflateSync(Buffer.concat([words([2]), Buffer.from("{}")], 40 * MiB));
  const digest = createHash("sha256").update(packed).digest();
  return Buffer.concat([Buffer.from("GXTSSNAP"), words([1, packed.length]), digest, packed]);
}

test.each([
  ["a file of 2 GiB", () => boot({ files: [file("", 2048 * MiB)] }), /limit of 2047 MiB/],
  ["a folder", () => boot({ files: [folder] }), /is a folder/],
  ["a gzip file that unpacks to 4 GiB", () => boot({ files: [file(bomb())] }), /more than 256 MiB/],
  ["an ELF file that fills RAM 1000 times", () => boot({ files: [file(overlappingSegments())] }), /more than 4 GiB/],
  ["a text of 129 MiB", () => boot({ files: [file(RECORD, 129 * MiB)] }), /limit of 128 MiB/],
  ["a text of too many lines", () => boot({ files: [file(RECORD + "\n".repeat(4_000_001))] }), /4000000 lines/],
  ["a configuration file of 17 MiB", async () => readConfig(file("", 17 * MiB)), /limit of 16 MiB/],
  ["65 machines in a file", async () => readConfig(file("machine(type(pc))".repeat(65))), /at most 64 machines/],
  ["65 machines in a spec", () => createMachines({ machines: Array(65).fill({}) }), /1 to 64 machines/],
  ["257 files", () => boot({ files: Array(257).fill(hello) }), /at most 256 files/],
  ["257 disks", () => boot({ disks: Array(257).fill(hello) }), /at most 256 disks/],
  ["500,000 settings", async () => readConfig(file("name(x)".repeat(500_000))), /at most 50000 settings/],
  ["a value of 8 MB", async () => readConfig(file(`name(${"x".repeat(8e6)})`)), /limit of 16384 characters/],
  ["a long name in a spec", () => boot({ machine: "x".repeat(8e6) }), /xxx \[\.\.\.\] xxx/],
  ["a source with no end", () => runProgram({ path: "/dev/zero", assembly: { dialect: "spim" } }), /limit of 128 MiB/],
  [
    "a snapshot that unpacks to more than it says",
    () => createMachine({ loadState: file(paddedSnapshot()) }),
    /longer than it says/,
  ],
  ["257 devices", () => boot({ devices: Array(257).fill("zero addr=0") }), /at most 256 added devices/],
  ["RAM and a cache of 4 GiB together", () => boot({ memory: 3072, cache: 1024 }), /do not fit in 4 GiB/],
])("%s is refused", async (_, attempt, message) => {
  const error = await attempt().catch((error) => error);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toMatch(message);
  expect(error.message.length).toBeLessThan(2000);
});

test("comments nest to any depth", () => {
  const text = `${"{".repeat(100_000)}${"}".repeat(100_000)} machine(type(pc))`;
  expect(readConfig(file(text)).machines).toEqual([{ type: "pc" }]);
});

test("a symbol table whose names would take far more memory than the file counts as none", () => {
  const symbols = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`s${index}`, 0]));
  const bytes = elf(mipsCode("nop"), { symbols: { ...symbols, ["x".repeat(4000)]: 0 } });
  expect(parseProgram("file", bytes, families).symbols).toHaveLength(101);
  for (let at = bytes.indexOf("\0s0\0"); at < bytes.length - 1; at++) bytes[at] ||= 0x5f;
  expect(parseProgram("file", bytes, families).symbols).toEqual([]);
});

test.each(registry)("the page of limits is true of $name", async ({ name, load }) => {
  const { defaults, limits } = await load();
  const page = readFileSync(new URL("../docs/limits.md", import.meta.url), "utf8");
  const row = page.split("\n").find((line) => line.startsWith("| `") && line.includes(`\`${name}\``));
  expect(row?.split("|").slice(2, 5).map(Number)).toEqual([defaults.memoryMiB, limits.memoryMiB, limits.cpus]);
});
