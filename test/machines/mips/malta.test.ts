import { describe, expect, test } from "vitest";
import { malta, maltabe } from "../../../src/machines/mips/malta.ts";
import { boardRig, call, DATA, program, SPIN } from "../../support/mips-boards.ts";
import { assemble } from "../../support/mips-cpu.ts";
import { words } from "../../support/programs.ts";
import { drive } from "../../support/sample-drives.ts";

const IO = 0x1800_0000;
const GT = 0x1be0_0000;
const yamon = (offset) => `li t9,0xbfc00500; lw t9,${offset}(t9);`;
const idle = (setup) => boardRig(malta, { programs: [program(SPIN)], ...setup });

describe.each([
  ["malta", malta, false],
  ["maltabe", maltabe, true],
])("%s", (_, definition, bigEndian) => {
  const boot = (source, setup = {}, data = "") =>
    boardRig(definition, { programs: [program(source, { bigEndian, data })], ...setup });

  test("passes the command line, the initrd and the size of memory", () => {
    const initrd = Buffer.from("initial disk");
    const { register, strings, bytes } = boot(SPIN, { memoryMiB: 512, bootArguments: "root=/dev/sda é", initrd });
    const [name, line] = strings(register("a1"));
    const [, start] = /^rd_start=0xffffffff(\w{4}0000) rd_size=12 root=\/dev\/sda é$/.exec(line);
    expect([register("a0"), name, bytes(Number(`0x${start}`), 12)]).toEqual([2, "folder/kernel", initrd]);
    expect([...strings(register("a2")).slice(0, 4), register("a3")]).toEqual([
      "memsize",
      "268435456",
      "ememsize",
      "536870912",
      1 << 28,
    ]);
  });

  test("YAMON prints, reads a key, tells the clock rate, and exits with a status", async () => {
    const source = `${yamon(0x34)} ${call(0, DATA)} ${yamon(0x50)} ${call(0, DATA)} ${yamon(0x04)} ${call(0, DATA, 2)}
      ${yamon(0x54)} ${call(34, DATA, 4)} ${yamon(0x20)} ${call(7)}`;
    const rig = boot(source, {}, "hello\0");
    rig.type("y");
    expect([await rig.run(), rig.output, rig.word(DATA)]).toEqual([
      { reason: "poweredOff", status: 7 },
      "helloye",
      1e8,
    ]);
  });

  test("the revision register and the reset register are words in the CPU's order", async () => {
    const rig = boot(`li t0,0xbfc00010; lw s0,0(t0); li t0,0xbf000500; li t1,0x42; sw t1,0(t0); ${SPIN}`);
    expect([await rig.run(), rig.register("s0")]).toEqual([{ reason: "rebooted" }, 0x420]);
  });

  test("other devices' configuration space reads in the CPU's order, and the bridge's own as little-endian", async () => {
    const littleEndian = (value) => (bigEndian ? Buffer.from(words([value])).readUInt32BE() : value);
    const read = (address, into) => `li t1,${littleEndian(address)}; sw t1,0xcf8(t0); lw ${into},0xcfc(t0);`;
    const rig = boot(
      `li t0,0xbbe00000; ${read(0x8000_0000, "s0")} ${read(0x8000_5000, "s1")} ${read(0x8000_0800, "s2")} ${SPIN}`,
    );
    await rig.run();
    expect(["s0", "s1", "s2"].map(rig.register)).toEqual([littleEndian(0x4620_11ab), 0x7110_8086, 0xffff_ffff]);
  });

  test.each([true, false])("a ROM starts with the chips as after reset, from big-endian words: %s", async (order) => {
    const code = assemble(
      `b start; nop; nop; nop; nop; start: li t0,0xb00003f8; li t1,65; sb t1,0(t0); ${SPIN}`,
      0xbfc0_0000,
    );
    const rig = boardRig(definition, { bios: words(code, order) });
    await rig.run();
    expect(rig.output).toBe("A");
  });
});

