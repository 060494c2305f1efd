import { describe, expect, test } from "vitest";
import { Random } from "../../../src/core/random.ts";
import { ascii, pack, u16, u32, u64 } from "../../../src/firmware/pc/pack.ts";
import { listeningLog } from "../../support/hardware.ts";
import { bootable, drive, IDLE, pcRig } from "../../support/pc.ts";

const BUFFER = 0x8000;
const marked = (mark, size) => bootable([...IDLE, mark], size);
const booted = ({ memory, regs }) => [memory.read(0x7c03, 1), regs.dl];

/** A CD whose boot image is at sector 20. */
function cd(emulation, image) {
  const bytes = new Uint8Array(20 * 2048 + image.length);
  bytes.set(pack(0, ascii("CD001"), 1, ascii("EL TORITO SPECIFICATION")), 17 * 2048);
  bytes.set(u32(19), 17 * 2048 + 0x47);
  bytes.set([1], 19 * 2048);
  bytes.set(pack(0x88, emulation, u16(0, 0, 1), u32(20)), 19 * 2048 + 32);
  bytes.set(image, 20 * 2048);
  return drive(bytes, { medium: "cdrom", id: 2 });
}

describe("booting", () => {
  test("passes over a drive with no boot sector, and starts with one that is marked", () => {
    const drives = [drive(new Uint8Array(512)), drive(marked(1), { id: 1 }), drive(marked(2), { medium: "floppy" })];
    expect(booted(pcRig({ drives }))).toEqual([1, 0x81]);
    drives[2].boot = true;
    expect(booted(pcRig({ drives }))).toEqual([2, 0]);
  });

  test("INT 18h goes on to the next drive, and after the last the machine stops", async () => {
    const giveUp = drive(bootable([0xcd, 0x18]));
    const rig = pcRig({ drives: [giveUp, drive(marked(5), { id: 1 })] });
    await rig.run(1);
    expect(booted(rig)).toEqual([5, 0x81]);
    expect(await pcRig({ drives: [giveUp] }).run(1)).toMatchObject({ reason: "crashed" });
  });

  test("a CD without emulation is read in sectors of 2048 bytes", async () => {
    const rig = pcRig({ drives: [cd(0, marked(9, 2048))] });
    expect(booted(rig)).toEqual([9, 0xe0]);
    rig.memory.writeBytes(0x600, pack(u16(16, 1), u32(BUFFER), u64(20)));
    expect(await rig.interrupt(0x13, { ah: 0x42, si: 0x600 })).toMatchObject({ carry: false });
    expect(rig.memory.read(BUFFER + 3, 1)).toBe(9);
  });

  test("a CD's floppy image is drive A, and the real one drive B, until the emulation is ended", async () => {
    const rig = pcRig({ drives: [cd(2, marked(7, 1440 * 1024)), drive(marked(8), { medium: "floppy" })] });
    const markOn = async (dl) => {
      await rig.interrupt(0x13, { ax: 0x0201, bx: BUFFER, cx: 1, dx: dl });
      return rig.memory.read(BUFFER + 3, 1);
    };
    expect([booted(rig), await markOn(0), await markOn(1)]).toEqual([[7, 0], 7, 8]);
    await rig.interrupt(0x13, { ax: 0x4b00, dl: 0, si: 0x600 });
    expect([...rig.memory.readBytes(0x600, 8)]).toEqual([0x13, 2, 0, 0, 20, 0, 0, 0]);
    expect(await markOn(0)).toBe(8);
  });
});

