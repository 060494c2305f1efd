/** Split virtqueues (Virtio 1.2, section 2.7). */
import type { Bus } from "../../core/bus.ts";

export const MAX_QUEUE_SIZE = 256;
const DESCRIPTOR_SIZE = 16;
const AVAIL_F_NO_INTERRUPT = 1;

enum DescriptorFlag {
  Next = 1,
  Write = 2,
  Indirect = 4,
}

/** What a transport sets. The three areas are physical addresses. */
export function newQueueState() {
  return {
    size: MAX_QUEUE_SIZE,
    ready: false as boolean,
    descriptors: 0,
    available: 0,
    used: 0,
    taken: 0,
    returned: 0,
  };
}
export type QueueState = ReturnType<typeof newQueueState>;

/** Pieces of guest memory, all known to exist, taken as one run of bytes. */
export class Buffers {
  /** The guest chooses it, and it can be far more than all of RAM. */
  length = 0;
  private readonly pieces: { address: number; length: number }[] = [];

  constructor(private readonly dma: Bus) {}

  add(address: number, length: number): boolean {
    this.pieces.push({ address, length });
    this.length += length;
    return this.dma.isMemory(address, length);
  }

  /** Returns how many bytes there were to read. */
  read(offset: number, into: Uint8Array): number {
    return this.each(offset, into, (address, part) => this.dma.readBytes(address, part));
  }

  /** Returns how many bytes fitted. */
  write(offset: number, data: Uint8Array): number {
    return this.each(offset, data, (address, part) => this.dma.writeBytes(address, part));
  }

  private each(offset: number, bytes: Uint8Array, copy: (address: number, part: Uint8Array) => void): number {
    let skip = offset;
    let done = 0;
    for (const { address, length } of this.pieces) {
      const count = Math.min(length - skip, bytes.length - done);
      if (count > 0) {
        copy(address + skip, count === bytes.length ? bytes : bytes.subarray(done, done + count));
        done += count;
      }
      skip = Math.max(0, skip - length);
    }
    return done;
  }
}

/** One chain of descriptors. */
export interface Request {
  readonly readable: Buffers;
  readonly writable: Buffers;
}

/** The device that a queue belongs to. */
export interface QueueOwner {
  readonly dma: Bus;
  readonly running: boolean;
  buffersUsed(): void;
  /** The driver has broken the rules, and gets no more service until it resets the device. */
  fail(reason: string): void;
}

export class Virtqueue {
  private readonly bytes = new Uint8Array(DESCRIPTOR_SIZE);
  private readonly descriptor = new DataView(this.bytes.buffer);

  constructor(
    readonly state: QueueState,
    private readonly owner: QueueOwner,
  ) {}

  /**
   * Hands the waiting requests, up to `most`, to `handle`, which returns how many bytes it wrote, or `undefined` to leave that
   * request and the rest for later. No request outlives the call, so a device has none to save.
   */
  serve(handle: (request: Request) => number | undefined, most = MAX_QUEUE_SIZE): void {
    const { state, owner } = this;
    const { dma } = owner;
    if (!state.ready || !owner.running || !this.checkRings()) return;
    const waiting = (dma.read(state.available + 2, 2) - state.taken) & 0xffff;
    if (waiting > state.size) {
      owner.fail("more requests than its queue holds");
      return;
    }
    let served = 0;
    for (; served < Math.min(waiting, most); served++) {
      const head = dma.read(state.available + 4 + 2 * (state.taken % state.size), 2);
      const request = this.follow(head);
      if (!request) owner.fail("a malformed chain of descriptors");
      const written = request && handle(request);
      if (written === undefined) break;
      const element = state.used + 4 + 8 * (state.returned % state.size);
      state.taken = (state.taken + 1) & 0xffff;
      state.returned = (state.returned + 1) & 0xffff;
      dma.write(element, 4, head);
      dma.write(element + 4, 4, written);
      dma.write(state.used + 2, 2, state.returned);
    }
    if (served > 0 && !(dma.read(state.available, 2) & AVAIL_F_NO_INTERRUPT)) owner.buffersUsed();
  }

  /** A ring that lay over a device's registers could make that device call itself. */
  private checkRings(): boolean {
    const { size, available, used } = this.state;
    const { dma } = this.owner;
    const sized = size > 0 && size <= MAX_QUEUE_SIZE && (size & (size - 1)) === 0;
    if (sized && dma.isMemory(available, 4 + 2 * size) && dma.isMemory(used, 4 + 8 * size)) return true;
    this.owner.fail("a queue of a wrong size, or outside memory");
    return false;
  }

  private follow(head: number): Request | undefined {
    const { dma } = this.owner;
    const request = { readable: new Buffers(dma), writable: new Buffers(dma) };
    const { bytes, descriptor } = this;
    let table = this.state.descriptors;
    let entries = this.state.size;
    let indirect = false;
    for (let index = head, left = MAX_QUEUE_SIZE + 1; left > 0; left--) {
      if (index >= entries || !dma.readBytes(table + DESCRIPTOR_SIZE * index, bytes)) return undefined;
      const address = descriptor.getUint32(0, true) + descriptor.getUint32(4, true) * 2 ** 32;
      const length = descriptor.getUint32(8, true);
      const flags = descriptor.getUint16(12, true);
      if (flags & DescriptorFlag.Indirect) {
        if (indirect) return undefined;
        table = address;
        entries = Math.floor(length / DESCRIPTOR_SIZE);
        index = 0;
        indirect = true;
        continue;
      }
      if (!(flags & DescriptorFlag.Write ? request.writable : request.readable).add(address, length)) return undefined;
      if (!(flags & DescriptorFlag.Next)) return request;
      index = descriptor.getUint16(14, true);
    }
    return undefined;
  }
}
