/** Where the guests' network meets the host's: forwarded ports, and the way out. */
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import dns from "node:dns";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, isIPv6, type Server, type Socket } from "node:net";
import { UserError } from "../core/errors.ts";
import { hostReason } from "../core/host-error.ts";
import { type Endpoint, formatAddress, LOOPBACK, type Subnet } from "./addresses.ts";
import type { Gateway } from "./gateway.ts";
import { type Flow, keyOf, LONGEST_PAYLOAD } from "./packets.ts";
import { Recent } from "./recent.ts";
import type { TcpRelay } from "./tcp-relay.ts";

const DNS_PORT = 53;
const MOST_UDP_FLOWS = 128;
const MOST_UNSENT = 256;
const TCP_OPTIONS = { allowHalfOpen: true, noDelay: true };
/** "This network", loopback, link-local, and multicast and above (RFC 6890). */
const NEVER_ROUTED = /^(0|127|169\.254|22[4-9]|2[3-5]\d)\./;

export interface Permissions {
  readonly nat: boolean;
  /** The host's loopback ports that appear at the gateway's address. */
  readonly hostPorts: readonly number[];
}

function nameServer(): Endpoint | undefined {
  const [server] = dns.getServers();
  if (server === undefined || isIPv6(server)) return server ? { host: server, port: DNS_PORT } : undefined;
  const [, host, port = DNS_PORT] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(server) ?? [];
  return { host, port: Number(port) };
}

/** Where a guest's traffic really goes, if it may go anywhere. */
export function route({ peer, peerPort: port }: Flow, subnet: Subnet, allowed: Permissions): Endpoint | undefined {
  if (port === 0) return undefined;
  if (peer === subnet.gateway) {
    if (allowed.hostPorts.includes(port)) return { host: LOOPBACK, port };
    return allowed.nat && port === DNS_PORT ? nameServer() : undefined;
  }
  const host = formatAddress(peer);
  const isInside = peer >= subnet.base && peer <= subnet.broadcast;
  return allowed.nat && !isInside && !NEVER_ROUTED.test(host) ? { host, port } : undefined;
}

/** Lets guests out as far as they are allowed. Returns the way to close their UDP sockets. */
export function openWayOut(gateway: Gateway, tcp: TcpRelay, allowed: Permissions): () => void {
  tcp.dial = (flow) => {
    const target = route(flow, gateway.subnet, allowed);
    return target && connect({ ...target, ...TCP_OPTIONS });
  };

  const sockets = new Recent<string, { socket: UdpSocket; unsent: number }>(MOST_UDP_FLOWS, ({ socket }) =>
    socket.close(),
  );
  const open = (flow: Flow, { host, port }: Endpoint): UdpSocket =>
    createSocket(isIPv6(host) ? "udp6" : "udp4")
      .on("error", () => {})
      .on("message", (data, from) => {
        const isAnswer = from.address === host && from.port === port;
        if (isAnswer && data.length <= LONGEST_PAYLOAD - 8) gateway.sendUdp(flow, data);
      })
      .bind(0, host.startsWith("127.") ? LOOPBACK : undefined);
  gateway.otherUdp = (flow, data) => {
    const target = route(flow, gateway.subnet, allowed);
    if (!target) return;
    const entry = sockets.get(keyOf(flow)) ?? { socket: open(flow, target), unsent: 0 };
    sockets.set(keyOf(flow), entry);
    if (entry.unsent >= MOST_UNSENT) return;
    entry.unsent++;
    entry.socket.send(data, target.port, target.host, () => entry.unsent--);
  };
  return () => {
    for (const { socket } of sockets.values()) socket.close();
  };
}

/** Listens for connections to forward. Port 0 stands for any free one. */
export async function listen(
  at: Endpoint,
  accept: (socket: Socket) => void,
): Promise<{ server: Server; port: number }> {
  const server = createServer(TCP_OPTIONS, accept);
  try {
    await once(server.listen(at.port, at.host), "listening");
  } catch (error) {
    throw new UserError(
      `cannot forward port ${at.port}: ${hostReason(error)}.\nChoose another, or 0 for any free one.`,
    );
  }
  server.on("error", () => {});
  return { server, port: (server.address() as AddressInfo).port };
}
