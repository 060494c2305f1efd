import { linkSync, mkdtempSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { parseDiskArgument } from "../../src/config/disk-argument.ts";
import { silentLog } from "../../src/core/log.ts";
import { createImage, createOverlay, mergeImage } from "../../src/disks/create.ts";
import { describeImage } from "../../src/disks/describe.ts";
import { openDrives } from "../../src/disks/drives.ts";
import { HostDisk } from "../../src/disks/host-disk.ts";
import { expectResultOrClearError, RUNS } from "../support/properties.ts";
import { scratchFolder } from "../support/tools.ts";

const root = scratchFolder();
const BASE = Buffer.from(Array.from({ length: 16 * 512 }, (_, i) => 1 + (i % 251)));
const opened = [];
let folder = "";

const at = (name) => join(folder, name);
const closeAll = () => opened.splice(0).map(({ close }) => close());

/** Takes arguments of -d, with names in the test's folder. */
function open(args, options = {}) {
  const located = args.split(" ").map((argument) => argument.replace(/[^:]+$/, at));
  opened.push(openDrives(located.map(parseDiskArgument), { log: silentLog, ...options }));
  return opened.at(-1).drives;
}

const merge = (base, overlays, path) => mergeImage({ path: at(base) }, overlays.map(at), at(path), silentLog, () => {});

function read(disk, offset = 0, length = disk.size) {
  const bytes = Buffer.alloc(length, 0xee);
  expect(disk.read(offset, bytes)).toBe(true);
  return bytes;
}

beforeEach(() => {
  folder = mkdtempSync(join(root, "case-"));
  for (const name of ["a", "b", "cd.ISO"]) writeFileSync(at(name), BASE);
});
afterEach(closeAll);

describe("modifiers", () => {
  test.each([
    ["bc6:x.img", { boot: true, medium: "cdrom", id: 6, path: "x.img" }],
    ["g4;17;ir:x", { geometry: { heads: 4, sectors: 17 }, controller: "ide", readOnly: true, path: "x" }],
    ["o23965696;sR:a:b", { offset: 23965696, controller: "scsi", temporary: true, path: "a:b" }],
    ["V0:x", { overlay: true, id: 0, path: "x" }],
    ["./a:b", { path: "./a:b" }],
    ["c:\\disk.img", { path: "c:\\disk.img" }],
  ])("%s is understood", (argument, meaning) => {
    expect(parseDiskArgument(argument)).toEqual(meaning);
  });

  test.each([
    ["q:x", /unknown modifier "q"/],
    ["is:x", /both i and s/],
    ["01:x", /both 0 and 1/],
    ["g0;63;:x", /heads and sectors/],
    ["V:x", /needs the id/],
    ["r:", /names no file/],
  ])("%s is refused", (argument, message) => {
    expect(() => parseDiskArgument(argument)).toThrow(message);
  });

  test("any text gives a disk or a clear error", () => {
    expectResultOrClearError(fc.string({ unit: fc.constantFrom(..."bcfgoV019;:/\\\n\0é") }), parseDiskArgument);
  });
});

test("a name tells a CD and a size a floppy, unless a modifier says otherwise", () => {
  createImage(at("floppy"), 1440 * 1024);
  const media = (args, options) => open(args, options).map(({ medium }) => medium);
  expect(media("cd.ISO rd:cd.ISO r:floppy ri:floppy", { floppies: true })).toEqual(["cdrom", "disk", "floppy", "disk"]);
  expect(media("r:floppy")).toEqual(["disk"]);
});

test("each controller hands out its lowest free id", () => {
  expect(open("r:a r0:a rs:a r:a ri:a").map(({ id }) => id)).toEqual([1, 0, 0, 2, 3]);
  expect(() => open("r1:a ri1:b")).toThrow(/both have id 1/);
});

test("an image of any length reads whole, padded with zeros, and no further", () => {
  writeFileSync(at("a"), "short");
  const [{ disk }] = open("a");
  expect(read(disk)).toEqual(Buffer.concat([Buffer.from("short"), Buffer.alloc(507)]));
  expect([disk.read(512, Buffer.alloc(512)), disk.write(512, Buffer.alloc(512))]).toEqual([false, false]);
});

test("an image over 4 GiB is written in place, and stays sparse", () => {
  createImage(at("big"), 6 * 2 ** 30);
  const [{ disk }] = open("big");
  disk.write(5 * 2 ** 30, BASE);
  disk.write(0, Buffer.alloc(4 << 20));
  expect([read(disk, 5 * 2 ** 30, BASE.length), read(disk, 2 ** 30, 512)]).toEqual([BASE, Buffer.alloc(512)]);
  expect(statSync(at("big")).blocks * 512).toBeLessThan(1 << 20);
});

test("r and CDs refuse writes, and R forgets them", () => {
  const disks = open("r:a cd.ISO R:a").map(({ disk }) => disk);
  expect(disks.map((disk) => disk.write(512, Buffer.alloc(512)))).toEqual([false, false, true]);
  expect(read(disks[2], 511, 3)).toEqual(Buffer.from([BASE[511], 0, 0]));
  closeAll();
  expect([readFileSync(at("a")), readdirSync(folder)]).toEqual([BASE, ["a", "b", "cd.ISO"]]);
});

test("an offset puts zeros before the image", () => {
  expect(read(open("o1024;:a")[0].disk)).toEqual(Buffer.concat([Buffer.alloc(1024), BASE]));
});

test("a tape is its numbered files, and grows when it is written", () => {
  for (const [name, text] of Object.entries({ t: "", "t.1": "one", "t.2": "two", "t.4": "lost" }))
    writeFileSync(at(name), text);
  const [{ disk, laterFiles }] = open("t:t");
  expect(laterFiles.map((file) => read(file, 0, 3).toString())).toEqual(["one", "two"]);
  expect([disk.write(0, BASE), disk.size, readFileSync(at("t"))]).toEqual([true, BASE.length, BASE]);
});

test("a tape gains the next numbered file, and never replaces one", () => {
  for (const name of ["t", "t.2"]) writeFileSync(at(name), name);
  const [{ addFile }] = open("t:t");
  addFile().write(0, BASE);
  expect([addFile(), readFileSync(at("t.1")), readFileSync(at("t.2"), "utf8")]).toEqual([undefined, BASE, "t.2"]);
  closeAll();
  expect(open("rt:t Rt:t").map(({ addFile }) => addFile)).toEqual([undefined, undefined]);
});

describe("an overlay", () => {
  beforeEach(() => ["one", "two"].map((name) => createOverlay(at(name))));

  test("holds blocks at their own offsets, with a bit for each in the map", () => {
    open("0:a V0:one")[0].disk.write(9 * 512, Buffer.alloc(1024, 7));
    expect(readFileSync(at("one.map"))).toEqual(Buffer.from([0, 0b110]));
    expect(readFileSync(at("one"))).toEqual(Buffer.concat([Buffer.alloc(9 * 512), Buffer.alloc(1024, 7)]));
    expect(describeImage(at("one"), silentLog)).toMatch(/overlay\n {2}written: +1 KiB/);
  });

  test("stacks, survives reopening and merges, whatever is written", async () => {
    const write = fc.tuple(fc.nat(BASE.length - 1500), fc.nat(1500), fc.constantFrom(0, 0xaa, 0xbb));
    const stacks = ["0:a V0:one", "0:a V0:one V0:two"];
    let merges = 0;
    const property = fc.asyncProperty(fc.array(write), fc.array(write), async (...rounds) => {
      for (const name of ["one", "one.map", "two", "two.map"]) writeFileSync(at(name), "");
      const model = Buffer.from(BASE);
      for (const [index, writes] of rounds.entries()) {
        const [{ disk }] = open(stacks[index]);
        for (const [offset, length, value] of writes)
          disk.write(offset, model.subarray(offset, offset + length).fill(value));
        expect(read(disk).equals(model)).toBe(true);
        closeAll();
      }
      await merge("a", ["one", "two"], `merged${++merges}`);
      expect([readFileSync(at(`merged${merges}`)).equals(model), readFileSync(at("a")).equals(BASE)]).toEqual([
        true,
        true,
      ]);
    });
    await fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 20 });
  });

  test("is refused if its map marks blocks that its data lacks", async () => {
    open("0:a V0:one")[0].disk.write(9 * 512, Buffer.alloc(1024, 7));
    closeAll();
    truncateSync(at("one"), 11 * 512 - 1);
    const damage = /one is damaged: it has 5631 bytes, but .*one\.map marks blocks up to byte 5632/;
    expect(() => open("0:a V0:one")).toThrow(damage);
    expect(() => describeImage(at("one"), silentLog)).toThrow(damage);
    await expect(merge("a", ["one"], "new")).rejects.toThrow(damage);
    expect(readdirSync(folder).filter((name) => name.startsWith("new"))).toEqual([]);
  });

  test("is used with a warning if its data goes past its map, as after a kill", () => {
    writeFileSync(at("one"), Buffer.alloc(1024, 7));
    writeFileSync(at("one.map"), Uint8Array.of(1));
    const warnings = [];
    const [{ disk }] = open("0:a V0:one", { log: { warn: (message) => warnings.push(message) } });
    expect([...read(disk, 511, 2)]).toEqual([7, BASE[512]]);
    expect(warnings).toEqual([expect.stringMatching(/512 bytes past the last block/)]);
  });

  test("finds the blocks of a large and nearly empty map", () => {
    truncateSync(at("a"), 2 ** 33);
    for (const offset of [2 ** 28 - 512, 2 ** 30]) {
      open("0:a V0:one")[0].disk.write(offset, Buffer.alloc(1024, 7));
      closeAll();
    }
    expect(describeImage(at("one"), silentLog)).toMatch(/written: +2 KiB.*\n.*\(1073742848 bytes\)/);
  });

  test("needs its map and its disk", () => {
    expect(() => open("0:a V0:b")).toThrow(/without .*b\.map/);
    expect(() => open("0:a V1:one")).toThrow(/no disk with id 1/);
  });
});

