import { expect, test } from "vitest";
import { Pl181 } from "../../../src/devices/storage/pl181.ts";
import { SdCard } from "../../../src/devices/storage/sd-card.ts";
import { listeningLog, manualClock, memoryDisk, probeLine } from "../../support/hardware.ts";
import { patterned } from "../../support/sample-drives.ts";

const [ARGUMENT, COMMAND, RESPONSE, TIMER, LENGTH, CONTROL] = [0x08, 0x0c, 0x14, 0x24, 0x28, 0x2c];
const [STATUS, CLEAR, MASK1, FIFO] = [0x34, 0x38, 0x40, 0x80];
const [CMD_TIMEOUT, DATA_TIMEOUT, DATA_END, RX_FULL, RX_AVAILABLE] = [1 << 2, 1 << 3, 1 << 8, 1 << 17, 1 << 21];
const [OUT_OF_RANGE, WP_VIOLATION, ILLEGAL_COMMAND, IN_TRANSFER] = [2 ** 31, 1 << 26, 1 << 22, 0x900];
const IMAGE = patterned(1 << 16);

function rig(disk = memoryDisk(IMAGE.slice())) {
  const [clock, log, irqs] = [manualClock(), listeningLog(), [probeLine(), probeLine()]];
  const { registers } = new Pl181(clock, new SdCard({ disk, id: 0 }, log), irqs, log);
  const [read, write] = [(at) => registers.read(at, 4), (at, value) => registers.write(at, 4, value)];
  const command = (index, argument = 0) => {
    write(CLEAR, 0x7ff);
    write(ARGUMENT, argument);
    write(COMMAND, 0x440 | index);
    return read(STATUS) & CMD_TIMEOUT ? undefined : read(RESPONSE);
  };
  const startData = (length, fromCard) => {
    write(LENGTH, length);
    write(CONTROL, fromCard ? 0x93 : 0x91);
  };
  const drain = () => {
    const words = [];
    while (read(STATUS) & RX_AVAILABLE) words.push(read(FIFO));
    return new Uint8Array(Uint32Array.from(words).buffer);
  };

  command(55);
  const ocr = command(41, 0x40ff_8000);
  command(2);
  const address = command(3) & 0xffff_0000;
  command(9, address);
  const csd = [0, 4, 8, 12].reduce((high, at) => (high << 32n) | BigInt(read(RESPONSE + at)), 0n);
  command(7, address);
  const field = (low, width) => Number(BigInt.asUintN(width, csd >> BigInt(low)));
  return { clock, log, irqs, disk, read, write, command, startData, drain, address, ocr, field };
}

test.each([2 ** 16, 3 * 2 ** 20, 2 ** 30, 2 ** 31])("a card of %i bytes tells its size in a version 1 CSD", (size) => {
  const { field, ocr } = rig({ size, readOnly: false });
  expect([field(126, 2), ocr >>> 30]).toEqual([0, 0b10]);
  expect((field(62, 12) + 1) * 2 ** (field(47, 3) + 2 + field(80, 4))).toBe(size);
});

test("a card above 2 GiB has a version 2 CSD, and is addressed in blocks", () => {
  const offsets = [];
  const { field, ocr, command } = rig({ size: 2 ** 33, readOnly: false, read: (offset) => offsets.push(offset) });
  command(17, 2 ** 23 + 1);
  expect([field(126, 2), ocr >>> 30, (field(48, 22) + 1) * 2 ** 19]).toEqual([1, 0b11, 2 ** 33]);
  expect(offsets).toEqual([2 ** 32 + 512]);
});

test("a read of many blocks fills the FIFO, interrupts, and goes on until it is stopped", () => {
  const { command, startData, drain, write, read, irqs, address } = rig();
  write(MASK1, RX_FULL);
  startData(1024, true);
  command(18, 1536);
  expect(irqs.map(({ raised }) => raised)).toEqual([false, true]);
  expect([drain(), read(STATUS) & DATA_END, irqs[1].raised]).toEqual([IMAGE.slice(1536, 2560), DATA_END, false]);
  expect([command(12), command(13, address)]).toEqual([0xb00, IN_TRANSFER]);
});

test("a block that is written reaches the disk", () => {
  const { command, startData, write, read, disk, address } = rig();
  command(24, 512);
  startData(512, false);
  for (let i = 0; i < 128; i++) write(FIFO, 0x0403_0201);
  expect([...disk.bytes.subarray(1020, 1025), read(STATUS) & DATA_END]).toEqual([1, 2, 3, 4, IMAGE[1024], DATA_END]);
  expect(command(13, address)).toBe(IN_TRANSFER);
});

test("a read past the end is refused, and its data times out", () => {
  const { command, startData, write, read, clock } = rig();
  write(TIMER, 24_000);
  startData(512, true);
  expect(command(17, IMAGE.length)).toBe(OUT_OF_RANGE + IN_TRANSFER);
  clock.advance(1.1e6);
  expect(read(STATUS) & DATA_TIMEOUT).toBe(DATA_TIMEOUT);
});

test("a read-only card says so, and refuses a write", () => {
  const { command, field } = rig(memoryDisk(IMAGE, true));
  expect([field(13, 1), command(24, 0)]).toEqual([1, WP_VIOLATION + IN_TRANSFER]);
});

test("an illegal command gets no answer, and the next status tells of it once", () => {
  const { command, address, log } = rig();
  const answers = [command(38), command(13, address), command(13, address)];
  expect(answers).toEqual([undefined, ILLEGAL_COMMAND + IN_TRANSFER, IN_TRANSFER]);
  expect(log.missing()).toEqual(["SD command 38"]);
});
