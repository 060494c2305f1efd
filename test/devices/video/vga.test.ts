import { expect, test } from "vitest";
import { resetState, restoreState, saveState } from "../../../src/core/state.ts";
import { cp437Font } from "../../../src/firmware/pc/font/cp437.ts";
import { CP437 } from "../../../src/text/cp437.ts";
import { colourAt, coloursFrom, sizeOf } from "../../support/screens.ts";
import { vgaCard, vgaDriver } from "../../support/vga.ts";

function card(mode) {
  const { vga, io, memory, clock } = vgaCard();
  const driver = vgaDriver(io.write.bind(io), (port) => io.read(port, 1));
  if (mode) driver.setMode(mode);
  /** The DAC entries that a stretch of the screen shows. */
  const entries = (x, y, count) =>
    coloursFrom(vga.screen, x, y, count).map((colour) => (colour >> 18) | (((colour >> 10) & 3) << 6));
  return { ...driver, vga, io, memory, clock, entries, screen: vga.screen };
}

test("text is drawn from the font in plane 2, nine dots wide, with a cursor and blinking", () => {
  const { setMode, sequencer, memory, screen, entries, clock } = card("planar");
  sequencer(2, 4);
  for (const code of [0x41, 0xc4]) memory.write(0xa0000 + 32 * code, 1, 0b1000_0001);
  setMode("text");
  memory.write(0xb8000, 4, 0x92c4_1741);
  expect(sizeOf(screen)).toEqual([720, 400]);
  expect(entries(0, 0, 18).join("")).toBe("711111171211111122");
  expect([12, 13, 14, 15].flatMap((y) => entries(3, y, 1))).toEqual([1, 7, 7, 1]);
  clock.advance(250e6);
  expect(entries(0, 0, 18).join("")).toBe("711111171111111111");
});

test("the text of the screen follows the start address, and is absent in a graphics mode", () => {
  const { memory, crtc, screen, setMode } = card("text");
  for (const [column, code] of [0xc9, 0x48, 0x82].entries()) memory.write(0xb8000 + 2 * (80 + column), 2, code);
  expect(screen.text()).toBe(`\n╔Hé${"\n".repeat(23)}`);
  crtc(0x0d, 80);
  crtc(0x0f, 82);
  expect([screen.text().split("\n")[0], screen.textCells().cursor]).toEqual(["╔Hé", 2]);
  setMode("chained");
  expect(screen.text()).toBeUndefined();
});

test("mode 13h is plain RAM to the CPU, and survives a snapshot", () => {
  const { memory, entries, vga } = card("chained");
  memory.write(0xa0000 + 320 + 1, 2, 0xc805);
  const saved = saveState(vga);
  resetState(vga);
  expect(memory.isMemory(0xa0000, 1)).toBe(false);
  restoreState(vga, saved);
  expect(memory.isMemory(0xa0000, 0x10000)).toBe(true);
  expect(entries(0, 3, 6)).toEqual([0, 0, 5, 5, 200, 200]);
});

test("vertical retrace comes 70 times a second in text mode, and 60 at 480 lines", () => {
  for (const [mode, expected] of Object.entries({ text: 14, planar: 12 })) {
    const { io, clock } = card(mode);
    let [edges, last] = [0, 0];
    for (let step = 0; step < 4000; step++) {
      clock.advance(50e3);
      const retrace = io.read(0x3da, 1) & 8;
      if (retrace && !last) edges++;
      last = retrace;
    }
    expect(edges).toBe(expected);
  }
});

test("the first CRTC registers can be protected, and the DAC reads back", () => {
  const { io, crtc } = card("text");
  crtc(1, 0x27);
  expect(io.read(0x3d5, 1)).toBe(0x4f);
  io.write(0x3c7, 1, 0x85);
  expect([0, 1, 2, 3].map(() => io.read(0x3c9, 1))).toEqual([5, 2, 0, 6]);
});

test("a VBE mode is reached through BAR 0, through banks, and through the registers in BAR 2", () => {
  const { vga, dispi, memory, screen } = card("text");
  for (const [offset, value] of Object.entries({ 16: 0xe000_0000, 24: 0xf000_0000, 4: 2 })) {
    vga.pci.write(Number(offset), 4, value);
  }
  for (const [index, value] of [1024, 768, 32, 0x41].entries()) dispi(index + 1, value);
  memory.write(0xe000_0004, 4, 0x123456);
  dispi(5, 2);
  memory.write(0xa0000, 4, 0xabcdef);
  expect([...sizeOf(screen), colourAt(screen, 1, 0), colourAt(screen, 0, 32)]).toEqual([1024, 768, 0x123456, 0xabcdef]);
  memory.write(0xf000_0500 + 2 * 9, 2, 32);
  expect([memory.read(0xf000_0500, 2), colourAt(screen, 0, 0)]).toEqual([0xb0c5, 0xabcdef]);
  memory.write(0xf000_0604, 4, 0xbebe_bebe);
  expect(colourAt(screen, 0, 0)).toBe(0xcdab00);
});

test("whatever is written to its ports, the picture is whole and of bounded size", () => {
  const { io, memory, screen, dispi } = card("text");
  let seed = 1;
  const random = (below) => {
    seed = (seed * 48271) % 0x7fff_ffff;
    return seed % below;
  };
  for (let round = 0; round < 8; round++) {
    for (let step = 0; step < 300; step++) {
      io.write([0x3c0, 0x3c4, 0x3ce, 0x3d4, 0x3c8][random(5)], 2, random(0x39) | (random(256) << 8));
      dispi(random(12), random(round === 0 ? 0x10000 : 70));
      memory.write(0xa0000 + random(0x1fffc), 4, memory.read(0xa0000 + random(0x1fffc), 4));
    }
    const { width, height, pixels } = screen.refresh().frame;
    expect(Math.max(width, height)).toBeLessThanOrEqual(4608);
    expect([pixels.length, pixels.at(-1)]).toEqual([4 * width * height, 255]);
  }
});

test.each([8, 14, 16])(
  "the font of %i rows has a glyph for each visible character, and no two ASCII ones alike",
  (rows) => {
    const glyphs = Array.from(CP437, (_, code) => cp437Font(rows).subarray(code * rows, (code + 1) * rows));
    expect([...glyphs.keys()].filter((code) => glyphs[code].every((row) => row === 0))).toEqual([0, 32, 255]);
    expect(new Set(glyphs.slice(32, 127).map(String)).size).toBe(95);
  },
);

test("the DAC keeps six bits of each colour", () => {
  const { io } = card("chained");
  io.write(0x3c8, 1, 9);
  io.write(0x3c9, 1, 0xff);
  io.write(0x3c7, 1, 9);
  expect(io.read(0x3c9, 1)).toBe(0x3f);
});
