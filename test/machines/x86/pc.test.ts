import { describe, expect, test } from "vitest";
import { Entropy } from "../../../src/core/entropy.ts";
import { Random } from "../../../src/core/random.ts";
import { families } from "../../../src/cpus/families.ts";
import { Seg } from "../../../src/cpus/x86/interface.ts";
import { pack, u32 } from "../../../src/firmware/pc/pack.ts";
import { parseProgram } from "../../../src/loaders/formats.ts";
import { bootable, drive, IDLE, pcRig } from "../../support/pc.ts";

const MiB = 1 << 20;
const [OUT_BYTE, OUT_WORD, OUT_DWORD] = [[0xee], [0xef], [0x66, 0xef]];

function bzImage({ initSize = 4 * MiB, length = 4096 } = {}) {
  const bytes = Buffer.alloc(length);
  bytes.set(IDLE, 0x200);
  bytes.write("HdrS", 0x202);
  bytes.writeUInt16LE(0x20f, 0x206);
  bytes[0x1f1] = bytes[0x211] = 1;
  const fields = [
    [0x1f4, 3072 / 16],
    [0x22c, 24 * MiB - 1],
    [0x238, 32],
    [0x258, 16 * MiB],
    [0x260, initSize],
  ];
  for (const [offset, value] of fields) bytes.writeUInt32LE(value, offset);
  return parseProgram("kernel", bytes.fill(0xab, 1024), families);
}

const text = ({ memory }, address) => Buffer.from(memory.readBytes(address, 64)).toString().split("\0")[0];

describe("starting a bzImage", () => {
  test("enters its real-mode code, with the command line, and the initrd as high as it allows", () => {
    const rig = pcRig({ programs: [bzImage()], bootArguments: "vga=0x317 é", initrd: new Uint8Array(5000).fill(7) });
    const { cpu, memory } = rig;
    const setup = Number(cpu.segment(Seg.DS).base);
    const field = (offset, size = 4) => memory.read(setup + offset, size);
    expect([cpu.pc, cpu.ip]).toEqual([BigInt(setup + 0x200), 0n]);
    expect([text(rig, field(0x228)), field(0x1fa, 2)]).toEqual(["vga=0x317 é", 0x317]);
    expect([field(0x218), field(0x21c)]).toEqual([24 * MiB - 8192, 5000]);
    expect([memory.read(field(0x218) + 4999, 1), memory.read(MiB, 1)]).toEqual([7, 0xab]);
  });

  test("hands it a seed, as its only setup_data", () => {
    const { cpu, memory } = pcRig({ programs: [bzImage()], seed: 5 });
    const data = memory.read(Number(cpu.segment(Seg.DS).base) + 0x250, 4);
    expect([...memory.readBytes(data, 48)]).toEqual([...u32(0, 0, 9, 32), ...new Entropy(5).seed()]);
  });

  test.each([
    [{ programs: [bzImage({ initSize: 20 * MiB })] }, /kernel needs 36 MiB.*\nRaise -M/],
    [{ programs: [bzImage({ length: 2048 })] }, /kernel is truncated/],
    [{ programs: [bzImage()], bootArguments: "x".repeat(33) }, /at most 32 bytes/],
    [{ programs: [bzImage()], bios: new Uint8Array(65536) }, /Leave --bios out/],
    [{ programs: [parseProgram("a.bin", bootable(IDLE), families)] }, /give it as -d a.bin/],
    [{ drives: [] }, /nothing to boot/],
    [{ drives: [drive(new Uint8Array(512))] }, /no drive has a boot sector/],
    [{ bios: new Uint8Array(1000) }, /multiple of 4 KiB/],
  ])("a setup that cannot work is refused: %#", (setup, message) => {
    expect(() => pcRig(setup)).toThrow(message);
  });
});