test("an image is shared by readers, and a writer has it alone under any name", () => {
  linkSync(at("a"), at("alias"));
  open("R:a r:a");
  expect(() => open("b alias")).toThrow(/alias is in use .* cannot be written to/);
  closeAll();
  open("a b");
  expect(() => open("r:alias")).toThrow(/is being written to/);
});

test("no file that exists is replaced", async () => {
  expect(() => createImage(at("a"), 512)).toThrow(/exists already/);
  expect(() => createOverlay(at("a"))).toThrow(/exists already/);
  await expect(merge("b", [], "a")).rejects.toThrow(/exists already/);
  expect([readFileSync(at("a")), readdirSync(folder)]).toEqual([BASE, ["a", "b", "cd.ISO"]]);
});

test("a failure of the host's is an I/O error each time, and one warning", () => {
  const warnings = [];
  const write = () => {
    throw Object.assign(new Error("ENOSPC: no space left on device, write"), { code: "ENOSPC" });
  };
  const disk = new HostDisk({ path: "x", write }, { size: 512 }, { warn: (message) => warnings.push(message) });
  expect([disk.write(0, Buffer.alloc(512)), disk.write(0, Buffer.alloc(512))]).toEqual([false, false]);
  expect(warnings).toEqual([expect.stringContaining("cannot write to x: no space left on device.")]);
});

