import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { splitPlacement } from "../../src/config/placement.ts";
import { families } from "../../src/cpus/families.ts";
import { parseProgram } from "../../src/loaders/formats.ts";
import { rawProgram } from "../../src/loaders/raw.ts";
import { elf, packed, words } from "../support/programs.ts";
import { damaged, expectResultOrClearError } from "../support/properties.ts";

const CODE = Buffer.from("0123456789abcdef");
const parse = (bytes) => parseProgram("file", bytes, families);
const layout = ({ segments }) =>
  segments.map(({ address, data, size }) => [address, Buffer.from(data).toString(), size]);

const aout = (midmag, entry, bigEndian = false) =>
  Buffer.concat([
    words([midmag], true),
    words([12, 4, 100, 12, entry, 0, 0], bigEndian),
    CODE,
    packed(
      [
        [4, 4],
        [1, 5],
        [3, 0],
        [4, entry],
      ],
      bigEndian,
    ),
    Buffer.from("....main\0"),
  ]);

const ecoff = (magic, bigEndian) =>
  Buffer.concat([
    packed(
      [
        [2, magic],
        [2, 2],
        [4, 0],
        [4, 0],
        [4, 0],
        [2, 56],
        [2, 7],
        [2, 0x107],
        [2, 0],
      ],
      bigEndian,
    ),
    words([16, 0, 64, 0x8003_0004, 0x8003_0000, 0, 0x8004_0000, 0, 0, 0, 0, 0, 0x8003_8000], bigEndian),
    words([0, 0, 0x8003_0000, 0x8003_0000, 16, 156, 0, 0, 0, 0x20], bigEndian),
    words([0, 0, 0x8004_0000, 0x8004_0000, 64, 0, 0, 0, 0, 0x80], bigEndian),
    CODE,
  ]);

/** As objcopy -O srec --srec-len=8 writes CODE at 0x80030000. */
const SREC = "S30D800300003031323334353637D3\nS30D800300083839616263646566A1\nS7058003000473\n";
const NM = "         U missing\n80030000 T start\nffffffff80030010 00000020 t helper(int, char)\n";

describe("ELF", () => {
  test.each([false, true])("gives its target, segments and symbols (big-endian: %s)", (bigEndian) => {
    const program = parse(elf(CODE, { bigEndian, bss: 48, symbols: { main: 0x8001_0008, $a: 1 } }));
    expect(program).toMatchObject({
      format: "elf",
      entry: 0x8001_0000n,
      target: { family: "mips", bits: 32, bigEndian },
    });
    expect(layout(program)).toEqual([[0x8001_0000n, CODE.toString(), 64]]);
    expect(program.symbols).toEqual([{ name: "main", address: 0x8001_0008n, size: 0 }]);
  });

  test("still loads when its symbols are cut off", () => {
    expect(parse(elf(CODE, { symbols: { main: 1 } }).subarray(0, 164 + CODE.length)).symbols).toEqual([]);
  });
});

test.each([
  ["an empty file", Buffer.alloc(0), /file is empty/],
  ["half a header", elf(CODE).subarray(0, 30), /file is truncated/],
  ["half a segment", elf(CODE).subarray(0, 170), /truncated: it has 170 bytes, and needs 180/],
  ["another CPU's file", elf(CODE, { machine: 243 }), /built for RISC-V/],
  ["an object file", elf(CODE, { type: 1 }), /Link it first/],
  ["half a gzip file", gzipSync(elf(CODE)).subarray(0, 40), /truncated gzip/],
  ["half an a.out", aout(0x008b_0107, 0).subarray(0, 40), /truncated/],
  ["half an ECOFF file", ecoff(0x162, false).subarray(0, 160), /truncated/],
  ["a wrong checksum", Buffer.from(SREC.replace("6566", "6567")), /file:2: this S-record has a wrong checksum/],
  ["half an S-record", Buffer.from(SREC.slice(0, 45)), /file:2: this S-record is truncated/],
  ["a stray line among symbols", Buffer.from(`${NM}what is this?\n`), /file:4: /],
])("%s is refused", (_, bytes, message) => {
  expect(() => parse(bytes)).toThrow(message);
});

test("gzip is unpacked", () => {
  expect(layout(parse(gzipSync(elf(CODE))))).toEqual([[0x8001_0000n, CODE.toString(), 16]]);
});

