import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseConfig } from "../../src/config/config-file.ts";
import { checkSpec, overlaid } from "../../src/config/spec.ts";
import { registry } from "../../src/machines/registry.ts";
import { findMachine } from "../../src/session/open/machine-names.ts";
import { readConfig } from "../../src/session/open/read-config.ts";
import { damaged, expectResultOrClearError } from "../support/properties.ts";
import { scratchFolder } from "../support/tools.ts";

const folder = scratchFolder();
const parseBytes = (name, bytes) => parseConfig(name, bytes, { locate: (path) => path, findMachine });
const parse = (text) => parseBytes("lab.conf", Buffer.from(text));

const SAMPLE = `! A comment ( with " anything { in it
name('lab') # Not GXemul's, but a habit of many
machine(
  name("Zoë's €5 box") type(dec) subtype("5000/200") { a { nested } comment ) }
  Memory ( 128 )  emulated_hz(0x1000000)  prom_emulation(off)  byte_order("big-endian")
  load("a") load("0xbfc00000:b c") disk("6c:cd.iso") bootarg("-a !x")
)
machine( type("testmips") cpus(2) random_mem_contents(yes) device("ns16550 addr=0x18000800 addr_mult=4") )
`;

const MEANING = {
  title: "lab",
  machines: [
    {
      name: "Zoë's €5 box",
      type: "dec",
      machine: "5000/200",
      memory: 128,
      frequency: 0x100_0000,
      promEmulation: false,
      byteOrder: "big",
      files: ["a", "0xbfc00000:b c"],
      disks: ["6c:cd.iso"],
      append: "-a !x",
    },
    { type: "testmips", cpus: 2, randomMemory: true, devices: ["ns16550 addr=0x18000800 addr_mult=4"] },
  ],
};

test.each([
  ["UTF-8", Buffer.from(SAMPLE)],
  ["UTF-8 with a BOM and CRLF", Buffer.from(`\ufeff${SAMPLE.replaceAll("\n", "\r\n")}`)],
  ["CR alone", Buffer.from(SAMPLE.replaceAll("\n", "\r"))],
  ["UTF-16LE", Buffer.from(`\ufeff${SAMPLE}`, "utf16le")],
  ["UTF-16BE without a BOM", Buffer.from(SAMPLE, "utf16le").swap16()],
  ["UTF-8 with one Latin-1 comment", Buffer.concat([Buffer.from("! \xe9\n", "latin1"), Buffer.from(SAMPLE)])],
  ["Windows-1252", Buffer.from(SAMPLE.replace("€", "\x80"), "latin1")],
])("a file in %s is understood", (_, bytes) => {
  expect(parseBytes("lab.conf", bytes)).toEqual(MEANING);
});

test("a spec is plain data, which passes the library's check unchanged", () => {
  expect(checkSpec(JSON.parse(JSON.stringify(parse(SAMPLE))))).toEqual(MEANING);
});

test.each([
  ["machine(\r\n  memroy(1)\r\n)", 'lab.conf:2:3: unknown setting "memroy". Did you mean "memory"?'],
  ["machine( memory(lots) )", "lab.conf:1:17: memory must be a whole number"],
  ["machine( reboot(maybe) )", "1:17: reboot must be yes or no"],
  ['machine(\n type("cats") )', '2:2: GXemul\'s machine "cats" is not supported'],
  ["machine( memory(1) )", "1:1: this machine has no type"],
  ["\nmachine( type(pc)", '2:1: this machine( has no closing ")"'],
  ["machine( type(pc)\nmachine( type(pc) )", '2:1: machine(...) cannot be inside machine(...). Is a ")" missing'],
  ['machine( name("open\n") )', '1:15: this text has no closing "'],
  ["machine( name(two words) )", "A value with spaces needs quotes"],
  ["{ { } machine()", '1:1: this comment has no closing "}"'],
  ["memory(1)", '"memory" belongs inside machine(...)'],
  ["// comment", 'A comment begins with "!"'],
  ['machine( device("ns16650 addr=1") )', 'Did you mean "ns16550"'],
  ["! nothing", "there is no machine"],
])("%j is refused", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test("a relative path is tried from the working directory, and then beside the file", () => {
  mkdirSync(join(folder, "lab"));
  const at = (name) => join(folder, "lab", name);
  for (const name of ["package.json", "image"]) writeFileSync(at(name), "x");
  writeFileSync(
    at("a.conf"),
    'machine( type(pc) load("package.json") load("0x1000:image") disk("R:image") initrd(image) )',
  );
  expect(readConfig(at("a.conf")).machines[0]).toMatchObject({
    files: ["package.json", `0x1000:${at("image")}`],
    disks: [`R:${at("image")}`],
    initrd: at("image"),
  });
  writeFileSync(at("b.conf"), 'machine( type(pc)\nload("absent") )');
  expect(() => readConfig(at("b.conf"))).toThrow(/b\.conf:2:6: cannot find absent/);
});

test("options replace a file's settings, and add to its lists", () => {
  expect(overlaid("machine", { memory: 1, disks: ["a"] }, { memory: 2, disks: ["b"] })).toEqual({
    memory: 2,
    disks: ["a", "b"],
  });
});

test("configs/ has an example for each machine, and one with two", () => {
  const examples = new URL("../../configs/", import.meta.url);
  const machinesIn = (name) =>
    parseBytes(name, readFileSync(new URL(name, examples))).machines.map(
      (spec) => findMachine(spec.type, spec.machine).name,
    );
  expect(Object.fromEntries(readdirSync(examples).map((name) => [name, machinesIn(name)]))).toEqual({
    ...Object.fromEntries(registry.map(({ name }) => [`${name}.conf`, [name]])),
    "two-machines.conf": ["malta", "virt"],
  });
});

test("a damaged file gives a spec or a clear error", () => {
  expectResultOrClearError(damaged(Buffer.from(SAMPLE)), (bytes) => parseBytes("lab.conf", bytes));
});