// As qemu-img 7.2 begins them.
test.each([
  ["qcow2", 0, "514649fb00000003"],
  ["qcow", 0, "514649fb00000001"],
  ["QED", 0, "51454400"],
  ["VMDK", 0, "4b444d5601000000"],
  ["VDI", 0x40, "7f10dabe01000100"],
  ["VHD", 0, "636f6e6563746978"],
  ["VHDX", 0, "7668647866696c65"],
])("a %s image is refused by name, unless it is said to be raw", async (format, offset, magic) => {
  const image = Buffer.from(BASE);
  image.write(magic, offset, "hex");
  writeFileSync(at("a"), image);
  for (const argument of ["a", "r:a", "R:a", "c:a"]) expect(() => open(argument)).toThrow(`a is a ${format} image`);
  await expect(merge("a", [], "new")).rejects.toThrow(`a is a ${format} image`);
  expect(read(open("Fraw:a")[0].disk)).toEqual(image);
});

test("an archive stays raw", () => {
  writeFileSync(at("files.tar.gz"), gzipSync(BASE));
  expect(read(open("files.tar.gz")[0].disk, 0, 64)).toEqual(gzipSync(BASE).subarray(0, 64));
});

test("a merge clears away a dead merge's draft, but no input or other file of such a name", async () => {
  for (const name of ["new.partial", `new.${process.pid}-999.partial`, "other.partial"]) writeFileSync(at(name), BASE);
  writeFileSync(at("third.partial"), "notes");
  await merge("a", [], "new");
  await merge("other.partial", [], "other");
  await merge("a", [], "third");
  expect(readdirSync(folder).filter((name) => name.endsWith("partial"))).toEqual(["other.partial", "third.partial"]);
});