test.each([
  [0x7000_0000, "24Kf"],
  [0x6000_0000, "5Kf"],
  [0x8000_0000, "5KEf"],
])("a kernel with ELF flags %i gets a %s", (flags, model) => {
  expect(boardRig(malta, { programs: [program(SPIN, { flags })] }).cpu.model).toBe(model);
});

test("the arguments keep clear of a kernel at the bottom of memory", () => {
  const { register, strings } = boardRig(malta, { programs: [program(SPIN, { address: 0x8000_2000 })] });
  expect([register("sp") > DATA, strings(register("a1"))]).toEqual([true, ["folder/kernel"]]);
});

test("a program that returns ends the run with its result, and one that faults crashes it", async () => {
  expect(await idle({ programs: [program("li v0,3; jr ra; nop")] }).run()).toEqual({ reason: "poweredOff", status: 3 });
  expect((await idle({ programs: [program("syscall")] }).run()).message).toMatch(/exception 8 at 0x80030000/);
});

test("a device's interrupt reaches IP2, and the bridge acknowledges it", async () => {
  const { bus, register, type, run } = idle();
  bus.write(IO + 0x3f9, 1, 0x01);
  type("x");
  await run();
  expect([register("cause") & 0x400, bus.read(GT + 0xc34, 4), register("cause") & 0x400]).toEqual([0x400, 4, 0]);
});

test("PCI interrupts go where the PIIX routes them", () => {
  const { bus, machine } = idle();
  const { parts } = machine.board;
  parts.get("piixisabridge.0").pirq[2].set(true);
  expect(bus.read(IO + 0xa0, 1)).toBe(1 << 3);
  bus.write(GT + 0xcf8, 4, 0x8000_5060);
  bus.write(GT + 0xcfe, 1, 10);
  expect(bus.read(IO + 0xa0, 1)).toBe(1 << 2);
});

test("the PIIX4's timer runs at 3.58 MHz, and its sleep register powers off", async () => {
  const { bus, run } = idle();
  for (const [register, value] of [
    [0x40, 0x1000],
    [0x80, 1],
  ]) {
    bus.write(GT + 0xcf8, 4, 0x8000_5300 + register);
    bus.write(GT + 0xcfc, 4, value);
  }
  await run(100_000);
  expect(bus.read(IO + 0x1008, 4)).toBe(3579);
  bus.write(IO + 0x1004, 2, 0x2000);
  expect(await run()).toEqual({ reason: "poweredOff", status: 0 });
});

test("the bridge's windows move with its registers", () => {
  const { bus } = idle();
  bus.write(GT + 0x48, 4, 0x1a00_0000 >> 21);
  bus.write(GT + 0x50, 4, 0x50);
  expect([bus.find(IO + 0x3fd), bus.read(0x1a00_03fd, 1), bus.read(0x1a00_0300, 1)]).toEqual([undefined, 0x60, 0xff]);
});

test("there is a VGA card only when a screen is wanted", () => {
  const identities = [0, 1].map((screens) => {
    const { bus } = idle({ screens });
    bus.write(GT + 0xcf8, 4, 0x8000_9000);
    return bus.read(GT + 0xcfc, 4);
  });
  expect(identities).toEqual([0xffff_ffff, 0x1111_1234]);
});

test.each([
  [{ programs: [] }, /cannot boot from a disk/],
  [{ initrd: new Uint8Array(16 << 20) }, /initrd does not fit.*\nRaise -M by at least 1,/],
  [{ bios: new Uint8Array(5 << 20) }, /flash holds 4 MiB/],
  [{ drives: [drive(new Uint8Array(512), { id: 4 })] }, /no drive 4/],
  [{ drives: [drive(new Uint8Array(512), { medium: "tape" })] }, /no tape drive/],
])("setup %# is refused with %s", (setup, message) => {
  expect(() => idle(setup)).toThrow(message);
});
