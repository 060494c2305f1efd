export interface VbeMode {
  readonly width: number;
  readonly height: number;
  readonly depth: number;
}

/** VESA's own numbers, for 8, 15, 16 and 24 bits a pixel. */
const NUMBERED: readonly (readonly [width: number, height: number, ...numbers: (number | undefined)[]])[] = [
  [320, 200, undefined, 0x10d, 0x10e, 0x10f],
  [640, 400, 0x100],
  [640, 480, 0x101, 0x110, 0x111, 0x112],
  [800, 600, 0x103, 0x113, 0x114, 0x115],
  [1024, 768, 0x105, 0x116, 0x117, 0x118],
  [1280, 1024, 0x107, 0x119, 0x11a, 0x11b],
  [1600, 1200, 0x11c, 0x11d, 0x11e, 0x11f],
  [1280, 720],
  [1280, 800],
  [1920, 1080],
];
const FIRST_OWN_NUMBER = 0x140;

/** Every size also comes with 32 bits a pixel, under a number of our own. */
export const VBE_MODES = new Map<number, VbeMode>();
for (const [index, [width, height, ...numbers]] of NUMBERED.entries()) {
  for (const [i, depth] of [8, 15, 16, 24].entries()) {
    if (numbers[i]) VBE_MODES.set(numbers[i], { width, height, depth });
  }
  VBE_MODES.set(FIRST_OWN_NUMBER + index, { width, height, depth: 32 });
}
