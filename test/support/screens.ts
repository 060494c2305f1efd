import { Memory } from "../../src/core/memory.ts";

export function videoMemory(size) {
  return new Memory(size + (1 << 16)).allocateRam(size);
}

/** A pixel of a screen as it is now, as 0xRRGGBB. */
export function colourAt(screen, x, y) {
  const { pixels, width } = screen.refresh().frame;
  return Buffer.from(pixels.buffer).readUIntBE(4 * (y * width + x), 3);
}

export function coloursFrom(screen, x, y, count) {
  return Array.from({ length: count }, (_, step) => colourAt(screen, x + step, y));
}

export function sizeOf(screen) {
  const { width, height } = screen.refresh().frame;
  return [width, height];
}
