import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { UserError } from "../core/errors.ts";
import { hostReason } from "../core/host-error.ts";
import { type Endpoint, LOOPBACK } from "../core/network.ts";
import type { Switch } from "./switch.ts";

const MOST_UNSENT = 1024;

async function resolve({ host, port }: Endpoint): Promise<Endpoint> {
  const { address } = await lookup(host, 4).catch(() => {
    throw new UserError(`cannot find the host ${host}.\nCheck its name, or give its address.`);
  });
  return { host: address, port };
}

/** Joins a switch to other emulators: each UDP datagram is one frame. Returns the way to close the link. */
export async function openUdpLink(hub: Switch, local: Endpoint | undefined, others: Endpoint[]): Promise<() => void> {
  const remotes = await Promise.all(others.map(resolve));
  const { host, port } = await resolve(local ?? { host: LOOPBACK, port: 0 });
  const far = remotes.find((remote) => !remote.host.startsWith("127."));
  if (far && host.startsWith("127.")) {
    throw new UserError(
      `${far.host} cannot be reached from loopback.\nName an address in local_port, as "0.0.0.0:15000".`,
    );
  }
  const socket = createSocket("udp4");
  try {
    await once(socket.bind(port, host), "listening");
  } catch (error) {
    socket.close();
    throw new UserError(`cannot listen on UDP port ${port}: ${hostReason(error)}.\nChoose another local_port.`);
  }
  let unsent = 0;
  const deliver = (frame: Uint8Array): void => {
    if (unsent >= MOST_UNSENT) return;
    unsent += remotes.length;
    for (const remote of remotes) socket.send(frame, remote.port, remote.host, () => unsent--);
  };
  const send = hub.connect(deliver, { isolated: true });
  if (local) socket.on("message", (frame) => send(new Uint8Array(frame)));
  // The other emulator may not have started yet, and frames are allowed to get lost.
  socket.on("error", () => {});
  return () => socket.close();
}
