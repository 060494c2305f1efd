import { expect, test } from "vitest";
import { diskette } from "../../../src/devices/storage/diskette.ts";
import { I82077 } from "../../../src/devices/storage/i82077.ts";
import { I8237 } from "../../../src/devices/system/i8237.ts";
import { cpuContext, listeningLog, memoryDisk, probeLine } from "../../support/hardware.ts";

const [TO_MEMORY, FROM_MEMORY] = [0x46, 0x4a];
const [READ, WRITE] = [0xe6, 0xc5];

/** A 1.44 MB disk, in which each byte is the number of its sector. */
function rig(readOnly = false) {
  const { bus, ram, clock } = cpuContext();
  const disk = memoryDisk(new Uint8Array(1440 * 1024), readOnly);
  for (let sector = 0; sector < 2880; sector++) disk.bytes.fill(sector, 512 * sector, 512 * (sector + 1));
  const log = listeningLog();
  const dma = new I8237(bus, 1, log);
  const irq = probeLine();
  const { registers, inputRegister } = new I82077(clock, irq, dma.channel(2), [diskette({ disk })], log);
  const status = () => registers.read(4, 1);
  const result = () => {
    const bytes = [];
    clock.advance(1e6);
    while ((status() & 0xe0) === 0xc0) bytes.push(registers.read(5, 1));
    return bytes;
  };
  const command = (...bytes) => {
    for (const byte of bytes) registers.write(5, 1, byte);
    return result();
  };
  const programDma = (mode, address, length) => {
    dma.pageRegisters.write(1, 1, address >> 16);
    const writes = { 4: [address, address >> 8], 5: [length - 1, (length - 1) >> 8], 11: [mode] };
    for (const [port, bytes] of Object.entries(writes)) for (const byte of bytes) dma.registers.write(+port, 1, byte);
    dma.registers.write(10, 1, 2);
  };
  const transfer = (opcode, cylinder, head, sector) =>
    command(opcode, head << 2, cylinder, head, sector, 2, 18, 0x1b, 0xff);
  return { log, ram, disk, dma, irq, registers, inputRegister, status, command, result, programDma, transfer };
}

test("after a reset, it interrupts and reports each of four drives once", () => {
  const { registers, irq, command } = rig();
  registers.write(2, 1, 0x08);
  registers.write(2, 1, 0x0c);
  expect(irq.raised).toBe(true);
  expect([0, 1, 2, 3, 4].map(() => command(8))).toEqual([[0xc0, 0], [0xc1, 0], [0xc2, 0], [0xc3, 0], [0x80]]);
});

test("a seek interrupts, and clears the disk-change line", () => {
  const { command, irq, inputRegister } = rig();
  expect(inputRegister.read(0, 1)).toBe(0x80);
  command(0x0f, 0, 33);
  expect([irq.raised, command(8), inputRegister.read(0, 1)]).toEqual([true, [0x20, 33], 0]);
});

test("a multi-track read goes on to the second head, and stops at the terminal count", () => {
  const { ram, dma, programDma, transfer } = rig();
  programDma(TO_MEMORY, 0x2_0000, 1024);
  expect(transfer(READ, 1, 0, 18)).toEqual([4, 0, 0, 1, 1, 2, 2]);
  expect([0, 511, 512, 1023, 1024].map((i) => ram.bytes[0x2_0000 + i])).toEqual([53, 53, 54, 54, 0]);
  expect(dma.registers.read(8, 1)).toBe(4);
});

test("a read waits for its DMA channel, whose address wraps within 64 KiB", () => {
  const { ram, programDma, transfer, result } = rig();
  expect(transfer(READ, 0, 0, 8)).toEqual([]);
  programDma(TO_MEMORY, 0x1_ff00, 512);
  expect(result()).toEqual([0, 0, 0, 0, 0, 9, 2]);
  expect([0x1_ffff, 0x1_0000, 0x2_0000].map((address) => ram.bytes[address])).toEqual([7, 7, 0]);
});

test("a write reaches the disk, unless it is protected", () => {
  for (const readOnly of [false, true]) {
    const { ram, disk, programDma, transfer } = rig(readOnly);
    ram.bytes.fill(0xee, 0x1000, 0x1200);
    programDma(FROM_MEMORY, 0x1000, 512);
    expect(transfer(WRITE, 0, 1, 1).slice(0, 2)).toEqual(readOnly ? [0x44, 2] : [4, 0]);
    expect(disk.bytes[18 * 512 + 511]).toBe(readOnly ? 18 : 0xee);
  }
});

test("without DMA, data comes through the FIFO and the read ends with the cylinder", () => {
  const { registers, status, command, transfer, result } = rig();
  command(3, 0xdf, 3);
  transfer(READ, 0, 1, 18);
  const data = [];
  while (status() === 0xf0) data.push(registers.read(5, 1));
  expect(data).toEqual(new Array(512).fill(35));
  expect(result()).toEqual([0x44, 0x80, 0, 1, 0, 1, 2]);
});

test("a sector that the track lacks is not found", () => {
  expect(rig().transfer(READ, 0, 0, 19).slice(0, 2)).toEqual([0x40, 4]);
});

test("a boot sector alone is the start of a blank 1.44 MB disk", () => {
  const { disk, ...geometry } = diskette({ disk: memoryDisk(new Uint8Array(512).fill(1)) });
  const bytes = new Uint8Array(1024).fill(9);
  expect(geometry).toEqual({ cylinders: 80, heads: 2, sectors: 18, driveType: 4 });
  expect([disk.read(0, bytes), bytes[511], bytes[512]]).toEqual([true, 1, 0]);
});

test("the status of a seek names no head", () => {
  const { command } = rig();
  command(0x0f, 4, 5);
  expect(command(8)).toEqual([0x20, 5]);
});

test("a verify can count its sectors", () => {
  expect(rig().command(0x56, 0x80, 0, 0, 3, 2, 18, 0x1b, 4)).toEqual([0, 0, 0, 0, 0, 7, 2]);
});

test("holding it in reset abandons a write", () => {
  const { registers, ram, disk, programDma, transfer, result } = rig();
  ram.bytes.fill(0xee, 0x1000, 0x1200);
  transfer(WRITE, 0, 0, 1);
  registers.write(2, 1, 0x08);
  programDma(FROM_MEMORY, 0x1000, 512);
  expect([result(), disk.bytes[0]]).toEqual([[], 0]);
});

test("the tape drive register keeps two bits", () => {
  const { registers } = rig();
  registers.write(3, 1, 0xfe);
  expect(registers.read(3, 1)).toBe(2);
});

test("what the two chips have and we lack is reported, but not an opcode that is invalid", () => {
  const { command, dma, log } = rig();
  expect([command(0x4c), command(0x18)]).toEqual([[0x80], [0x80]]);
  dma.registers.write(8, 1, 1);
  dma.registers.write(9, 1, 4);
  expect(log.missing()).toEqual([
    "the floppy controller's ReadDeletedData command",
    "8237 memory-to-memory transfers",
    "8237 software requests",
  ]);
});
