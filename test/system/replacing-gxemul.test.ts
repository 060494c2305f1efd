import { spawn } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { gxemulCommand } from "../../scripts/guests/gxemul.ts";
import { Random } from "../../src/core/random.ts";
import { createMachine, readConfig } from "../../src/index.ts";
import { cliPath, runCli, startCli } from "../support/cli.ts";
import { words } from "../support/programs.ts";
import { need, runTool, scratchFolder } from "../support/tools.ts";

const cwd = scratchFolder();
const at = (name) => join(cwd, name);
const SECTORS = 1024;
const BASE = Buffer.from(Array.from({ length: SECTORS * 512 }, (_, i) => i % 251));

const binutil = (name, line) =>
  runTool(need(`mipsel-linux-gnu-${name}`, "gcc-mipsel-linux-gnu"), line.split(" "), { cwd });

/** Big-endian, which is what testmips is when a file does not say. */
function compile(name, defines = "") {
  writeFileSync(
    at("link.ld"),
    "SECTIONS { . = 0x80030000; .text : { *(.text.startup*) *(.text*) *(.rodata*) } .data : { *(.data*) } .bss : { *(.bss*) } /DISCARD/ : { *(*) } }",
  );
  writeFileSync(at("probe.c"), readFileSync(fileURLToPath(new URL("programs/disk-probe.c", import.meta.url))));
  const flags = "-EB -O1 -march=mips1 -mfp32 -ffreestanding -nostdlib -static -fno-pic -no-pie -mno-abicalls -G0";
  binutil(
    "gcc",
    `${flags} -fno-toplevel-reorder -e _start -Wl,--build-id=none -T link.ld -o ${name} probe.c ${defines}`.trim(),
  );
}

const argumentsOf = (line) => `-q -E testmips -C R3000 ${line}`.split(" ");

async function ours(line) {
  const { status, stdout, stderr } = await runCli(argumentsOf(line), { cwd });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout;
}

async function original(line) {
  const [command, ...args] = gxemulCommand(argumentsOf(line));
  const output = await text(spawn(command, args, { cwd, timeout: 60_000 }).stdout);
  // Of all that it says, keep the kinds of line that the guest prints.
  return output
    .replaceAll("\r", "")
    .match(/^((data: )?[\da-f]{8}|I\/O error)\n/gm)
    ?.join("");
}

function digestOf(image) {
  let digest = 0;
  for (let i = 0; i < image.length; i += 4) digest = (digest * 33 + image.readUInt32BE(i)) % 2 ** 32;
  return `data: ${digest.toString(16).padStart(8, "0")}\n`;
}

function written(image, count, stride) {
  const result = Buffer.from(image);
  for (let n = 1; n <= count; n++)
    result.fill(words([n], true), ((n * stride) % SECTORS) * 512, (((n * stride) % SECTORS) + 1) * 512);
  return result;
}

function emptyOverlays(...names) {
  for (const name of names) for (const file of [name, `${name}.map`]) writeFileSync(at(file), "");
}

beforeAll(() => {
  writeFileSync(at("base"), BASE);
  compile("reader");
  compile("writer", "-DWRITE=300 -DSTRIDE=7");
  compile("other-writer", "-DWRITE=200 -DSTRIDE=5");
  compile("endless-writer", "-DWRITE=0xfffffff0 -DSTRIDE=7");
});

describe("one program", () => {
  beforeAll(() => {
    binutil("objcopy", "-O srec reader reader.srec");
    binutil("objcopy", "-O ecoff-bigmips reader reader.ecoff");
    binutil("objcopy", "-O binary reader reader.raw");
    const raw = readFileSync(at("reader.raw"));
    writeFileSync(at("reader.gz"), gzipSync(readFileSync(at("reader"))));
    writeFileSync(at("reader.nm"), binutil("nm", "-S reader"));
    writeFileSync(
      at("reader.aout"),
      Buffer.concat([words([0x008b_0107, raw.length, 0, 256, 0, 0x8003_0000, 0, 0], true), raw]),
    );
    writeFileSync(at("reader.rom"), Buffer.concat([Buffer.alloc(0x110, 0xff), raw]));

    mkdirSync(at("cd/kernels"), { recursive: true });
    writeFileSync(at("cd/kernels/Reader-With-A-Long.Name.gz"), readFileSync(at("reader.gz")));
    writeFileSync(at("cd/reader"), readFileSync(at("reader")));
    symlinkSync("../kernels/./Reader-With-A-Long.Name.gz", at("cd/latest"));
    runTool(need("xorriso", "xorriso"), ["-as", "mkisofs", "-quiet", "-R", "-o", "cd.iso", "cd"], {
      cwd,
      stdio: "pipe",
    });
  });

  test.each([
    "reader",
    "reader.gz",
    "reader.srec",
    "reader.ecoff",
    "reader.aout",
    "0x80030000:reader.raw",
    "0x8002fff0:0x100:0x80030000:reader.rom",
    "reader.nm writer reader.srec",
    "-d b:cd.iso -j reader",
  ])("prints the same as under GXemul, given as %s", async (files) => {
    expect(await original(`-d r:base ${files}`)).toBe(digestOf(BASE));
    expect(await ours(`-d r:base ${files}`)).toBe(digestOf(BASE));
  });

  test.each(["/kernels/Reader-With-A-Long.Name.gz", "latest"])(
    "is found on a CD by the Rock Ridge name %s",
    async (name) => {
      expect(await ours(`-d r:base -d b:cd.iso -j ${name}`)).toBe(digestOf(BASE));
    },
  );

  test.each([["reader"], ["reader.ecoff"], ["reader.nm", "reader.srec"]])(
    "has the symbols that nm finds, from %s",
    async (...files) => {
      const machine = await createMachine({ machine: "testmips", files: files.map(at) });
      const [, address] = /(\w{8}) T main/.exec(binutil("nm", "reader"));
      expect(machine.symbol("main") & 0xffff_ffffn).toBe(BigInt(`0x${address}`));
      await machine.close();
    },
  );
});

