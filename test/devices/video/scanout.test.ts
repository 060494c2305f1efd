import { expect, test } from "vitest";
import { rgb } from "../../../src/devices/video/picture.ts";
import { RGB565, RGB888, swapRedAndBlue, XRGB1555, XRGB8888 } from "../../../src/devices/video/pixel-format.ts";
import { Scanout } from "../../../src/devices/video/scanout.ts";
import { colourAt, coloursFrom, videoMemory } from "../../support/screens.ts";

const memory = videoMemory(1 << 16);

function screenWith(settings) {
  memory.write(0, new Uint8Array(memory.size));
  // Each index shows as that much blue.
  const palette = Int32Array.from({ length: 256 }, (_, index) => rgb(0, 0, index));
  const mode = { width: 64, height: 16, memory, offset: 0, pitch: 4096, format: { bits: 8 }, palette, ...settings };
  return { mode, screen: new Scanout(() => mode) };
}

test.each([
  ["1 bit", { bits: 1 }, 0, [0b1010_0000], [1, 0, 1, 0]],
  ["1 bit, lowest first", { bits: 1, lowBitsFirst: true }, 0, [0b0000_0110], [0, 1, 1, 0]],
  ["2 bits", { bits: 2 }, 0, [0b0001_1011], [0, 1, 2, 3]],
  ["4 bits", { bits: 4 }, 0, [0x5a], [5, 10]],
  ["8 bits", { bits: 8 }, 0, [7, 200], [7, 200]],
  ["15 bits", XRGB1555, 0, [0x00, 0x7c, 0xe0, 0x03, 0x10, 0x80], [0xff0000, 0x00ff00, 0x000084]],
  ["16 bits", RGB565, 0, [0x00, 0xf8, 0xe0, 0x07, 0x20, 0x04], [0xff0000, 0x00ff00, 0x008600]],
  ["16 bits, big-endian", RGB565, 1, [0xf8, 0x00, 0x00, 0x1f], [0xff0000, 0x0000ff]],
  ["24 bits", RGB888, 0, [1, 2, 3, 4, 5, 6], [0x030201, 0x060504]],
  ["24 bits, red first", swapRedAndBlue(RGB888), 0, [1, 2, 3], [0x010203]],
  ["32 bits", XRGB8888, 0, [1, 2, 3, 9, 4, 5, 6, 9], [0x030201, 0x060504]],
  ["32 bits, big-endian", XRGB8888, 3, [9, 1, 2, 3], [0x010203]],
])("pixels of %s are decoded", (_, format, byteSwizzle, bytes, colours) => {
  const { screen } = screenWith({ format, byteSwizzle });
  memory.write(0, Uint8Array.from(bytes));
  expect(coloursFrom(screen, 0, 0, colours.length)).toEqual(colours);
});

test("only pixels that changed are reported, with neighbouring rows joined", () => {
  const { screen } = screenWith({});
  expect(screen.refresh().changed).toEqual([{ x: 0, y: 0, width: 64, height: 16 }]);
  memory.write(2 * 4096 + 5, Uint8Array.of(1));
  memory.write(3 * 4096 + 8, Uint8Array.of(1, 1));
  memory.write(6 * 4096, Uint8Array.of(0));
  memory.write(9 * 4096 + 63, Uint8Array.of(1));
  expect(screen.refresh().changed).toEqual([
    { x: 5, y: 2, width: 5, height: 2 },
    { x: 63, y: 9, width: 1, height: 1 },
  ]);
  expect(screen.refresh().changed).toEqual([]);
});

test("a page that nobody wrote to is not read again until the screen is invalidated", () => {
  const { screen } = screenWith({});
  screen.refresh();
  memory.bytes[0] = 9;
  expect(colourAt(screen, 0, 0)).toBe(0);
  screen.invalidate();
  expect(colourAt(screen, 0, 0)).toBe(9);
});

test("a new palette or offset shows with no write to memory, and rows past its end are black", () => {
  const { screen, mode } = screenWith({});
  screen.refresh();
  mode.palette[0] = rgb(1, 2, 3);
  expect(colourAt(screen, 0, 15)).toBe(0x010203);
  mode.offset = 4096;
  expect([colourAt(screen, 0, 14), colourAt(screen, 0, 15)]).toEqual([0x010203, 0]);
});
