import { expect, test } from "vitest";
import { baremips, testmips } from "../../../src/machines/mips/test-machines.ts";
import { Machine } from "../../../src/session/loop/machine.ts";
import { machineSetup } from "../../support/hardware.ts";

const [T0, T1] = [8, 9];
const lui = (t, value) => 0x3c00_0000 | (t << 16) | value;
const ori = (t, value) => 0x3400_0000 | (t << 16) | value;
const lw = (t, offset, base) => 0x8c00_0000 | (base << 21) | (t << 16) | offset;
const sw = (t, offset, base) => 0xac00_0000 | (base << 21) | (t << 16) | offset;
const jr = (s) => 8 | (s << 21);
const SPIN = [0x1000_ffff, 0];
const PRINT_AND_HALT = [lui(T0, 0xb000), ori(T1, 0x41), sw(T1, 0, T0), sw(0, 0x10, T0), ...SPIN];

function bytesOf(words, bigEndian = true) {
  const bytes = Buffer.from(Int32Array.from(words).buffer);
  return bigEndian ? bytes.swap32() : bytes;
}

function program(words, bigEndian = true, address = 0x8001_0000n) {
  const data = bytesOf(words, bigEndian);
  const target = { family: "mips", bits: 32, bigEndian, flags: 0 };
  const segments = [{ address, data, size: data.length }];
  return { name: "program", format: "elf", bytes: data, target, entry: address, segments, symbols: [] };
}

async function run(setup, definition = testmips) {
  const machine = new Machine(definition, machineSetup({ cacheMiB: 16, ...setup }));
  let output = "";
  machine.board.serial(0).onOutput((byte) => {
    output += String.fromCharCode(byte);
  });
  const { reason } = await machine.run(100_000);
  return { reason, output, cpus: machine.board.cpus };
}

test.each([true, false])("the byte order is that of the file, when big-endian is %s", async (bigEndian) => {
  const programs = [program(PRINT_AND_HALT, bigEndian)];
  expect(await run({ programs })).toMatchObject({ reason: "poweredOff", output: "A" });
});

test("baremips has no devices", async () => {
  const programs = [program(PRINT_AND_HALT)];
  expect(await run({ programs }, baremips)).toMatchObject({ reason: "instructionLimit", output: "" });
});

test("the devices hide RAM beyond 256 MiB", async () => {
  expect(await run({ programs: [program(PRINT_AND_HALT)], memoryMiB: 1024 })).toMatchObject({ output: "A" });
});

test("reading absent memory goes on, unless -T is given", async () => {
  const programs = [program([lui(T0, 0xa800), lw(T1, 0, T0), ...PRINT_AND_HALT])];
  expect(await run({ programs })).toMatchObject({ reason: "poweredOff" });
  expect(await run({ programs, haltOnAbsentMemory: true })).toMatchObject({ reason: "crashed", output: "" });
});

test.each([true, false])("a jump to the reset vector reboots, when big-endian is %s", async (bigEndian) => {
  const programs = [program([lui(T0, 0xbfc0), jr(T0), 0], bigEndian)];
  expect(await run({ programs })).toMatchObject({ reason: "rebooted" });
});

test("a ROM runs from the reset vector, as a file or from --bios", async () => {
  expect(await run({ programs: [program(PRINT_AND_HALT, true, 0xbfc0_0000n)] })).toMatchObject({ output: "A" });
  expect(await run({ bios: bytesOf(PRINT_AND_HALT) })).toMatchObject({ output: "A" });
});

test("a ROM can be little-endian, if the user says so", async () => {
  expect(await run({ bios: bytesOf(PRINT_AND_HALT, false), bigEndian: false })).toMatchObject({ output: "A" });
});

test("only the boot CPU runs at first", async () => {
  const { cpus } = await run({ programs: [program(SPIN)], cpus: 3, bootCpu: 1 });
  expect(cpus.map((cpu) => cpu.instructions)).toEqual([0, 100_000, 0]);
});

test("a CPU that pauses itself runs no further", async () => {
  const pauseAllButSecond = [lui(T0, 0xb100), ori(T1, 1), sw(T1, 0x60, T0), sw(T1, 0x50, T0)];
  const { output, cpus } = await run({ programs: [program([...pauseAllButSecond, ...PRINT_AND_HALT])], cpus: 2 });
  expect([output, cpus[0].instructions]).toEqual(["A", 4]);
});

test("a machine with nothing to run is refused", async () => {
  await expect(run({})).rejects.toThrow("nothing to run");
});
