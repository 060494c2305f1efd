/**
 * GXemul's overlays. The data file holds each block that was written, at its offset on the disk. NAME.map has a bit
 * for each block, from the low bit of its first byte on, which is set if the data file holds that block.
 */
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { alignUp } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Log } from "../core/log.ts";
import { openTemporary } from "../files/read.ts";
import { ImageFile, isZero, type Layer } from "./image-file.ts";

const BLOCK = 512;
/** How much of the disk one byte of the map covers. */
const BYTES_PER_MAP_BYTE = 8 * BLOCK;
/** Most of a large map is zeros, which are passed over so many bytes at a time. */
const STRIDE = 65_536;
const LONGEST_MAP = 2 ** 30;

export interface Extent {
  readonly offset: number;
  readonly length: number;
}

export function mapPath(path: string): string {
  return `${path}.map`;
}

export class Overlay implements Layer {
  readonly path: string;
  private readonly map: Uint8Array;

  constructor(
    private readonly below: Pick<Layer, "read">,
    size: number,
    private readonly data: ImageFile,
    private readonly mapFile?: ImageFile,
  ) {
    this.path = data.path;
    const length = Math.max(Math.ceil(size / BYTES_PER_MAP_BYTE), mapFile?.length ?? 0);
    if (length > LONGEST_MAP)
      throw new UserError(`${data.path} would cover more than 4 TiB, the most that an overlay can.`);
    this.map = new Uint8Array(length);
    mapFile?.read(0, this.map.subarray(0, mapFile.length));
  }

  static open(path: string, below: Pick<Layer, "read">, size: number, writable: boolean, log: Log): Overlay {
    if (!existsSync(path)) {
      throw new UserError(`the overlay ${path} does not exist.\nCreate it with: gxemul-ts disk overlay ${path}`);
    }
    if (!existsSync(mapPath(path))) {
      throw new UserError(`${path} is no overlay without ${mapPath(path)}.\nKeep the two files together.`);
    }
    const data = ImageFile.open(path, writable, log);
    let map: ImageFile | undefined;
    try {
      map = ImageFile.open(mapPath(path), writable, log);
      const overlay = new Overlay(below, size, data, map);
      overlay.checkAgreement(log);
      return overlay;
    } catch (error) {
      data.close();
      map?.close();
      throw error;
    }
  }

  /** An overlay whose file has no name, so that nothing is left of it however the process ends. */
  static temporary(below: Layer, size: number): Overlay {
    const name = `a temporary overlay in ${tmpdir()}`;
    return askHost(`make ${name}`, () => new Overlay(below, size, new ImageFile(name, openTemporary())));
  }

  /** Refuses a map that marks blocks which the data lacks, and says so if there is data beyond the last that it marks. */
  checkAgreement(log: Log): void {
    const { path, end } = this;
    const { length } = this.data;
    if (end > length) {
      throw new UserError(
        `the overlay ${path} is damaged: it has ${length} bytes, but ${mapPath(path)} marks blocks up to byte ${end}.\n` +
          "Copy both files again.",
      );
    }
    // A kill between a write and its marking leaves an overlay so too, with nothing lost.
    if (length > end) {
      log.warn(
        `${path} has ${length - end} bytes past the last block that ${mapPath(path)} marks, which count for nothing.\n` +
          "Unless a run was killed in the middle of a write, the map is cut short or is another overlay's.",
      );
    }
  }

  read(offset: number, into: Uint8Array): void {
    const end = offset + into.length;
    for (let start = offset; start < end; ) {
      const held = this.holds(start);
      let next = alignUp(start + 1, BLOCK);
      while (next < end && this.holds(next) === held) next += BLOCK;
      (held ? this.data : this.below).read(start, into.subarray(start - offset, next - offset));
      start = next;
    }
  }

  /** The data goes first, so that a kill or a full disk never leaves a block marked but unwritten. */
  write(offset: number, data: Uint8Array): void {
    const start = offset - (offset % BLOCK);
    const end = alignUp(offset + data.length, BLOCK);
    let blocks = data;
    if (end - start !== data.length) {
      blocks = new Uint8Array(end - start);
      this.read(start, blocks);
      blocks.set(data, offset - start);
    }
    this.data.write(start, blocks);
    this.mark(start / BLOCK, end / BLOCK);
  }

  sync(): void {
    if (!this.mapFile) return;
    this.data.sync();
    this.mapFile.sync();
  }

  /** Where the last block that it holds ends. A guest of GXemul's can write past the end of the base image. */
  get end(): number {
    let length = this.map.length;
    while (length > STRIDE && isZero(this.map.subarray(length - STRIDE, length))) length -= STRIDE;
    const last = this.map.subarray(0, length).findLastIndex((byte) => byte !== 0);
    return last < 0 ? 0 : last * BYTES_PER_MAP_BYTE + (32 - Math.clz32(this.map[last])) * BLOCK;
  }

  /** The parts of the disk that this overlay holds, in order. */
  *extents(): Generator<Extent> {
    const end = this.map.length * BYTES_PER_MAP_BYTE;
    for (let offset = 0; offset < end; ) {
      let length = 0;
      while (this.holds(offset + length)) length += BLOCK;
      if (length > 0) yield { offset, length };
      offset += length || this.gapAt(offset);
    }
  }

  close(): void {
    this.data.close();
    this.mapFile?.close();
  }

  /** Some of what is not held from `offset` on: at least a block. */
  private gapAt(offset: number): number {
    const index = offset / BYTES_PER_MAP_BYTE;
    if (index % STRIDE === 0 && isZero(this.map.subarray(index, index + STRIDE))) return STRIDE * BYTES_PER_MAP_BYTE;
    return this.map[index] === 0 ? BYTES_PER_MAP_BYTE : BLOCK;
  }

  private holds(offset: number): boolean {
    const block = Math.floor(offset / BLOCK);
    return ((this.map[Math.floor(block / 8)] >> (block % 8)) & 1) === 1;
  }

  private mark(firstBlock: number, endBlock: number): void {
    const first = Math.floor(firstBlock / 8);
    const before = this.map.subarray(first, Math.ceil(endBlock / 8));
    const after = before.slice();
    for (let bit = firstBlock - 8 * first; bit < endBlock - 8 * first; bit++) after[bit >> 3] |= 1 << (bit & 7);
    if (Buffer.compare(before, after) === 0) return;
    this.mapFile?.write(first, after);
    before.set(after);
  }
}
