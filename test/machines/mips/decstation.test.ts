import { describe, expect, test } from "vitest";
import { decstation5000 } from "../../../src/machines/mips/decstation.ts";
import { boardRig, call, DATA, program, SPIN } from "../../support/mips-boards.ts";
import { assemble } from "../../support/mips-cpu.ts";
import { words } from "../../support/programs.ts";
import { drive, patterned } from "../../support/sample-drives.ts";

const CSR = 0x1ff0_0000;
const RTC = 0x1fe8_0000;
const KEEP_VECTOR = "or s7,a3,zero;";
const callback = (offset, ...values) => `lw t9,${offset}(s7); ${call(...values)}`;
const jumpTable = (number, ...values) => `li t9,${0xbfc0_0000 + 8 * number}; ${call(...values)}`;

function boot(source, setup = {}, data = "") {
  return boardRig(decstation5000, { programs: [program(`${KEEP_VECTOR} ${source}; ${SPIN}`, { data })], ...setup });
}

async function ran(...parameters) {
  const rig = boot(...parameters);
  await rig.run();
  return rig;
}

function bootableDisk(header, length = 8192) {
  const bytes = patterned(length);
  bytes.set(words([0, 0, 0x2757a, ...header]));
  return bytes;
}

describe("the PROM", () => {
  const blank = new Uint8Array(512);

  test.each([
    [{}, ["boot", "6/tftp/kernel", "-a"]],
    [{ drives: [drive(blank), drive(blank, { id: 3, boot: true })], bootArguments: "" }, ["boot", "5/rz3/kernel"]],
    [
      { drives: [drive(blank, { medium: "tape" })], kernelName: "vmunix", bootArguments: "-s" },
      ["boot", "5/tz0/vmunix", "-s"],
    ],
    [{ drives: [drive(blank)], netboot: true }, ["boot", "6/tftp/kernel", "-a"]],
  ])("passes the boot path and flags of setup %#", (setup, argv) => {
    const { register, strings } = boot("nop", setup);
    expect([register("a0"), strings(register("a1")), register("a2")]).toEqual([argv.length, argv, 0x3046_4354]);
  });

  test("is left out under -Q", () => {
    const { register, word } = boot("nop", { builtInFirmware: false });
    expect([register("pc"), register("a2"), word(0xbfc0_0000)]).toEqual([0x8003_0000, 0, 0]);
  });

  test.each([
    [0, "2"],
    [1, "0,7"],
  ])("with %i screens names console %s, by either interface", async (screens, name) => {
    for (const getenv of [callback(0x64, DATA), jumpTable(33, DATA)]) {
      const { string, register } = await ran(getenv, { screens }, "osconsole\0");
      expect(string(register("v0"))).toBe(name);
    }
  });

  test("sets and removes variables", async () => {
    const getenv = callback(0x64, DATA);
    const set = `${callback(0x60, DATA, DATA + 5)} ${getenv}`;
    const rig = await ran(set, {}, "more\0lots\0");
    expect(rig.string(rig.register("v0"))).toBe("lots");
    expect((await ran(`${set} ${callback(0x68, DATA)} ${getenv}`, {}, "more\0lots\0")).register("v0")).toBe(0);
  });

  test("formats as printf does, with arguments on the stack too", async () => {
    const source = `li t0,0xbeef; sw t0,16(sp); li t0,33; sw t0,20(sp); ${callback(0x30, DATA + 3, -42, -7, DATA)}`;
    expect((await ran(source, {}, "ab\0%d|%04d|%-4s|%6lX|%c%%\0")).output).toBe("-42|-007|ab  |  BEEF|!%");
  });

  test.each([
    ["strcat", 0x08, [DATA, DATA + 8], DATA, "one-0x1fz"],
    ["strncpy", 0x1c, [DATA, DATA + 8, 2], DATA, "-0e"],
    ["memset", 0x04, [DATA, 65, 2], DATA, "AAe"],
    ["strlen", 0x14, [DATA + 8], 6, "one"],
    ["strncmp", 0x20, [DATA + 8, DATA, 1], 0xffff_ffff, "one"],
    ["strtol", 0x3c, [DATA + 8, 0, 0], -31 >>> 0, "one"],
    ["getsysid", 0x80, [], 0x8202_0300, "one"],
    ["slot_address", 0x6c, [5], 0xbf40_0000, "one"],
  ])("has %s", async (_, offset, values, result, text) => {
    const { register, string } = await ran(callback(offset, ...values), {}, "one\0\0\0\0\0-0x1fz\0");
    expect([register("v0"), string(DATA)]).toEqual([result, text]);
  });

  test("longjmp returns from setjmp again", async () => {
    const source = `li s0,5; ${callback(0x4c, DATA)} bne v0,zero,spin; nop; li s0,6; ${callback(0x50, DATA, 9)}`;
    expect(["v0", "s0"].map((await ran(source)).register)).toEqual([9, 5]);
  });

  test("maps all of memory as good", async () => {
    const { register, word } = await ran(callback(0x84, DATA));
    expect([register("v0"), word(DATA), word(DATA + 512), word(DATA + 516)]).toEqual([512, 4096, 0xffff_ffff, 0]);
  });

  test("sleeps until a whole line has been typed, with erasing", async () => {
    const rig = boot(`${callback(0x28, DATA)} ${callback(0x9c)}`);
    rig.type("ax");
    const outcome = rig.run();
    await new Promise((resolve) => setTimeout(resolve, 10));
    expect(rig.machine.instructions).toBeLessThan(20);
    rig.type("\x7fb\r");
    expect([(await outcome).reason, rig.string(DATA), rig.output]).toEqual(["poweredOff", "ab", "ax\b \bb\n"]);
  });

  test("reads the boot disk by either interface, and writes it", async () => {
    const bytes = patterned(4096);
    const source = `${callback(0x58, 2, DATA, 512)} ${callback(0x5c, 7, DATA, 512)}
      ${jumpTable(6, 0)} ${jumpTable(11, 3, 700, 0)} ${jumpTable(7, 3, DATA, 2)} ${jumpTable(7, 3, DATA + 2, 2)}`;
    const rig = await ran(source, { drives: [drive(bytes)] });
    expect([[...rig.bytes(DATA, 5)], bytes.slice(3584)]).toEqual([
      [198, 199, 200, 201, 1028 % 251],
      bytes.slice(1024, 1536),
    ]);
  });

  test.each([
    [callback(0xac, 104), "poweredOff"],
    [callback(0xac, 98), "rebooted"],
    [jumpTable(3), "poweredOff"],
    [jumpTable(5), "rebooted"],
  ])("ends the run at %s", async (source, reason) => {
    expect((await boot(source).run()).reason).toBe(reason);
  });
});

