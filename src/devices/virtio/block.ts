import { MiB } from "../../core/bits.ts";
import { type Disk, SECTOR_SIZE } from "../../core/disk.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { DeviceId, Virtio, type VirtioDevice } from "./core.ts";
import { type Buffers, MAX_QUEUE_SIZE, type Request } from "./queue.ts";

enum Feature {
  SegMax = 1 << 2,
  ReadOnly = 1 << 5,
  BlockSize = 1 << 6,
  Flush = 1 << 9,
}

enum RequestType {
  In = 0,
  Out = 1,
  Flush = 4,
  GetId = 8,
}

enum Result {
  Ok,
  IoError,
  Unsupported,
}

const HEADER_SIZE = 16;
const ID_SIZE = 20;
const CHUNK = MiB;

/** A virtio block device (Virtio 1.2, section 5.2). A request is over by the time the driver has notified it. */
export class VirtioBlock implements VirtioDevice {
  readonly state = defineState(1, {});
  readonly virtio: Virtio;

  /** @param serial What the guest is told the disk is called. */
  constructor(
    private readonly disk: Disk,
    private readonly serial: string,
    private readonly log: Log,
  ) {
    const config = new DataView(new ArrayBuffer(24));
    config.setBigUint64(0, BigInt(disk.size / SECTOR_SIZE), true);
    config.setUint32(12, MAX_QUEUE_SIZE - 2, true);
    config.setUint32(20, SECTOR_SIZE, true);
    this.virtio = new Virtio(
      {
        id: DeviceId.Block,
        queues: 1,
        features: Feature.SegMax | Feature.BlockSize | Feature.Flush | (disk.readOnly ? Feature.ReadOnly : 0),
        config: () => new Uint8Array(config.buffer),
        notified: (queue) => queue.serve((request) => this.answer(request)),
      },
      log,
    );
  }

  private answer(request: Request): number | undefined {
    const { readable, writable } = request;
    const header = new Uint8Array(HEADER_SIZE);
    if (readable.read(0, header) < HEADER_SIZE || writable.length === 0) {
      this.virtio.fail("a block request with no header or no status");
      return undefined;
    }
    const view = new DataView(header.buffer);
    const result = this.carryOut(view.getUint32(0, true), Number(view.getBigUint64(8, true)) * SECTOR_SIZE, request);
    writable.write(writable.length - 1, Uint8Array.of(result));
    return writable.length;
  }

  private carryOut(type: RequestType, position: number, { readable, writable }: Request): Result {
    const resultOf = (succeeded: boolean): Result => (succeeded ? Result.Ok : Result.IoError);
    switch (type) {
      case RequestType.In:
        return resultOf(this.read(position, writable));
      case RequestType.Out:
        // A driver that cannot ask for a flush expects every write to last.
        return resultOf(this.write(position, readable) && (this.virtio.negotiated(Feature.Flush) || this.disk.flush()));
      case RequestType.Flush:
        return resultOf(this.disk.flush());
      case RequestType.GetId: {
        const id = new TextEncoder().encode(this.serial.padEnd(ID_SIZE, "\0"));
        writable.write(0, id.subarray(0, Math.min(ID_SIZE, writable.length - 1)));
        return Result.Ok;
      }
      default:
        this.log.unsupported(`virtio block request ${type}`);
        return Result.Unsupported;
    }
  }

  private read(position: number, into: Buffers): boolean {
    return this.inChunks(
      position,
      into.length - 1,
      (done, chunk) => this.disk.read(position + done, chunk) && into.write(done, chunk) > 0,
    );
  }

  private write(position: number, from: Buffers): boolean {
    const copy = (done: number, chunk: Uint8Array): boolean =>
      from.read(HEADER_SIZE + done, chunk) > 0 && this.disk.write(position + done, chunk);
    return !this.disk.readOnly && this.inChunks(position, from.length - HEADER_SIZE, copy);
  }

  private inChunks(position: number, length: number, copy: (done: number, chunk: Uint8Array) => boolean): boolean {
    if (length % SECTOR_SIZE !== 0 || position + length > this.disk.size) return false;
    const buffer = new Uint8Array(Math.min(length, CHUNK));
    for (let done = 0; done < length; done += CHUNK) if (!copy(done, buffer.subarray(0, length - done))) return false;
    return true;
  }
}
