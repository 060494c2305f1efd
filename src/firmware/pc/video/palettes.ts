/** What the DAC holds after a mode is set. Each of red, green and blue has six bits. */
import type { VideoMode } from "./modes.ts";

export type Colour = readonly [red: number, green: number, blue: number];

const BRIGHT = 0x15;
const LIT = 0x2a;
const BROWN: Colour = [LIT, BRIGHT, 0];
const GREYS = [0, 5, 8, 11, 14, 17, 20, 24, 28, 32, 36, 40, 45, 50, 56, 63];
/** The five levels of each hue circle: three intensities, each in three saturations. */
const CIRCLES = [
  [0, 16, 31, 47, 63],
  [31, 39, 47, 55, 63],
  [45, 49, 54, 58, 63],
  [0, 7, 14, 21, 28],
  [14, 17, 21, 24, 28],
  [20, 22, 24, 26, 28],
  [0, 4, 8, 12, 16],
  [8, 10, 12, 14, 16],
  [11, 12, 13, 15, 16],
];
const HUES = 24;

function colour(level: (bit: number) => number): Colour {
  return [level(2), level(1), level(0)];
}

function rgbi(index: number): Colour {
  return index === 6 ? BROWN : colour((bit) => ((index >> bit) & 1) * LIT + (index >> 3) * BRIGHT);
}

/** From blue through red and green. A component rises for four steps, stays for eight, and falls for four. */
function hue(levels: readonly number[], step: number): Colour {
  return colour((bit) => {
    const phase = (step + [8, 16, 0][bit]) % HUES;
    return levels[Math.max(0, Math.min(phase, 4, 16 - phase))];
  });
}

function entry(palette: VideoMode["palette"], index: number): Colour {
  const black: Colour = [0, 0, 0];
  if (palette === "vga") {
    if (index < 16) return rgbi(index);
    if (index < 32) return colour(() => GREYS[index - 16]);
    const circle = CIRCLES[Math.floor((index - 32) / HUES)];
    return circle ? hue(circle, (index - 32) % HUES) : black;
  }
  if (index >= 64) return black;
  if (palette === "cga") return rgbi((index & 7) | ((index >> 1) & 8));
  if (palette === "ega") return colour((bit) => ((index >> bit) & 1) * LIT + ((index >> (bit + 3)) & 1) * BRIGHT);
  return colour(() => [0, LIT, 0, LIT + BRIGHT][(index >> 3) & 3]);
}

export function defaultPalette(palette: VideoMode["palette"]): Colour[] {
  return Array.from({ length: 256 }, (_, index) => entry(palette, index));
}

export function toGrey([red, green, blue]: Colour): Colour {
  return colour(() => Math.round(0.3 * red + 0.59 * green + 0.11 * blue));
}
