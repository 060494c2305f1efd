import type { Entropy } from "../../core/entropy.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { DeviceId, Virtio, type VirtioDevice } from "./core.ts";
import type { Request } from "./queue.ts";

const MOST_AT_ONCE = 4096;

/** A virtio entropy device (Virtio 1.2, section 5.4). */
export class VirtioEntropy implements VirtioDevice {
  readonly state = defineState(1, {});
  readonly virtio: Virtio;

  constructor(random: Pick<Entropy, "fill">, log: Log) {
    const fill = ({ writable }: Request): number => {
      const bytes = new Uint8Array(Math.min(writable.length, MOST_AT_ONCE));
      random.fill(bytes);
      return writable.write(0, bytes);
    };
    this.virtio = new Virtio({ id: DeviceId.Entropy, queues: 1, notified: (queue) => queue.serve(fill) }, log);
  }
}
