import type { Socket } from "node:net";
import type { Gateway } from "./gateway.ts";
import { type Flow, flowOf, keyOf, type Packet } from "./packets.ts";
import { TcpConnection } from "./tcp-connection.ts";
import { Flag, lengthOf, parseSegment, type Segment, tcpPacket } from "./tcp-segment.ts";

const MOST_CONNECTIONS = 512;
const DYNAMIC_PORTS = { first: 49_152, count: 16_384 };
/** Odd and large, so that connections start far apart. */
const SEQUENCE_STRIDE = 0x0100_0193;

/** The gateway's TCP connections. */
export class TcpRelay {
  /** Opens the host's side of a connection that a guest asks for. Without one, the guest is refused. */
  dial: (flow: Flow) => Socket | undefined = () => undefined;
  private readonly connections = new Map<string, TcpConnection>();
  private opened = 0;

  constructor(private readonly gateway: Gateway) {
    gateway.tcp = (packet) => this.receive(packet);
  }

  /** Connects a host's socket to a guest's port. The guest sees it come from the gateway. */
  forward(socket: Socket, guest: number | undefined, guestPort: number): void {
    if (guest === undefined || this.connections.size >= MOST_CONNECTIONS) {
      socket.destroy();
      return;
    }
    const flow = { guest, guestPort, peer: this.gateway.subnet.gateway, peerPort: 0 };
    do flow.peerPort = DYNAMIC_PORTS.first + (this.opened++ % DYNAMIC_PORTS.count);
    while (this.connections.has(keyOf(flow)));
    this.open(flow, socket);
  }

  close(): void {
    for (const connection of this.connections.values()) connection.abort();
  }

  private open(flow: Flow, socket: Socket, syn?: Segment): void {
    const key = keyOf(flow);
    const transmit = (segment: Segment): void => this.gateway.send(tcpPacket(flow, segment));
    const sequence = Math.imul(++this.opened, SEQUENCE_STRIDE) >>> 0;
    this.connections.set(key, new TcpConnection(socket, transmit, () => this.connections.delete(key), sequence, syn));
  }

  private receive(packet: Packet): void {
    const segment = parseSegment(packet);
    if (!segment) return;
    const flow = flowOf(packet);
    const connection = this.connections.get(keyOf(flow));
    const opens = (segment.flags & (Flag.SYN | Flag.ACK | Flag.RST)) === Flag.SYN;
    const socket = !connection && opens && this.connections.size < MOST_CONNECTIONS && this.dial(flow);
    if (connection) connection.receive(segment);
    else if (socket) this.open(flow, socket, segment);
    else if (!(segment.flags & Flag.RST)) this.refuse(flow, segment);
  }

  /** RFC 9293, section 3.10.7.1. */
  private refuse(flow: Flow, segment: Segment): void {
    const numbers =
      segment.flags & Flag.ACK
        ? { flags: Flag.RST, sequence: segment.acknowledged, acknowledged: 0 }
        : { flags: Flag.RST | Flag.ACK, sequence: 0, acknowledged: segment.sequence + lengthOf(segment) };
    this.gateway.send(tcpPacket(flow, { ...numbers, window: 0, data: Buffer.alloc(0) }));
  }
}
