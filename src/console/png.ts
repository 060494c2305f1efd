import { UserError } from "../core/errors.ts";
import type { Screen } from "../core/screen.ts";
import { lookAt } from "./screen-watch.ts";
import { CHANNELS, shrink } from "./shrink.ts";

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
