import type { Frame } from "../core/screen.ts";

export const CHANNELS = 4;

/** A copy, in which each pixel is the mean of a square of `factor` by `factor`. */
export function shrink(frame: Frame, factor: number): Frame {
  if (factor === 1) return { ...frame, pixels: frame.pixels.slice() };
  const across = Math.min(factor, frame.width);
  const down = Math.min(factor, frame.height);
  const width = Math.floor(frame.width / across);
  const height = Math.floor(frame.height / down);
  const sums = new Uint32Array(width * height * CHANNELS);
  for (let y = 0; y < height * down; y++) {
    for (let x = 0; x < width * across; x++) {
      const from = (y * frame.width + x) * CHANNELS;
      const to = (Math.floor(y / down) * width + Math.floor(x / across)) * CHANNELS;
      for (let channel = 0; channel < CHANNELS; channel++) sums[to + channel] += frame.pixels[from + channel];
    }
  }
  return { width, height, pixels: new Uint8Array(sums.map((sum) => Math.round(sum / (across * down)))) };
}
