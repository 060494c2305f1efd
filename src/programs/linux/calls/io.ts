/** Reading and writing. */
import { KiB } from "../../../core/bits.ts";
import { errorName, fail } from "../../errno.ts";
import type { OpenFile } from "../files/file.ts";
import { HostFile, Whence } from "../files/host-file.ts";
import { Origin } from "../signals.ts";
import { accepted, type Caller, type Calls, call, type Wait } from "./call.ts";

const MOST_VECTORS = 1024;
/** A write goes to its file in pieces of this size, so that a writer that waits holds no copy of the rest. */
const PIECE = 64 * KiB;

type Vector = readonly [address: number, length: number];

/** What one call asks for, beyond what its file was opened with. */
export interface Transfer {
  readonly position?: number;
  readonly nonBlocking?: boolean;
  /** Whether a broken pipe is only an error. */
  readonly noSignal?: boolean;
}

export function fileOf({ process }: Caller, descriptor: number): OpenFile {
  return process.descriptors.get(descriptor).file;
}

function hostFileOf(caller: Caller, descriptor: number): HostFile {
  const file = fileOf(caller, descriptor);
  return file instanceof HostFile ? file : fail("EINVAL");
}

function vectorsAt({ memory, abi }: Caller, address: number, count: number): Vector[] {
  if (count < 0 || count > MOST_VECTORS) fail("EINVAL");
  return Array.from(
    { length: count },
    (_, index) => memory.unpack(address + 2 * abi.wordSize * index, "ww") as unknown as Vector,
  );
}

function totalOf(vectors: readonly Vector[]): number {
  return vectors.reduce((sum, [, length]) => sum + (length < 0 ? fail("EINVAL") : length), 0);
}

/** The parts of some vectors that hold `length` bytes from `offset` on. */
function partOf(vectors: readonly Vector[], offset: number, length: number): Vector[] {
  let start = 0;
  return vectors.flatMap(([address, size]) => {
    const from = Math.max(offset - start, 0);
    const to = Math.min(offset + length - start, size);
    start += size;
    return from < to ? [[address + from, to - from] as const] : [];
  });
}

function checkPosition(file: OpenFile, position: number | undefined): void {
  if (position === undefined) return;
  file.seek(0, Whence.Current);
  if (position < 0) fail("EINVAL");
}

export function read(caller: Caller, descriptor: number, vectors: readonly Vector[], transfer: Transfer = {}): Wait {
  const { position, nonBlocking } = transfer;
  const { memory } = caller;
  const file = fileOf(caller, descriptor);
  const total = Math.min(totalOf(vectors), memory.space.pages.ram.size);
  if (!file.readable) fail("EBADF");
  file.transfers++;
  checkPosition(file, position);
  const attempt = (): number | undefined => {
    const data = total === 0 ? new Uint8Array() : file.read(total, position);
    if (!data) return file.nonBlocking || nonBlocking ? fail("EAGAIN") : undefined;
    let done = 0;
    for (const [address, length] of partOf(vectors, 0, data.length)) {
      memory.write(address, data.subarray(done, done + length));
      done += length;
    }
    return done;
  };
  return { attempt, restarts: true };
}

export function write(caller: Caller, descriptor: number, vectors: readonly Vector[], transfer: Transfer = {}): Wait {
  const { position, nonBlocking, noSignal } = transfer;
  const { memory, kernel, thread, process } = caller;
  const file = fileOf(caller, descriptor);
  const total = Math.min(totalOf(vectors), memory.space.pages.ram.size);
  if (!file.writable) fail("EBADF");
  file.transfers++;
  checkPosition(file, position);
  const writePiece = (): number => {
    const pieces = partOf(vectors, wait.done, Math.min(PIECE, total - wait.done)).map((vector) =>
      memory.read(...vector),
    );
    return file.write(
      pieces.length === 1 ? pieces[0] : Buffer.concat(pieces),
      position === undefined ? undefined : position + wait.done,
    );
  };
  const attempt = (): number | undefined => {
    try {
      while (wait.done < total && !kernel.run.ending) {
        const count = writePiece();
        if (count === 0) return file.nonBlocking || nonBlocking ? fail("EAGAIN") : undefined;
        wait.done += count;
      }
    } catch (thrown) {
      const broken = errorName(thrown) === "EPIPE";
      if (broken && !noSignal)
        kernel.signals.send(thread, { signal: kernel.signals.named("PIPE"), code: Origin.User, sender: process.id });
      if (wait.done === 0) throw thrown;
    }
    return wait.done;
  };
  // The count is in the wait, where a checkpoint finds it.
  const wait = { done: 0, attempt, restarts: true, interrupted: (): number | undefined => wait.done || undefined };
  return wait;
}

/** `preadv` and `pwritev` take the two halves of a position in plain order. */
function joinHalves({ abi }: Caller, low: number, high: number): number {
  return abi.wordSize === 8 ? low : (high | 0) * 2 ** 32 + low;
}

function extend(caller: Caller, descriptor: number, mode: number, offset: number, length: number): void {
  const file = hostFileOf(caller, descriptor);
  if (mode !== 0) fail("ENOTSUP");
  file.truncate(Math.max(file.status().size, offset + length));
}

export const ioCalls: Calls = {
  read: call("ipu", (c, fd, address, length) => read(c, fd, [[address, length]])),
  write: call("ibu", (c, fd, address, length) => write(c, fd, [[address, length]])),
  readv: call("ipi", (c, fd, vectors, count) => read(c, fd, vectorsAt(c, vectors, count))),
  writev: call("ipi", (c, fd, vectors, count) => write(c, fd, vectorsAt(c, vectors, count))),
  pread64: call("ipuq", (c, fd, address, length, position) => read(c, fd, [[address, length]], { position })),
  pwrite64: call("ibuq", (c, fd, address, length, position) => write(c, fd, [[address, length]], { position })),
  preadv: call("ipiuu", (c, fd, vectors, count, low, high) =>
    read(c, fd, vectorsAt(c, vectors, count), { position: joinHalves(c, low, high) }),
  ),
  pwritev: call("ipiuu", (c, fd, vectors, count, low, high) =>
    write(c, fd, vectorsAt(c, vectors, count), { position: joinHalves(c, low, high) }),
  ),
  lseek: call("ili", (c, fd, offset, whence) => fileOf(c, fd).seek(offset, whence)),
  _llseek: call("iuupi", (c, fd, high, low, result, whence) => {
    c.memory.pack(result, "q", [fileOf(c, fd).seek(joinHalves(c, low, high), whence)]);
  }),
  ftruncate: call("il", (c, fd, size) => hostFileOf(c, fd).truncate(size)),
  ftruncate64: call("iq", (c, fd, size) => hostFileOf(c, fd).truncate(size)),
  fallocate: call("iiqq", extend),
  // Callers fall back to `read` and `write`, as they must for the many files that Linux refuses too.
  sendfile: call("iipu", () => fail("EINVAL")),
  sendfile64: call("iipu", () => fail("EINVAL")),
  fsync: call("i", (c, fd) => void fileOf(c, fd)),
  fdatasync: call("i", (c, fd) => void fileOf(c, fd)),
  flock: call("ii", (c, fd) => void fileOf(c, fd)),
  syncfs: call("i", (c, fd) => void fileOf(c, fd)),
  sync: accepted(""),
  fadvise64: accepted("i"),
};
