import { checksum } from "../core/checksum.ts";
import { BROADCAST, BROADCAST_MAC, macOf, type Subnet } from "./addresses.ts";
import {
  addressed,
  asFirstFragment,
  ETHERNET_HEADER,
  EtherType,
  type Flow,
  flowOf,
  frameOfLength,
  ipFrames,
  type Packet,
  Protocol,
  parseIp,
  UDP_HEADER,
  udpData,
  udpPacket,
} from "./packets.ts";
import { Reassembly } from "./reassembly.ts";
import { Recent } from "./recent.ts";
import type { FrameSink, Switch } from "./switch.ts";

/** GXemul's. */
export const GATEWAY_MAC = 0x6050_4030_2010;
const MOST_NEIGHBOURS = 1024;

/** RFC 826. A message starts by saying that it maps IPv4 addresses to Ethernet's. */
const ARP = { kind: 0x0001_0800_0604, operation: 6, senderMac: 8, sender: 14, targetMac: 18, target: 24, size: 28 };

enum ArpOperation {
  Request = 1,
  Reply = 2,
}

enum IcmpType {
  EchoReply = 0,
  Unreachable = 3,
  Echo = 8,
}

const PORT_UNREACHABLE = 3;
const ICMP_HEADER = 8;

export type UdpService = (flow: Flow, data: Buffer) => void;

/** The guests' router. It answers ARP and ping itself, and hands the rest to its services. */
export class Gateway {
  /** By port, at the gateway's own address. */
  readonly udpServices = new Map<number, UdpService>();
  /** Returns whether the datagram leads anywhere. It calls `refuse` if the port there turns out to be closed. */
  otherUdp: ((flow: Flow, data: Buffer, refuse: () => void) => boolean) | undefined;
  tcp: ((packet: Packet) => void) | undefined;

  private readonly transmit: FrameSink;
  private readonly macs = new Recent<number, number>(MOST_NEIGHBOURS);
  private readonly reassembly = new Reassembly();
  private packetsSent = 0;

  constructor(
    hub: Switch,
    readonly subnet: Subnet,
  ) {
    const receive: FrameSink = (frame) => this.receive(Buffer.from(frame.buffer, frame.byteOffset, frame.length));
    this.transmit = hub.connect(receive, { isolated: true });
  }

  /** The address that a card was last seen to take. */
  addressOf(mac: number): number | undefined {
    return [...this.macs].findLast(([, other]) => other === mac)?.[0];
  }

  /** A packet for a guest that has not been heard from is lost, while ARP looks for it. */
  send(packet: Packet, mac = this.macs.get(packet.destination)): void {
    if (mac === undefined) this.sendArp(ArpOperation.Request, BROADCAST_MAC, packet.destination);
    else for (const frame of ipFrames(mac, GATEWAY_MAC, packet, this.packetsSent++)) this.transmit(frame);
  }

  sendUdp(flow: Flow, data: Uint8Array, mac?: number): void {
    this.send(udpPacket(flow, data), mac);
  }

  private receive(frame: Buffer): void {
    const to = macOf(frame);
    const type = frame.readUInt16BE(12);
    const body = frame.subarray(ETHERNET_HEADER);
    if (to !== GATEWAY_MAC && to !== BROADCAST_MAC) return;
    if (type === EtherType.Arp) this.receiveArp(body);
    const fragment = type === EtherType.Ipv4 ? parseIp(body) : undefined;
    const packet = fragment && this.reassembly.add(fragment);
    if (!packet) return;
    this.learn(packet.source, macOf(frame, 6));
    if (packet.protocol === Protocol.Udp) this.receiveUdp(packet, body.subarray(0, 4 * (body[0] & 0xf)));
    else if (!this.subnet.hasHost(packet.source)) return;
    else if (packet.protocol === Protocol.Icmp) this.receiveIcmp(packet);
    else if (packet.protocol === Protocol.Tcp) this.tcp?.(packet);
  }

  private learn(address: number, mac: number): void {
    if (this.subnet.hasHost(address)) this.macs.set(address, mac);
  }

  private receiveArp(message: Buffer): void {
    if (message.length < ARP.size || message.readUIntBE(0, 6) !== ARP.kind) return;
    const mac = message.readUIntBE(ARP.senderMac, 6);
    const sender = message.readUInt32BE(ARP.sender);
    this.learn(sender, mac);
    const isRequest = message.readUInt16BE(ARP.operation) === ArpOperation.Request;
    if (isRequest && message.readUInt32BE(ARP.target) === this.subnet.gateway) {
      this.sendArp(ArpOperation.Reply, mac, sender);
    }
  }

  private sendArp(operation: ArpOperation, mac: number, target: number): void {
    const frame = addressed(frameOfLength(ARP.size).fill(0), mac, GATEWAY_MAC, EtherType.Arp);
    const message = frame.subarray(ETHERNET_HEADER);
    message.writeUIntBE(ARP.kind, 0, 6);
    message.writeUInt16BE(operation, ARP.operation);
    message.writeUIntBE(GATEWAY_MAC, ARP.senderMac, 6);
    message.writeUInt32BE(this.subnet.gateway, ARP.sender);
    if (operation === ArpOperation.Reply) message.writeUIntBE(mac, ARP.targetMac, 6);
    message.writeUInt32BE(target, ARP.target);
    this.transmit(frame);
  }

  private receiveIcmp({ source, destination, protocol, payload }: Packet): void {
    const isEcho = payload.length >= 8 && payload[0] === IcmpType.Echo && checksum(payload) === 0;
    if (!isEcho || destination !== this.subnet.gateway) return;
    const reply = Buffer.from(payload);
    reply.writeUInt32BE(IcmpType.EchoReply, 0);
    reply.writeUInt16BE(checksum(reply), 2);
    this.send({ source: destination, destination: source, protocol, payload: reply });
  }

  private receiveUdp(packet: Packet, ipHeader: Buffer): void {
    const data = udpData(packet);
    if (!data) return;
    const { subnet } = this;
    const flow = flowOf(packet);
    const isOurs = [subnet.gateway, subnet.broadcast, BROADCAST].includes(flow.peer);
    const service = isOurs ? this.udpServices.get(flow.peerPort) : undefined;
    if (service) service({ ...flow, peer: subnet.gateway }, data);
    else if (subnet.hasHost(flow.guest)) {
      const refusal = portUnreachable(packet, ipHeader);
      const isTaken = this.otherUdp?.(flow, data, () => this.send(refusal));
      if (!isTaken && flow.peer === subnet.gateway) this.send(refusal);
    }
  }
}

/** RFC 792. It quotes the datagram's IP header, as that of its first fragment, and the UDP header after it. */
function portUnreachable({ source, destination, payload }: Packet, ipHeader: Buffer): Packet {
  const message = Buffer.concat([
    Buffer.alloc(ICMP_HEADER),
    asFirstFragment(ipHeader),
    payload.subarray(0, UDP_HEADER),
  ]);
  message.set([IcmpType.Unreachable, PORT_UNREACHABLE]);
  message.writeUInt16BE(checksum(message), 2);
  return { source: destination, destination: source, protocol: Protocol.Icmp, payload: message };
}
