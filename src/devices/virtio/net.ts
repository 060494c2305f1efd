import type { Log } from "../../core/log.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { DeviceId, Virtio, type VirtioDevice } from "./core.ts";
import type { Request } from "./queue.ts";

enum Feature {
  Mac = 1 << 5,
  Status = 1 << 16,
}

enum Queue {
  Receive,
  Transmit,
}

const S_LINK_UP = 1;
/** With no offloads, every field is zero but num_buffers, which the legacy interface lacks. */
const HEADER = Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0);
const LEGACY_HEADER = HEADER.subarray(0, 10);
const LONGEST_FRAME = 16_384;

/** A virtio network card (Virtio 1.2, section 5.1). A frame for which there is no buffer waits for one. */
export class VirtioNet implements VirtioDevice {
  readonly state = defineState(1, {});
  readonly virtio: Virtio;

  constructor(
    private readonly link: NetworkLink,
    log: Log,
  ) {
    const config = Uint8Array.of(...link.mac, S_LINK_UP, 0);
    this.virtio = new Virtio(
      {
        id: DeviceId.Network,
        queues: 2,
        features: Feature.Mac | Feature.Status,
        config: () => config,
        notified: (queue, index) =>
          queue.serve((request) => (index === Queue.Transmit ? this.transmit(request) : this.receive(request))),
      },
      log,
    );
    link.onFrame(() => {
      if (this.virtio.running) this.virtio.notify(Queue.Receive);
      else link.receive();
    });
  }

  private get header(): Uint8Array {
    return this.virtio.modern ? HEADER : LEGACY_HEADER;
  }

  private transmit({ readable }: Request): number {
    const length = readable.length - this.header.length;
    if (length > 0 && length <= LONGEST_FRAME) {
      const frame = new Uint8Array(length);
      readable.read(this.header.length, frame);
      this.link.send(frame);
    }
    return 0;
  }

  private receive({ writable }: Request): number | undefined {
    const { header, link } = this;
    for (let frame = link.receive(); frame; frame = link.receive()) {
      const fits = header.length + frame.length <= writable.length;
      if (fits) return writable.write(0, header) + writable.write(header.length, frame);
    }
    return undefined;
  }
}
