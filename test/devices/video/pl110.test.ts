import { expect, test } from "vitest";
import { Bus } from "../../../src/core/bus.ts";
import { ClcdWiring, Pl110 } from "../../../src/devices/video/pl110.ts";
import { SimpleFramebuffer } from "../../../src/devices/video/simple-framebuffer.ts";
import { manualClock, probeLine } from "../../support/hardware.ts";
import { colourAt, coloursFrom, sizeOf, videoMemory } from "../../support/screens.ts";

const [ON, BGR, BEBO] = [0x801, 0x100, 0x200];

/** A panel of 32 by 4, whose pixels start with `word`. */
function panel(control, word = 0) {
  const [bus, clock, irq] = [new Bus(), manualClock(), probeLine()];
  const lcd = new Pl110(bus, clock, irq);
  bus.map(0x1000_0000, videoMemory(1 << 16));
  bus.map(0, lcd.registers);
  const writes = { 0x00: 1 << 2, 0x04: 3, 0x10: 0x1000_2000, 0x18: control, 0x200: 0x001f_7c00, 0x1000_2000: word };
  for (const [address, value] of Object.entries(writes)) bus.write(Number(address), 4, value);
  return { lcd, bus, clock, irq };
}

test.each([
  ["1 bit", 0 << 1, 0b01, [0xff0000, 0x0000ff]],
  ["8 bits, big-endian", (3 << 1) | BEBO, 0x0100_0000, [0xff0000, 0x0000ff]],
  ["8 bits, BGR", (3 << 1) | BGR, 0x01, [0x0000ff, 0xff0000]],
  ["16 bits", 4 << 1, 0x07e0_001f, [0xff0000, 0x00ff00]],
  ["16 bits, big-endian", (4 << 1) | BEBO, 0x07e0_001f, [0x00ff00, 0xff0000]],
  ["24 bits", 5 << 1, 0x0033_2211, [0x112233, 0]],
])("a PL110 shows pixels of %s", (_, control, word, colours) => {
  const { screen } = panel(ON | control, word).lcd;
  expect([...sizeOf(screen), ...coloursFrom(screen, 0, 0, 2)]).toEqual([32, 4, ...colours]);
});

test("the board's wiring decides what 16 bits mean, and a panel without power is black", () => {
  const { lcd, bus } = panel(ON | (4 << 1), 0x03e0);
  lcd.setWiring(ClcdWiring.Rgb5551);
  expect(colourAt(lcd.screen, 0, 0)).toBe(0x00ff00);
  bus.write(0x18, 4, 1 | (4 << 1));
  expect(colourAt(lcd.screen, 0, 0)).toBe(0);
});

test("the end of each frame interrupts until it is cleared", () => {
  const { bus, clock, irq } = panel(ON);
  bus.write(0x1c, 4, 0x08);
  for (const frame of [1, 2]) {
    expect(irq.raised).toBe(false);
    clock.advance(17e6);
    expect([irq.edges, bus.read(0x24, 4)]).toEqual([frame, 0x08]);
    bus.write(0x28, 4, 0x08);
  }
});

test("a simple framebuffer shows its memory as x8r8g8b8", () => {
  const { memory, screen, stride } = new SimpleFramebuffer(16, 4, videoMemory);
  memory.write(stride + 4, Uint8Array.of(0x33, 0x22, 0x11));
  expect(colourAt(screen, 1, 1)).toBe(0x112233);
});
