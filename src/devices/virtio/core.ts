/** What all virtio devices have in common, whatever their transport (Virtio 1.2, chapter 2). */
import { Bus } from "../../core/bus.ts";
import { type InterruptLine, unconnected } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState, resetState, type Stateful } from "../../core/state.ts";
import { newQueueState, type QueueOwner, type QueueState, Virtqueue } from "./queue.ts";

export enum DeviceId {
  Network = 1,
  Block = 2,
  Entropy = 4,
  NineP = 9,
  Input = 18,
}

export enum Status {
  DriverOk = 4,
  FeaturesOk = 8,
  NeedsReset = 64,
}

export enum Cause {
  UsedBuffer = 1,
  Configuration = 2,
}

const F_INDIRECT_DESC = 1 << 28;
/** In the second word of features. */
const F_VERSION_1 = 1;

/** A device of one type. A board adds it, its `virtio`, and a transport for it. */
export interface VirtioDevice extends Stateful {
  readonly virtio: Virtio;
}

export interface VirtioDescription {
  readonly id: DeviceId;
  readonly queues: number;
  /** Those of the device's type, among the first 32. */
  readonly features?: number;
  /** The configuration space as it now stands. */
  config?(): Uint8Array;
  writeConfig?(offset: number, byte: number): void;
  /** The driver has added to a queue. It also runs for each queue when the driver becomes ready. */
  notified(queue: Virtqueue, index: number): void;
  /** The driver has reset the device. */
  reset?(): void;
}

/** The status, features and queues of one device. Its methods are what a transport's registers do. */
export class Virtio implements Stateful, QueueOwner {
  readonly state;
  readonly queues: readonly Virtqueue[];
  dma = new Bus();
  private irq = unconnected;

  constructor(
    readonly description: VirtioDescription,
    private readonly log: Log,
  ) {
    this.state = defineState(1, {
      status: 0,
      causes: 0,
      deviceFeaturesSelect: 0,
      driverFeaturesSelect: 0,
      driverFeatures: new Uint32Array(2),
      queueSelect: 0,
      queues: Array.from({ length: description.queues }, newQueueState),
    });
    this.queues = this.state.queues.map((queue) => new Virtqueue(queue, this));
  }

  get running(): boolean {
    return (this.state.status & (Status.DriverOk | Status.NeedsReset)) === Status.DriverOk;
  }

  get selectedQueue(): QueueState | undefined {
    return this.state.queues[this.state.queueSelect];
  }

  /** Whether the driver follows Virtio 1.0 or later, rather than the legacy interface. */
  get modern(): boolean {
    return (this.state.driverFeatures[1] & F_VERSION_1) !== 0;
  }

  connect(dma: Bus, irq: InterruptLine): void {
    this.dma = dma;
    this.irq = irq;
  }

  deviceFeatures(word = this.state.deviceFeaturesSelect): number {
    return [(this.description.features ?? 0) | F_INDIRECT_DESC, F_VERSION_1][word] ?? 0;
  }

  setDriverFeatures(features: number): void {
    const { driverFeatures, driverFeaturesSelect } = this.state;
    if (driverFeaturesSelect < driverFeatures.length) driverFeatures[driverFeaturesSelect] = features;
  }

  negotiated(feature: number): boolean {
    return (this.state.driverFeatures[0] & feature) !== 0;
  }

  setStatus(status: number): void {
    const { state } = this;
    if (status === 0) {
      resetState(this);
      this.irq.set(false);
      this.description.reset?.();
      return;
    }
    const wasRunning = this.running;
    const unknown = state.driverFeatures.some((features, word) => features & ~this.deviceFeatures(word));
    state.status = (status & 0xff & ~(unknown ? Status.FeaturesOk : 0)) | (state.status & Status.NeedsReset);
    if (!wasRunning) for (const index of this.queues.keys()) this.notify(index);
  }

  notify(index: number): void {
    if (this.running && index < this.queues.length) this.description.notified(this.queues[index], index);
  }

  readConfig(offset: number, size: number): number {
    const bytes = this.description.config?.().subarray(offset, offset + size) ?? [];
    return [...bytes].reduceRight((high, byte) => high * 256 + byte, 0);
  }

  writeConfig(offset: number, size: number, value: number): void {
    for (let i = 0; i < size; i++) this.description.writeConfig?.(offset + i, (value >>> (8 * i)) & 0xff);
  }

  acknowledge(causes: number): void {
    this.setCauses(this.state.causes & ~causes);
  }

  buffersUsed(): void {
    this.setCauses(this.state.causes | Cause.UsedBuffer);
  }

  fail(reason: string): void {
    this.log.unsupported(`a virtio driver gave ${reason}`);
    this.state.status |= Status.NeedsReset;
    this.setCauses(this.state.causes | Cause.Configuration);
  }

  private setCauses(causes: number): void {
    this.state.causes = causes;
    this.irq.set(causes !== 0);
  }
}