test("a gzip file that unpacks to 64 GiB is refused", () => {
  const bomb = Buffer.concat(Array(16 * 1024).fill(gzipSync(Buffer.alloc(4 << 20))));
  expect(() => parse(bomb)).toThrow(/unpacks to more than/);
});

test.each([false, true])("an a.out's text is at its entry point (big-endian: %s)", (bigEndian) => {
  const program = parse(aout(0x008b_0107, 0x8003_0000, bigEndian));
  expect(program).toMatchObject({ format: "a.out", entry: 0x8003_0000n, target: { family: "mips", bigEndian } });
  expect(layout(program)).toEqual([
    [0x8003_0000n, "0123456789ab", 12],
    [0x8003_000cn, "cdef", 104],
  ]);
  expect(program.symbols).toEqual([{ name: "main", address: 0x8003_0000n, size: 0 }]);
});

test("a demand-paged a.out is loaded with its header", () => {
  const { segments, target } = parse(aout(0x008f_010b, 0xf000_0020));
  expect([target.family, segments[0].address, segments[0].data[1]]).toEqual(["arm", 0xf000_0000n, 0x8f]);
});

test.each([
  [0x162, false],
  [0x160, true],
  [0x142, false],
])("ECOFF with magic %d gives sections and gp", (magic, bigEndian) => {
  const program = parse(ecoff(magic, bigEndian));
  expect(program).toMatchObject({ format: "ecoff", entry: 0x8003_0004n, target: { bigEndian } });
  expect(layout(program)).toEqual([
    [0x8003_0000n, CODE.toString(), 16],
    [0x8004_0000n, "", 64],
  ]);
  expect(program.symbols).toEqual([{ name: "_gp", address: 0x8003_8000n, size: 0 }]);
});

describe.each([
  ["clean", (text) => Buffer.from(text)],
  ["with CRLF and a BOM", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["in UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
])("a text file that is %s", (_, saved) => {
  test("loads as S-records", () => {
    const program = parse(saved(SREC));
    expect([program.entry, layout(program)]).toEqual([0x8003_0004n, [[0x8003_0000n, CODE.toString(), 16]]]);
  });

  test("loads as symbols, with no entry point", () => {
    const { entry, symbols } = parse(saved(NM));
    expect(entry).toBeUndefined();
    expect(symbols).toEqual([
      { name: "start", address: 0x8003_0000n, size: 0 },
      { name: "helper(int, char)", address: 0xffff_ffff_8003_0010n, size: 32 },
    ]);
  });
});

test("a file in no known format is left for the board to judge", () => {
  expect(parse(Buffer.from("MZ\0\0 perhaps a bzImage")).format).toBe("image");
});

test.each([
  ["0xbfc00000:rom.bin", "rom.bin", { address: 0xbfc0_0000n, skip: 0, entry: 0xbfc0_0000n }],
  ["4096:010:a:b", "a:b", { address: 4096n, skip: 8, entry: 4096n }],
  ["0xbfc00000:0x100:0xbfc00884:rom", "rom", { address: 0xbfc0_0000n, skip: 256, entry: 0xbfc0_0884n }],
  ["C:\\kernel", "C:\\kernel", undefined],
])("%s is split as GXemul splits it", (argument, path, placement) => {
  expect(splitPlacement(argument)).toEqual({ path, placement });
});

test("a raw file loses the header that is skipped", () => {
  expect(layout(rawProgram("file", CODE, { address: 16n, skip: 10, entry: 16n }))).toEqual([[16n, "abcdef", 6]]);
  expect(() => rawProgram("file", CODE, { address: 0n, skip: 16, entry: 0n })).toThrow(/nothing is left/);
});

test.each([
  ["ELF", elf(CODE, { symbols: { main: 1, other: 2 } })],
  ["gzip", gzipSync(elf(CODE))],
  ["a.out", aout(0x008b_0107, 0x8003_0000)],
  ["ECOFF", ecoff(0x162, false)],
  ["S-record", Buffer.from(SREC)],
  ["nm", Buffer.from(NM)],
])("a damaged %s file gives a program or a clear error", (_, sample) => {
  expectResultOrClearError(damaged(sample), (bytes) => parse(bytes).symbols);
});
