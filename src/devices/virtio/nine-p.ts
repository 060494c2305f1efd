import { MiB } from "../../core/bits.ts";
import type { FileServer } from "../../core/file-server.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { DeviceId, Virtio, type VirtioDevice } from "./core.ts";
import type { Request } from "./queue.ts";

const F_MOUNT_TAG = 1;
const TAG = "share";
const LONGEST_MESSAGE = MiB;

/** The virtio transport of 9P: each request holds a message, and room for its reply. */
export class VirtioNineP implements VirtioDevice {
  readonly state = defineState(1, {});
  readonly virtio: Virtio;

  constructor(
    private readonly server: FileServer,
    log: Log,
  ) {
    const config = Uint8Array.of(TAG.length, 0, ...new TextEncoder().encode(TAG));
    this.virtio = new Virtio(
      {
        id: DeviceId.NineP,
        queues: 1,
        features: F_MOUNT_TAG,
        config: () => config,
        notified: (queue) => queue.serve((request) => this.answer(request)),
        reset: () => server.reset(),
      },
      log,
    );
  }

  private answer({ readable, writable }: Request): number {
    const message = Buffer.allocUnsafe(Math.min(readable.length, LONGEST_MESSAGE));
    readable.read(0, message);
    return writable.write(0, this.server.answer(message, Math.min(writable.length, LONGEST_MESSAGE)));
  }
}

/** The device for a machine's shared folder, if it has one. */
export function sharedFolders({ share, log }: { readonly share?: FileServer; readonly log: Log }): VirtioNineP[] {
  return share ? [new VirtioNineP(share, log)] : [];
}
