/** The file that snapshots and recordings are kept in: a header, then compressed frames with checksums. */
import { createHash } from "node:crypto";
import {
  closeSync,
  fsyncSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { totalmem } from "node:os";
import { promisify } from "node:util";
import { constants, createInflate, deflate, deflateSync } from "node:zlib";
import { KiB, MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import { decodeValue, encodeValue } from "./values.ts";

export interface Format {
  readonly name: string;
  /** Eight characters. */
  readonly magic: string;
  readonly version: number;
}

const MAGIC_BYTES = 8;
const HEADER_BYTES = MAGIC_BYTES + 4;
const DIGEST_BYTES = 32;
const FRAME_HEADER_BYTES = 4 + DIGEST_BYTES;
const UNPACKERS = 4;
const SAMPLES = 16;
let drafts = 0;

function digestOf(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest();
}

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** Kernels and RAM disks are mostly compressed already, which zlib is slow to find out. */
function isIncompressible(bytes: Buffer): boolean {
  if (bytes.length < 4 * MiB) return false;
  const starts = Array.from({ length: SAMPLES }, (_, index) => Math.floor((bytes.length * (index + 0.5)) / SAMPLES));
  const sample = Buffer.concat(starts.map((start) => bytes.subarray(start, start + KiB)));
  return deflateSync(sample).length > 0.95 * sample.length;
}

function pack(bytes: Buffer): Promise<Buffer> {
  const level = isIncompressible(bytes) ? constants.Z_NO_COMPRESSION : constants.Z_BEST_SPEED;
  return promisify(deflate)(bytes, { level, chunkSize: Math.min(MiB, KiB + (bytes.length >> 2)) });
}

/** Compresses on other threads. The file gets its name at `publish`, and what had that name is whole until then. */
export class FrameWriter {
  private readonly target: string;
  private readonly draft: string;
  private readonly file: number;
  private readonly digests: Buffer[] = [];
  private written: Promise<void> = Promise.resolve();

  constructor(
    private readonly path: string,
    { magic, version }: Format,
  ) {
    const status = this.ask(() => statSync(path, { throwIfNoEntry: false }));
    if (status && !status.isFile()) throw new UserError(`cannot write ${path}: it is not a regular file.`);
    this.target = status ? realpathSync(path) : path;
    this.draft = `${this.target}.${process.pid}-${drafts++}.partial`;
    this.file = this.ask(() => openSync(this.draft, "wx", status?.mode));
    this.written = this.written.then(() => this.append(Buffer.from(magic), word(version)));
  }

  /** `value` is copied at once. A failure is reported by `settled`. */
  add(value: unknown): void {
    const packing = pack(encodeValue(value));
    this.written = this.written.then(async () => {
      const packed = await packing;
      const digest = digestOf(packed);
      this.digests.push(digest);
      this.append(word(packed.length), digest, packed);
    });
    this.written.catch(() => {});
  }

  /** Waits until the frames so far are written, and returns their digests. */
  async settled(): Promise<Buffer> {
    await this.written;
    return Buffer.concat(this.digests);
  }

  async publish(): Promise<void> {
    await this.written;
    this.ask(() => {
      fsyncSync(this.file);
      renameSync(this.draft, this.target);
    });
  }

  async close(): Promise<void> {
    await this.written.catch(() => {});
    closeSync(this.file);
    rmSync(this.draft, { force: true });
  }

  private append(...pieces: Uint8Array[]): void {
    for (const piece of pieces) this.ask(() => writeFileSync(this.file, piece));
  }

  private ask<T>(action: () => T): T {
    return askHost(`write ${this.path}`, action);
  }
}

export interface Frames {
  readonly values: unknown[];
  /** Those of every frame but the last. */
  readonly digests: Buffer;
}

export function damaged(path: string, { name }: Format, how: string): UserError {
  return new UserError(`the ${name} ${path} is ${how}.\nCopy it again, or make a new one.`);
}

interface Packed {
  readonly digest: Buffer;
  readonly packed: Buffer;
}

class TooLarge extends Error {}

/** A few at a time, on other threads. A machine needs as much memory again as its frames take. */
async function unpackAll(frames: readonly Packed[]): Promise<unknown[]> {
  const values: unknown[] = [];
  const queue = frames.entries();
  let room = Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2;
  async function work(): Promise<void> {
    for (const [index, { digest, packed }] of queue) {
      if (!digestOf(packed).equals(digest)) throw new Error("a checksum is wrong");
      const chunks: Buffer[] = [];
      for await (const chunk of createInflate({ chunkSize: Math.min(4 * MiB, 64 * (packed.length + 1)) }).end(packed)) {
        room -= chunk.length;
        if (room < 0) throw new TooLarge();
        chunks.push(chunk);
      }
      values[index] = decodeValue(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
    }
  }
  await Promise.all(Array.from({ length: UNPACKERS }, work));
  return values;
}

/** Reads the frames that are whole. The caller knows by the last of them whether any are missing. */
export async function readFrames(path: string, format: Format): Promise<Frames> {
  const { name, magic } = format;
  if (!askHost(`read ${path}`, () => statSync(path)).isFile()) throw new UserError(`${path} is not a regular file.`);
  const bytes = askHost(`read ${path}`, () => readFileSync(path));
  if (!magic.startsWith(bytes.toString("latin1", 0, MAGIC_BYTES))) {
    throw new UserError(`${path} is not a ${name}, or its start is damaged.`);
  }
  if (bytes.length < HEADER_BYTES) throw damaged(path, format, "truncated");
  const version = bytes.readUInt32LE(MAGIC_BYTES);
  if (version > format.version) {
    throw new UserError(
      `${path} is a ${name} of version ${version}, which is newer than the ${format.version} that this program reads.\nUpgrade gxemul-ts.`,
    );
  }
  if (version === 0) throw damaged(path, format, "corrupted");

  const frames: Packed[] = [];
  for (let at = HEADER_BYTES; at + FRAME_HEADER_BYTES <= bytes.length; ) {
    const start = at + FRAME_HEADER_BYTES;
    at = start + bytes.readUInt32LE(at);
    if (at > bytes.length) break;
    frames.push({ digest: bytes.subarray(start - DIGEST_BYTES, start), packed: bytes.subarray(start, at) });
  }
  const values = await unpackAll(frames).catch((error: Error) => {
    if (!(error instanceof TooLarge)) throw damaged(path, format, `corrupted: ${error.message}`);
    throw new UserError(`the ${name} ${path} unpacks to more than half of this host's memory.\nUse a larger host.`);
  });
  return { values, digests: Buffer.concat(frames.slice(0, -1).map(({ digest }) => digest)) };
}

/** Runs `use` on what a file held. Checksums do not stop someone from making a file whose contents are nonsense. */
export function trusting<T>(path: string, format: Format, use: () => T): T {
  try {
    return use();
  } catch (error) {
    throw error instanceof UserError ? error : damaged(path, format, `malformed: ${(error as Error).message}`);
  }
}