describe("boot blocks", () => {
  test("are loaded from their scattered sectors and run, with the PROM's arguments", async () => {
    const bytes = bootableDisk([1, 0x8070_0000, 0x8070_0200, 1, 9, 1, 4, 0]);
    bytes.set(Buffer.from("booted\0"), 9 * 512);
    bytes.set(words(assemble(`${KEEP_VECTOR} ${callback(0x2c, 0x8070_0000)} ${callback(0x9c)}`, 0x8070_0200)), 4 * 512);
    const rig = boardRig(decstation5000, { drives: [drive(bytes, { medium: "cdrom" })] });
    expect(rig.strings(rig.register("a1"))).toEqual(["boot", "5/rz0/", "-a"]);
    expect([(await rig.run()).reason, rig.output]).toEqual(["poweredOff", "booted\n"]);
  });

  test.each([
    [new Uint8Array(512), /has no DECstation boot block/],
    [bootableDisk([0, 0x8070_0000, 0, 0, 0]), /loads nothing/],
    [bootableDisk([0, 0x8070_0000, 0, 0x7fff_ffff, 1]), /does not fit in RAM/],
    [bootableDisk([0, 0x8070_0000, 0, 2, 15]), /ends within its boot program/],
  ])("disk %# is refused with %s", (bytes, message) => {
    expect(() => boardRig(decstation5000, { drives: [drive(bytes)] })).toThrow(message);
  });
});

test("a slot's interrupt shows in the CSR, and reaches IP2 once the PROM has enabled it", async () => {
  const { bus, register, run } = boot(callback(0x8c, 5));
  bus.write(0x1f40_000c, 4, 0x03);
  expect([bus.read(CSR, 1), register("cause") & 0x400]).toEqual([0x20, 0]);
  await run();
  expect(register("cause") & 0x400).toBe(0x400);
});

test("the clock has the time of year as a date in 1972, and interrupts on IP3", async () => {
  const { bus, register, run } = boot("nop", { epoch: Date.UTC(2023, 2, 1, 17, 30) });
  expect([9, 8, 7, 4, 2, 63].map((index) => bus.read(RTC + 4 * index, 1))).toEqual([72, 2, 29, 17, 30, 23]);
  bus.write(RTC + 4 * 11, 1, 0x46);
  await run(30_000);
  expect(register("cause") & 0x800).toBe(0x800);
});

test("the serial chip starts out scanning, with the keyboard on line 0 and the console on line 3", async () => {
  const { bus, machine, type, run } = boot("nop");
  machine.input({ kind: "key", code: "KeyQ", down: true });
  type("q");
  await run();
  expect([bus.read(0x1fe0_0008, 2), bus.read(0x1fe0_0008, 2)]).toEqual([0x80c1, 0x8371]);
});

test.each([
  [{ programs: [] }, /nothing to boot/],
  [{ screens: 4 }, /three screens/],
  [{ bootArguments: "x".repeat(5000) }, /Shorten -o/],
  [{ drives: [drive(new Uint8Array(512), { id: 7 })] }, /id 7 is the DECstation's own/],
  [{ drives: [drive(new Uint8Array(512), { controller: "ide" })] }, /only SCSI/],
])("setup %# is refused with %s", (setup, message) => {
  expect(() => boot("nop", setup)).toThrow(message);
});
