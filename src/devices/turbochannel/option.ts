/** What every option module has: "TURBOchannel Hardware Specification" and "Firmware Specification". */
import { MiB } from "../../core/bits.ts";
import { Bus } from "../../core/bus.ts";
import type { IoRegion } from "../../core/device.ts";

export const SLOT_SIZE = 4 * MiB;

const ROM = 0x3c_0000;
const ROM_SIZE = 0x2_0000;
const HEADER = 0x3e0;
const TEST_PATTERN = [0x55, 0x00, 0xaa, 0xff];

/** A byte-wide chip on a 32-bit bus has a register in the low byte of each word. */
export function wordSpaced(chip: IoRegion): IoRegion {
  return {
    size: 4 * chip.size,
    read: (offset) => (offset & 3 ? 0 : chip.read(offset >> 2, 1)),
    write: (offset, _, value) => offset & 3 || chip.write(offset >> 2, 1, value & 0xff),
  };
}

/** A slot in which nothing answers yet. */
export function emptySlot(): Bus {
  const slot = new Bus(SLOT_SIZE);
  slot.map(0, { size: SLOT_SIZE, read: () => 0, write: () => {} });
  return slot;
}

/**
 * A slot with a ROM that names its module, at `romOffset` and where systems look for it. `thirdByte` is what another
 * chip puts in the third byte of each of the ROM's words.
 */
export function optionSlot(name: string, romOffset: number, thirdByte: readonly number[] = [0]): Bus {
  const text = [..."V5.3a".padEnd(8), ..."DEC".padEnd(8), ...name.padEnd(8), ..."TCF0"];
  // The ROM's width and stride, its size in units of 8 KiB, and the module's in units of 4 MiB.
  const header = [1, 4, 4, 1, ...TEST_PATTERN, ...text.map((character) => character.charCodeAt(0))];
  const wordAt = (index: number) => (header[index - HEADER / 4] ?? 0) | (thirdByte[index % thirdByte.length] << 16);
  const rom: IoRegion = {
    size: ROM_SIZE,
    read: (offset) => wordAt(offset >> 2) >>> (8 * (offset & 3)),
    write: () => {},
  };
  const slot = emptySlot();
  for (const offset of [romOffset, ROM]) slot.map(offset, rom);
  return slot;
}