describe("the services", () => {
  test("a disk keeps the geometry that it was partitioned with", async () => {
    const image = bootable(IDLE, 10 * 4 * 17 * 512);
    image.set(pack(0x80, 1, 1, 0, 1, 3, 17, 9, u32(17, 10 * 4 * 17 - 17)), 446);
    const rig = pcRig({ drives: [drive(image)] });
    await rig.interrupt(0x13, { ah: 8, dl: 0x80 });
    expect([rig.regs.cx, rig.regs.dx]).toEqual([0x0911, 0x0301]);
  });

  test("a wait takes its time, and the timer's interrupts reach a hooked INT 1Ch meanwhile", async () => {
    const rig = pcRig();
    // INC WORD [CS:0x600]; IRET.
    rig.memory.writeBytes(0x600, [0, 0, 0x2e, 0xff, 0x06, 0x00, 0x06, 0xcf]);
    rig.memory.write(4 * 0x1c, 4, 0x602);
    await rig.interrupt(0x15, { ah: 0x86, cx: 1e6 >> 16, dx: 1e6 & 0xffff });
    expect(rig.board.clock.now() / 1e9).toBeCloseTo(1, 4);
    expect(rig.memory.read(0x600, 2)).toBe(18);
  });

  test("the clock gives the machine's date and time in BCD", async () => {
    const { interrupt, regs } = pcRig({ epoch: Date.UTC(2031, 11, 24, 12, 0, 0) });
    const read = async (ah) => (await interrupt(0x1a, { ah })) && [regs.cx, regs.dx];
    expect([await read(4), await read(2)]).toEqual([
      [0x2031, 0x1224],
      [0x1200, 0],
    ]);
    expect((await read(0))[0]).toBe(12);
  });

  test("a hook on the keyboard intercept can swallow a key", async () => {
    const rig = pcRig();
    // CMP AL, 0x1e; STC unless it is equal; RETF 2.
    rig.memory.writeBytes(0x600, [0x3c, 0x1e, 0x74, 0x01, 0xf9, 0xca, 0x02, 0x00]);
    rig.memory.write(4 * 0x15, 4, 0x600);
    rig.type("ab");
    await rig.interrupt(0x16, { ah: 0 });
    expect(rig.regs.ax).toBe(0x3062);
  });

  test("a program that only polls for a key leaves the machine mostly idle", async () => {
    // MOV AH, 1; INT 16h; and again.
    const rig = pcRig({ drives: [drive(bootable([0xb4, 0x01, 0xcd, 0x16, 0xeb, 0xfa]))] });
    await rig.run(100);
    expect(rig.machine.instructions).toBeLessThan(100_000);
  });

  test("the mouse's handler gets each packet on its stack", async () => {
    const rig = pcRig();
    // MOV BP, SP; MOV EAX, [BP+6]; MOV [CS:0x5f0], EAX; RETF.
    rig.memory.writeBytes(0x600, [0x89, 0xe5, 0x66, 0x8b, 0x46, 0x06, 0x2e, 0x66, 0xa3, 0xf0, 0x05, 0xcb]);
    for (const [al, bx] of [
      [5, 0x300],
      [7, 0x600],
      [0, 0x100],
    ])
      await rig.interrupt(0x15, { ah: 0xc2, al, bx });
    rig.machine.input({ kind: "mouse", dx: 5, dy: -9, wheel: 0, buttons: 0 });
    await rig.run(1);
    expect(rig.memory.read(0x5f0, 4)).toBe(0x5_0009);
  });

  test("a firmware call outside the ROMs is an invalid opcode", async () => {
    const rig = pcRig();
    rig.memory.writeBytes(0x600, IDLE);
    rig.memory.write(4 * 6, 4, 0x600);
    await rig.execute([0x0f, 0x04, 0x12]);
    expect(rig.cpu.ip).toBe(0x601n);
  });

  test("none throws, whatever the registers and the data area hold", () => {
    const { cpu, regs, memory } = pcRig({
      drives: [cd(2, marked(7, 4096)), drive(marked(1, 1 << 20)), drive(marked(1), { medium: "floppy" })],
    });
    const random = new Random(1);
    const pick = (values) => values[random.next() % values.length];
    const small = () => random.next() >>> (16 + (random.next() % 16));
    const functions = [
      ...Array(0x1d).keys(),
      0x24,
      0x41,
      0x42,
      0x43,
      0x48,
      0x4b,
      0x4f,
      0x4f,
      0x53,
      0x83,
      0x86,
      0x87,
      0xb1,
      0xc2,
      0xe8,
    ];
    expect(() => {
      for (let i = 0; i < 1200; i++) {
        Object.assign(regs, {
          ah: pick(functions),
          al: small() & 0x3f,
          bx: small(),
          cx: small() & 0x11f,
          si: small(),
          di: small(),
        });
        Object.assign(regs, { dh: small(), dl: pick([0, 1, 0x80, 0xe0, 5]), sp: 0x7000 });
        memory.write(0x400 + (random.next() % 0xc0), 1, small());
        cpu.setRealSegment(1, 0xf000);
        cpu.ip = 0x100n;
        cpu.firmwareCall(pick([0x09, 0x10, 0x10, 0x10, 0x13, 0x13, 0x14, 0x15, 0x16, 0x1a, 0x74]));
      }
    }).not.toThrow();
  });
});

test("SMBIOS has an entry point that adds up, a structure for each CPU, and the size of memory", () => {
  const rom = Buffer.from(pcRig({ cpus: 3 }).memory.readBytes(0xf_0000, 0x1_0000));
  const entry = rom.indexOf("_SM_");
  const sum = (from) => rom.subarray(entry + from, entry + 31).reduce((a, b) => a + b) % 256;
  expect([entry % 16, sum(0), sum(16)]).toEqual([0, 0, 0]);
  const start = rom.readUInt32LE(entry + 24) - 0xf_0000;
  const places = [];
  for (let at = start; at < start + rom.readUInt16LE(entry + 22); at = rom.indexOf("\0\0", at + rom[at + 1]) + 2) {
    places.push(at);
  }
  expect(places.map((at) => rom[at])).toEqual([0, 1, 3, 4, 4, 4, 16, 17, 19, 32, 127]);
  expect([rom.readUInt16LE(entry + 28), rom.readUInt16LE(places[7] + 12)]).toEqual([11, 32]);
});

test("a function that a service lacks is reported by its number", async () => {
  const log = listeningLog();
  const { interrupt } = pcRig({ log });
  await interrupt(0x13, { ah: 0x25, dl: 0x80 });
  await interrupt(0x10, { ax: 0x4f15 });
  await interrupt(0x1a, { ax: 0xb106 });
  for (const ax of [0x5310, 0xc209, 0xe881]) await interrupt(0x15, { ax });
  expect(log.missing()).toEqual([
    "BIOS interrupt 0x13, function 0x25",
    "VBE function 0x15",
    "PCI BIOS function 0x06",
    "APM function 0x10",
    "BIOS mouse function 0x09",
    "BIOS interrupt 0x15, function 0xe881",
  ]);
});

test("on the 31st, the date can be set to one in a shorter month", async () => {
  const { interrupt, regs } = pcRig({ epoch: Date.UTC(2020, 0, 31) });
  await interrupt(0x1a, { ah: 5, cx: 0x2021, dx: 0x0203 });
  await interrupt(0x1a, { ah: 4, cx: 0, dx: 0 });
  expect([regs.cx, regs.dx]).toEqual([0x2021, 0x0203]);
});
