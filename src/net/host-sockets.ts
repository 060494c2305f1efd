/** Where the guests' network meets the host's: forwarded ports, and the way out. */
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import dns from "node:dns";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, isIPv6, type Server, type Socket } from "node:net";
import { UserError } from "../core/errors.ts";
import { hostCode, hostReason } from "../core/host-error.ts";
import { type Endpoint, LOOPBACK } from "../core/network.ts";
import { formatAddress, type Subnet } from "./addresses.ts";
import type { Gateway } from "./gateway.ts";
import { type Flow, keyOf, LONGEST_PAYLOAD, UDP_HEADER } from "./packets.ts";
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

/** The host's socket for one conversation. It is connected, so only its peer is heard, and a closed port too. */
class UdpFlow {
  private readonly socket: UdpSocket;
  private readonly connected: Promise<unknown>;
  private unsent = 0;
  private isClosed = false;
  private refuse = (): void => {};

  constructor({ host, port }: Endpoint, answer: (data: Buffer) => void) {
    this.socket = createSocket(isIPv6(host) ? "udp6" : "udp4")
      .on("error", (error) => this.failed(error))
      .on("message", (data) => data.length <= LONGEST_PAYLOAD - UDP_HEADER && answer(data))
      .bind(0, host.startsWith("127.") ? LOOPBACK : undefined);
    this.connected = new Promise((resolve) => this.socket.once("connect", resolve).connect(port, host));
  }

  send(data: Buffer, refuse: () => void): void {
    this.refuse = refuse;
    if (this.unsent >= MOST_UNSENT) return;
    this.unsent++;
    void this.connected.then(() => {
      if (this.isClosed) return;
      this.socket.send(data, (error) => {
        this.unsent--;
        this.failed(error);
      });
    });
  }

  close(): void {
    this.isClosed = true;
    this.socket.close();
  }

  private failed(error: unknown): void {
    if (hostCode(error ?? undefined) === "ECONNREFUSED") this.refuse();
  }
}

/** Lets guests out as far as they are allowed. Returns the way to close their UDP sockets. */
export function openWayOut(gateway: Gateway, tcp: TcpRelay, allowed: Permissions): () => void {
  tcp.dial = (flow) => {
    const target = route(flow, gateway.subnet, allowed);
    return target && connect({ ...target, ...TCP_OPTIONS });
  };

  const sockets = new Recent<string, UdpFlow>(MOST_UDP_FLOWS, (each) => each.close());
  gateway.otherUdp = (flow, data, refuse) => {
    const target = route(flow, gateway.subnet, allowed);
    if (!target) return false;
    const each = sockets.get(keyOf(flow)) ?? new UdpFlow(target, (answer) => gateway.sendUdp(flow, answer));
    sockets.set(keyOf(flow), each);
    each.send(data, refuse);
    return true;
  };
  return () => {
    for (const each of sockets.values()) each.close();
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