test("the example in GXemul's manual parses, up to the machine that is not emulated here", () => {
  const page = readFileSync(need("/usr/share/doc/gxemul/configfiles.html", "gxemul-doc"), "latin1");
  const example = /<pre>(.*?)<\/pre>/s.exec(page)[1].replace(/<[^>]*>/g, "");
  for (const name of ["netbsd-INSTALL", "nbsd.img", "cdrom.iso"]) writeFileSync(at(name), "");
  const read = (source) => {
    writeFileSync(at("example"), source);
    return readConfig(at("example"));
  };
  expect(() => read(example)).toThrow(/GXemul's machine "hpcmips" is not supported/);
  const { machines } = read(example.replace("hpcmips", "evbmips").replace("be300", "malta"));
  expect(machines).toMatchObject([
    { type: "dec", machine: "5000/200", cpu: "R3000", memory: 128, disks: [at("nbsd.img"), `6c:${at("cdrom.iso")}`] },
    { name: "another machine" },
  ]);
});

test.each([
  ["here, then by GXemul", ours, original],
  ["by GXemul, then here", original, ours],
])("stacked overlays that are written %s read the same in both", async (_, first, second) => {
  emptyOverlays("lower", "upper");
  await first("-d 0:base -d V0:lower writer");
  expect(await second("-d 0:base -d V0:lower reader")).toBe(digestOf(written(BASE, 300, 7)));
  await second("-d 0:base -d V0:lower -d V0:upper other-writer");
  const expected = written(written(BASE, 300, 7), 200, 5);
  for (const run of [first, second])
    expect(await run("-d 0:base -d V0:lower -d V0:upper reader")).toBe(digestOf(expected));
  const merged = `merged-${first.name}`;
  await runCli(["disk", "merge", "base", "lower", "upper", merged], { cwd });
  expect([readFileSync(at(merged)).equals(expected), readFileSync(at("base")).equals(BASE)]).toEqual([true, true]);
});

test("over 50 runs killed at random moments, an overlay has every write that was done, and no block that was not", async () => {
  const random = new Random(1);
  for (let round = 0; round < 50; round++) {
    emptyOverlays("killed");
    const { child, waitFor, finished } = startCli(argumentsOf("-d 0:base -d V0:killed endless-writer"), { cwd });
    await waitFor("\n");
    await setTimeout(random.next() % 30);
    child.kill("SIGKILL");
    const done = Number.parseInt((await finished).stdout.split("\n").at(-2), 16);
    const [data, map] = ["killed", "killed.map"].map((name) => readFileSync(at(name)));
    const wrong = [];
    for (let n = 1; n <= SECTORS; n++) {
      const sector = (n * 7) % SECTORS;
      const marked = (map[sector >> 3] >> (sector & 7)) & 1;
      const found = marked ? data.readUInt32BE(sector * 512) : 0;
      const whole = data.subarray(sector * 512, (sector + 1) * 512).equals(Buffer.alloc(512, words([found], true)));
      const lastDone = n > done ? 0 : done - ((done - n) % SECTORS);
      if (found < lastDone || (marked && !(whole && found > 0 && found % SECTORS === n % SECTORS))) wrong.push(sector);
    }
    expect({ round, done, wrong }).toEqual({ round, done, wrong: [] });
  }
  expect(readFileSync(at("base")).equals(BASE)).toBe(true);
});

test("a full host disk gives the guest an I/O error and the user a message, and loses no write that succeeded", () => {
  mkdirSync(at("small"));
  const steps = `${need("mount", "mount")} -t tmpfs -o size=64k none small && touch small/full small/full.map && "$@" 2>errors`;
  const command = [process.execPath, cliPath(), ...argumentsOf("--timeout 50 -d 0:base -d V0:small/full writer")];
  const output = runTool(
    need("unshare", "util-linux"),
    ["--map-root-user", "--mount", "sh", "-c", steps, "sh", ...command],
    { cwd },
  );
  expect(output).toContain("I/O error");
  expect(readFileSync(at("errors"), "utf8")).toBe(
    "gxemul-ts: cannot write to small/full: no space left on device.\nThe guest gets an I/O error.\n",
  );
  const expected = Buffer.from(BASE);
  for (const line of output.match(/^[\da-f]{8}$/gm)) {
    const start = ((Number.parseInt(line, 16) * 7) % SECTORS) * 512;
    expected.fill(Buffer.from(line, "hex"), start, start + 512);
  }
  expect(output).toContain(digestOf(expected));
});
