import { UserError } from "../core/errors.ts";
import type { Guest } from "../session/guest.ts";
import { forwardedPorts } from "../session/network/forwarded.ts";

export interface NetworkMethods {
  /** The host's port that `forward` leads to a port of the guest. */
  forwardedPort(guestPort: number): number;
}

export function networkMethods(guest: Guest): NetworkMethods {
  return {
    forwardedPort(guestPort) {
      const port = forwardedPorts.get(guest)?.get(guestPort);
      if (port !== undefined) return port;
      throw new UserError(`port ${guestPort} is not forwarded.\nAdd forward: ["0:${guestPort}"] to the spec.`);
    },
  };
}