describe("starting a Multiboot kernel", () => {
  const start = (header) => {
    const programs = [parseProgram("kernel", pack(header, new Uint8Array(128 - header.length), IDLE), families)];
    return pcRig({ programs, bootArguments: "a b", initrd: Uint8Array.of(1, 2, 3) });
  };

  test("version 1 gets its command line, memory, module and frame buffer in protected mode", () => {
    const rig = start(
      u32(0x1badb002, 0x10004, -(0x1badb002 + 0x10004), MiB, MiB, 0, MiB + 5000, MiB + 128, 0, 800, 600, 32),
    );
    const { cpu, regs, memory } = rig;
    const field = (offset) => memory.read(regs.ebx + offset, 4);
    expect([regs.eax, cpu.pc, cpu.control(0) & 1n]).toEqual([0x2badb002, BigInt(MiB + 128), 1n]);
    expect([field(4), field(8), text(rig, field(16))]).toEqual([639, 31 * 1024, "kernel a b"]);
    expect([field(20), memory.read(field(24), 4), memory.read(field(24) + 4, 4)]).toEqual([1, MiB + 8192, MiB + 8195]);
    memory.write(field(88) + field(96) + 4, 4, 0x123456);
    const { width, height, pixels } = rig.board.screens[0].refresh().frame;
    expect([width, height, ...pixels.subarray(4 * 801, 4 * 801 + 3)]).toEqual([800, 600, 0x12, 0x34, 0x56]);
  });

  test.each([0x8000, 0x9_0000])("its information is not put over a kernel at %i", (at) => {
    const { regs } = start(u32(0x1badb002, 0x10000, -(0x1badb002 + 0x10000), at, at, 0, at + 0x8000, at + 128));
    expect(regs.ebx + 128 <= at || regs.ebx >= at + 0x8000).toBe(true);
  });

  test("version 2 gets them as tags", () => {
    const tags = u32(2, 24, MiB, MiB, 0, 0, 3, 12, MiB + 128, 0, 0, 8);
    const rig = start([...u32(0xe85250d6, 0, 64, -(0xe85250d6 + 64)), ...tags]);
    const word = (address) => rig.memory.read(address, 4);
    const found = {};
    for (let at = rig.regs.ebx + 8; word(at) !== 0; at += (word(at + 4) + 7) & ~7) found[word(at)] = at + 8;
    expect([rig.regs.eax, rig.cpu.pc]).toEqual([0x36d76289, BigInt(MiB + 128)]);
    expect([text(rig, found[1]), word(word(found[3])) & 0xffffff, word(found[4] + 4)]).toEqual([
      "a b",
      0x030201,
      31 * 1024,
    ]);
    expect(text(rig, found[14])).toMatch(/^RSD PTR /);
  });
});

describe("the board", () => {
  test.each([
    ["poweredOff", "ACPI", OUT_WORD, { dx: 0x604, ax: 0x2000 }],
    ["rebooted", "the keyboard controller", OUT_BYTE, { dx: 0x64, al: 0xfe }],
    ["rebooted", "port 0x92", OUT_BYTE, { dx: 0x92, al: 3 }],
    ["rebooted", "port 0xcf9", OUT_BYTE, { dx: 0xcf9, al: 6 }],
    ["rebooted", "a jump to the reset vector", [0xea, 0, 0, 0xff, 0xff], {}],
  ])("is %s by %s", async (reason, _, code, registers) => {
    const rig = pcRig();
    await rig.execute(code, registers);
    expect((await rig.run(1)).reason).toBe(reason);
  });

  test("with --reboot, a reset puts the vectors back and boots again", async () => {
    const rig = pcRig({ reboot: true });
    const video = rig.memory.read(4 * 0x10, 4);
    rig.memory.write(4 * 0x10, 4, 0);
    await rig.execute(OUT_BYTE, { dx: 0x92, al: 1 });
    expect([rig.memory.read(4 * 0x10, 4), rig.cpu.pc]).toEqual([video, 0x7c01n]);
  });

  test("the i440FX puts RAM in place of a ROM, and can then protect it", async () => {
    const rig = pcRig();
    const afterWriting = async (attributes, value) => {
      await rig.execute(OUT_DWORD, { dx: 0xcf8, eax: 0x8000_0058 });
      await rig.execute(OUT_BYTE, { dx: 0xcfe, al: attributes });
      rig.memory.write(0xc0000, 1, value);
      return rig.memory.read(0xc0000, 1);
    };
    expect([
      await afterWriting(0, 1),
      await afterWriting(3, 2),
      await afterWriting(1, 3),
      await afterWriting(0, 4),
    ]).toEqual([0x55, 2, 2, 0x55]);
  });

  test("a ROM given by the user starts at the reset vector", async () => {
    const bios = new Uint8Array(4096);
    // MOV DX, 0x3f8; MOV AL, "!"; OUT DX, AL.
    bios.set([0xba, 0xf8, 0x03, 0xb0, 0x21, ...OUT_BYTE, ...IDLE], 0xff0);
    const rig = pcRig({ bios });
    await rig.run(1);
    expect(rig.output()).toBe("!");
  });

  test("no chip throws at random accesses to its ports", async () => {
    const floppy = drive(bootable(IDLE, 1440 * 1024), { medium: "floppy" });
    const { board, cpu } = pcRig({ drives: [floppy], cpus: 2 });
    const random = new Random(1);
    const ranges = [
      [0, 16],
      [0x80, 16],
      [0xc0, 32],
      [0x3f2, 6],
      [0x3f5, 1],
      [0x3f5, 1],
      [0xcf8, 8],
    ];
    const value = () => random.next() >>> (random.next() % 32);
    expect(() => {
      for (let i = 0; i < 25_000; i++) {
        const [base, count] = ranges[random.next() % ranges.length];
        const [space, address] =
          i % 4
            ? [cpu.ports, base + (random.next() % count)]
            : [board.bus, [0xfec0_0000, 0xfee0_0000][i & 4 ? 1 : 0] + 16 * (value() % 64)];
        if (random.next() % 3) space.write(address, 1 << (random.next() % 3), value());
        else space.read(address, 1);
        if (i % 50 === 0) board.clock.earliest?.fire();
      }
    }).not.toThrow();
  });
});
