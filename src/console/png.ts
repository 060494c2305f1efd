import { UserError } from "../core/errors.ts";
import type { Frame, Screen } from "../core/screen.ts";
import { lookAt } from "./screen-watch.ts";

const CHANNELS = 4;

/**
 * The screen as it is at the moment of the call, as a PNG file's bytes.
 * @param scaleDown As `-Y`: how many times smaller, or larger when it is negative.
 */
export async function screenshot(screen: Screen, scaleDown = 1): Promise<Buffer> {
  const { width, height, pixels } = shrink(lookAt(screen), Math.max(1, scaleDown));
  const { default: sharp } = await import("sharp").catch((error: Error) => {
    const cause = error.message.split("\n")[0];
    throw new UserError(`PNG files need the package "sharp", which did not load: ${cause}\nReinstall gxemul-ts.`);
  });
  const image = sharp(pixels, { raw: { width, height, channels: CHANNELS } }).removeAlpha();
  if (scaleDown < -1) image.resize(width * -scaleDown, height * -scaleDown, { kernel: "nearest" });
  return image.png().toBuffer();
}

/** A copy, in which each pixel is the mean of a square of `factor` by `factor`. */
function shrink(frame: Frame, factor: number): Frame {
  if (factor === 1) return { ...frame, pixels: frame.pixels.slice() };
  const [across, down] = [Math.min(factor, frame.width), Math.min(factor, frame.height)];
  const [width, height] = [Math.floor(frame.width / across), Math.floor(frame.height / down)];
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
