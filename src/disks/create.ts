/** Makes new images and overlays. Nothing here replaces a file that exists. */
import { closeSync, existsSync, ftruncateSync, openSync, renameSync, rmSync } from "node:fs";
import { MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { ImageFile, isZero, type Layer } from "./image-file.ts";
import { mapPath, Overlay } from "./overlay.ts";

/** The finest hole that most file systems keep. */
const HOLE = 4096;

function refuseIfPresent(path: string): void {
  if (existsSync(path)) throw new UserError(`${path} exists already.\nChoose another name, or remove it first.`);
}

/** Makes a file of zeros that takes no space, and has `fill` write to it. If anything fails, the file is removed. */
function createFile(path: string, length: number, fill?: (file: ImageFile) => void): void {
  refuseIfPresent(path);
  askHost(`write ${path}`, () => {
    const descriptor = openSync(path, "wx+");
    try {
      ftruncateSync(descriptor, length);
      fill?.(new ImageFile(path, descriptor));
    } catch (error) {
      rmSync(path);
      throw error;
    } finally {
      closeSync(descriptor);
    }
  });
}

export function createImage(path: string, length: number): void {
  createFile(path, length);
}

export function createOverlay(path: string): void {
  refuseIfPresent(mapPath(path));
  createFile(path, 0, () => createFile(mapPath(path), 0));
}

function copySparsely(from: Layer, to: ImageFile, progress: (fraction: number) => void): void {
  const buffer = new Uint8Array(4 * MiB);
  for (let offset = 0; offset < to.length; offset += buffer.length) {
    const chunk = buffer.subarray(0, to.length - offset);
    askHost(`read ${from.path}`, () => from.read(offset, chunk));
    const hasData = (at: number): boolean => !isZero(chunk.subarray(at, at + HOLE));
    for (let start = isZero(chunk) ? chunk.length : 0; start < chunk.length; ) {
      let end = start;
      while (hasData(end)) end += HOLE;
      if (end > start) to.write(offset + start, chunk.subarray(start, end));
      start = end + HOLE;
    }
    progress((offset + chunk.length) / to.length);
  }
  to.sync();
}

/** Writes what a guest sees of `base` under `overlays` to a new image, which gets its name only once it is whole. */
export function mergeImage(
  base: string,
  overlays: readonly string[],
  path: string,
  log: Log,
  progress: (fraction: number) => void,
): void {
  refuseIfPresent(path);
  const image = ImageFile.open(base, false, log);
  const layers: (ImageFile | Overlay)[] = [image];
  try {
    let { length } = image;
    for (const name of overlays) {
      const overlay = Overlay.open(name, layers[layers.length - 1], length, false, log);
      layers.push(overlay);
      length = Math.max(length, overlay.end);
    }
    const draft = `${path}.partial`;
    createFile(draft, length, (file) => {
      copySparsely(layers[layers.length - 1], file, progress);
      renameSync(draft, path);
    });
  } finally {
    for (const layer of layers) layer.close();
  }
}
