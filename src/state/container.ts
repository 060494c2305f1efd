/** The file that snapshots and recordings are kept in: a header, then compressed frames with checksums. */
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { totalmem } from "node:os";
import { promisify } from "node:util";
import { constants, createInflate, deflate, deflateSync } from "node:zlib";
import { KiB, MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { askHost } from "../core/host-error.ts";
import type { Draft } from "../files/draft.ts";
import type { Output } from "../files/output.ts";
import { declaredLength, decodeValue, encodeValue } from "./values.ts";

export interface Format {
  readonly name: string;
  /** For the guard of files. */
  readonly role: string;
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
/** A frame that unpacks to more is asked how long it means to be. */
const LARGE_FRAME = 32 * MiB;

interface End {
  readonly kind: "end";
  /** Of the other frames' digests, so that none can be lost, repeated or moved. Some files lack it. */
  readonly checksum?: string;
}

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
  private readonly draft: Draft;
  private readonly digests: Buffer[] = [];
  private written: Promise<void>;

  constructor(
    private readonly output: Output,
    { magic, version }: Format,
  ) {
    this.draft = output.draft();
    this.written = Promise.resolve().then(() => this.append(Buffer.from(magic), word(version)));
  }

  /** `value` is copied at once. A failure is reported by `publish`. */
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

  /** Adds the last frame. `fieldsOf` is given the digests of the others. */
  async publish(fieldsOf: (digests: Buffer) => object): Promise<void> {
    await this.written;
    const digests = Buffer.concat(this.digests);
    this.add({ kind: "end", ...fieldsOf(digests), checksum: digestOf(digests).toString("hex") } satisfies End);
    await this.written;
    this.output.publish(this.draft);
  }

  async close(): Promise<void> {
    await this.written.catch(() => {});
    this.draft.close();
  }

  private append(...pieces: Uint8Array[]): void {
    for (const piece of pieces) this.output.ask(() => writeFileSync(this.draft.descriptor, piece));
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
  readonly read: () => Buffer;
}

class TooLarge extends Error {}

/** A few at a time, on other threads. A machine needs as much memory again as its frames take. */
async function unpackAll(frames: readonly Packed[]): Promise<unknown[]> {
  const values: unknown[] = [];
  const queue = frames.entries();
  let room = Math.min(totalmem(), process.constrainedMemory() || Infinity) / 2;

  async function unpack(packed: Buffer): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let length = 0;
    let declared: number | undefined;
    for await (const chunk of createInflate({ chunkSize: Math.min(4 * MiB, 64 * (packed.length + 1)) }).end(packed)) {
      chunks.push(chunk);
      length += chunk.length;
      room -= chunk.length;
      if (length >= LARGE_FRAME && length - chunk.length < LARGE_FRAME)
        declared = declaredLength(Buffer.concat(chunks));
      if (room < Math.max(0, (declared ?? 0) - length)) throw new TooLarge();
      if (length > (declared ?? Infinity)) throw new Error("a frame is longer than it says");
    }
    return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
  }

  async function work(): Promise<void> {
    for (const [index, { digest, read }] of queue) {
      const packed = read();
      if (!digestOf(packed).equals(digest)) throw new Error("a checksum is wrong");
      values[index] = decodeValue(await unpack(packed));
    }
  }
  // The file is closed afterwards, so none may still be reading it.
  const results = await Promise.allSettled(Array.from({ length: UNPACKERS }, work));
  for (const result of results) if (result.status === "rejected") throw result.reason;
  return values;
}

function checkHeader(header: Buffer, path: string, format: Format): void {
  const { name, magic } = format;
  if (!magic.startsWith(header.toString("latin1", 0, MAGIC_BYTES))) {
    throw new UserError(`${path} is not a ${name}, or its start is damaged.`);
  }
  if (header.length < HEADER_BYTES) throw damaged(path, format, "truncated");
  const version = header.readUInt32LE(MAGIC_BYTES);
  if (version > format.version) {
    throw new UserError(
      `${path} is a ${name} of version ${version}, which is newer than the ${format.version} that this program reads.\nUpgrade gxemul-ts.`,
    );
  }
  if (version === 0) throw damaged(path, format, "corrupted");
}

/** Reads the frames that are whole. The caller knows by the last of them whether any are missing. */
export async function readFrames(path: string, format: Format): Promise<Frames> {
  const status = askHost(`read ${path}`, () => statSync(path));
  if (!status.isFile()) throw new UserError(`${path} is not a regular file.`);
  const file = askHost(`read ${path}`, () => openSync(path, "r"));
  const readAt = (position: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(
      0,
      askHost(`read ${path}`, () => readSync(file, bytes, 0, length, position)),
    );
  };
  try {
    checkHeader(readAt(0, HEADER_BYTES), path, format);
    return await framesIn(readAt, status.size, path, format);
  } finally {
    closeSync(file);
  }
}

async function framesIn(
  readAt: (position: number, length: number) => Buffer,
  size: number,
  path: string,
  format: Format,
): Promise<Frames> {
  const frames: Packed[] = [];
  let at = HEADER_BYTES;
  while (at + FRAME_HEADER_BYTES <= size) {
    const header = readAt(at, FRAME_HEADER_BYTES);
    const start = at + FRAME_HEADER_BYTES;
    const length = header.readUInt32LE();
    // A host that loses power can leave zeros where the last frames were to be.
    if (length === 0 || start + length > size) break;
    frames.push({ digest: header.subarray(-DIGEST_BYTES), read: () => readAt(start, length) });
    at = start + length;
  }
  const values = await unpackAll(frames).catch((error: Error) => {
    if (!(error instanceof TooLarge)) throw damaged(path, format, `corrupted: ${error.message}`);
    throw new UserError(
      `the ${format.name} ${path} unpacks to more than half of this host's memory.\nUse a larger host.`,
    );
  });
  const digests = Buffer.concat(frames.slice(0, -1).map(({ digest }) => digest));
  const end = values.find((value) => (value as End | undefined)?.kind === "end") as End | undefined;
  if (end && (end !== values.at(-1) || at !== size)) throw damaged(path, format, "corrupted: it goes on past its end");
  if (end?.checksum !== undefined && end.checksum !== digestOf(digests).toString("hex")) {
    throw damaged(path, format, "corrupted: frames are missing or out of order");
  }
  return { values, digests };
}

/** Runs `use` on what a file held. Checksums do not stop someone from making a file whose contents are nonsense. */
export function trusting<T>(path: string, format: Format, use: () => T): T {
  try {
    return use();
  } catch (error) {
    throw error instanceof UserError ? error : damaged(path, format, `malformed: ${(error as Error).message}`);
  }
}
