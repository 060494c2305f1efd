import type { Log } from "../../core/log.ts";
import type { NetworkLink } from "../../core/network.ts";
import { defineState } from "../../core/state.ts";
import { Verified, verify } from "../net/checked-frame.ts";
import { DeviceId, Virtio, type VirtioDevice } from "./core.ts";
import type { Request } from "./queue.ts";

enum Feature {
  GuestChecksum = 1 << 1,
  Mac = 1 << 5,
  Status = 1 << 16,
}

enum Queue {
  Receive,
  Transmit,
}

const S_LINK_UP = 1;
const HDR_F_DATA_VALID = 2;
/** Only the flags vary. The last field, num_buffers, is one that the legacy interface lacks. */
const HEADER = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0];
const LEGACY_HEADER_LENGTH = 10;
const LONGEST_FRAME = 16_384;

/** A virtio network card (Virtio 1.2, section 5.1). A frame for which there is no buffer waits for one. */
export class VirtioNet implements VirtioDevice {
  readonly state = defineState(1, {});
  readonly virtio: Virtio;
  private readonly modernHeader = Buffer.from(HEADER);
  private readonly legacyHeader = this.modernHeader.subarray(0, LEGACY_HEADER_LENGTH);

  constructor(
    private readonly link: NetworkLink,
    log: Log,
  ) {
    const config = Uint8Array.of(...link.mac, S_LINK_UP, 0);
    this.virtio = new Virtio(
      {
        id: DeviceId.Network,
        queues: 2,
        features: Feature.GuestChecksum | Feature.Mac | Feature.Status,
        config: () => config,
        notified: (queue, index) =>
          index === Queue.Transmit
            ? queue.serve((request) => this.transmit(request))
            : queue.serve((request) => this.receive(request), link.available),
      },
      log,
    );
    link.onFrame(() => {
      if (this.virtio.running) this.virtio.notify(Queue.Receive);
      else link.receive();
    });
  }

  private get header(): Uint8Array {
    return this.virtio.modern ? this.modernHeader : this.legacyHeader;
  }

  private transmit({ readable }: Request): number {
    const length = readable.length - this.header.length;
    if (length > 0 && length <= LONGEST_FRAME) {
      const frame = Buffer.allocUnsafe(length);
      readable.read(this.header.length, frame);
      this.link.send(frame);
    }
    return 0;
  }

  private receive({ writable }: Request): number | undefined {
    const { header, link } = this;
    for (let frame = link.receive(); frame; frame = link.receive()) {
      if (header.length + frame.length > writable.length) continue;
      const isValid = this.virtio.negotiated(Feature.GuestChecksum) && verify(frame) === Verified.Transport;
      header[0] = isValid ? HDR_F_DATA_VALID : 0;
      return writable.write(0, header) + writable.write(header.length, frame);
    }
    return undefined;
  }
}
