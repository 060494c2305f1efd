/** Makes new images and overlays. Nothing here replaces a file that exists. */
import { closeSync, ftruncateSync, lstatSync, openSync, rmSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { MiB } from "../core/bits.ts";
import type { DiskArgument } from "../core/disk.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { Draft, deadDraftsOf, flushFolderOf, removeIfPossible } from "../files/draft.ts";
import { destinationOf, statusAt } from "../files/identity.ts";
import { holderOf } from "../files/lock.ts";
import { refuseForeignFormat } from "./foreign-formats.ts";
import { ImageFile, isZero, type Layer } from "./image-file.ts";
import { mapPath, Overlay } from "./overlay.ts";

/** The finest hole that most file systems keep. */
const HOLE = 4096;

function refuseIfPresent(path: string): void {
  const isPresent = askHost(`write ${path}`, () => lstatSync(path, { throwIfNoEntry: false }));
  if (isPresent) throw new UserError(`${path} exists already.\nChoose another name, or remove it first.`);
}

/** Makes a file of zeros that takes no space, and then calls `next`. If anything fails, the file is removed. */
function createFile(path: string, length: number, next?: () => void): void {
  refuseIfPresent(path);
  askHost(`write ${path}`, () => {
    const descriptor = openSync(path, "wx+");
    try {
      ftruncateSync(descriptor, length);
      flushFolderOf(path);
      next?.();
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

async function copySparsely(from: Layer, to: ImageFile, progress: (fraction: number) => void): Promise<void> {
  const buffer = new Uint8Array(4 * MiB);
  for (let offset = 0; offset < to.length; offset += buffer.length) {
    const chunk = buffer.subarray(0, to.length - offset);
    askHost(`read ${from.path}`, () => from.read(offset, chunk));
    const hasData = (at: number): boolean => !isZero(chunk.subarray(at, at + HOLE));
    for (let start = isZero(chunk) ? chunk.length : 0; start < chunk.length; ) {
      let end = start;
      while (hasData(end)) end += HOLE;
      if (end > start) askHost(`write ${to.path}`, () => to.write(offset + start, chunk.subarray(start, end)));
      start = end + HOLE;
    }
    progress((offset + chunk.length) / to.length);
    // So that Ctrl-C is heard.
    await setImmediate();
  }
}

/** `NAME.partial` is a dead merge's draft only if it has the image's length. An input is held, and so is never one. */
function startDraft(path: string, length: number): Draft {
  const destination = destinationOf(path);
  const unnumbered = [`${destination}.partial`].filter((name) => statusAt(name)?.size === BigInt(length));
  for (const dead of [...deadDraftsOf(destination), ...unnumbered])
    if (holderOf(dead) === undefined) removeIfPossible(dead);
  return new Draft(destination);
}

async function writeImage(
  from: Layer,
  path: string,
  length: number,
  progress: (fraction: number) => void,
): Promise<void> {
  const ask = <T>(action: () => T): T => askHost(`write ${path}`, action);
  const draft = ask(() => startDraft(path, length));
  const close = (): void => draft.close();
  process.once("exit", close);
  try {
    ask(() => ftruncateSync(draft.descriptor, length));
    await copySparsely(from, new ImageFile(path, draft.descriptor), progress);
    refuseIfPresent(path);
    ask(() => draft.publish());
  } finally {
    process.off("exit", close);
    close();
  }
}

/** Writes what a guest sees of `base` under `overlays` to a new image, which gets its name only once it is whole. */
export async function mergeImage(
  base: Pick<DiskArgument, "path" | "format">,
  overlays: readonly string[],
  path: string,
  log: Log,
  progress: (fraction: number) => void,
): Promise<void> {
  refuseIfPresent(path);
  const image = ImageFile.open(base.path, false, log);
  const layers: (ImageFile | Overlay)[] = [image];
  try {
    if (base.format === undefined) refuseForeignFormat(image, `Fraw:${base.path}`);
    let { length } = image;
    for (const name of overlays) {
      const overlay = Overlay.open(name, layers[layers.length - 1], length, false, log);
      layers.push(overlay);
      length = Math.max(length, overlay.end);
    }
    await writeImage(layers[layers.length - 1], path, length, progress);
  } finally {
    for (const layer of layers) layer.close();
  }
}
