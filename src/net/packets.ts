/** Ethernet frames, IPv4 packets (RFC 791) and UDP datagrams (RFC 768). */

export const ETHERNET_HEADER = 14;
export const IP_HEADER = 20;
export const MTU = 1500;
export const LONGEST_PAYLOAD = 0xffff - IP_HEADER;
const UDP_HEADER = 8;
const SHORTEST_FRAME = 60;
const VERSION_AND_LENGTH = 0x45;
const TIME_TO_LIVE = 64;
const MORE_FRAGMENTS = 0x2000;
const FRAGMENT_OFFSET = 0x1fff;

export enum EtherType {
  Ipv4 = 0x0800,
  Arp = 0x0806,
}

export enum Protocol {
  Icmp = 1,
  Tcp = 6,
  Udp = 17,
}

export interface Packet {
  readonly source: number;
  readonly destination: number;
  readonly protocol: Protocol;
  readonly payload: Buffer;
}

export interface Fragment extends Packet {
  readonly id: number;
  readonly offset: number;
  readonly last: boolean;
}

/** The two ends of a conversation between a guest and the gateway, or something beyond it. */
export interface Flow {
  readonly guest: number;
  readonly guestPort: number;
  readonly peer: number;
  readonly peerPort: number;
}

export function keyOf({ guest, guestPort, peer, peerPort }: Flow): string {
  return `${guest}:${guestPort} ${peer}:${peerPort}`;
}

/** RFC 1071. It is zero for bytes that hold their right checksum. */
export function checksum(bytes: Uint8Array, start = 0): number {
  let sum = start;
  const even = bytes.length & ~1;
  for (let i = 0; i < even; i += 2) sum += (bytes[i] << 8) | bytes[i + 1];
  if (even < bytes.length) sum += bytes[even] << 8;
  while (sum > 0xffff) sum = (sum % 0x1_0000) + Math.floor(sum / 0x1_0000);
  return sum ^ 0xffff;
}

/** That of TCP and UDP, which also covers a pseudo-header. */
export function transportChecksum({ source, destination, protocol, payload }: Packet): number {
  return checksum(payload, source + destination + protocol + payload.length);
}

/** A frame with room for `length` bytes after its header. */
export function newFrame(to: number, from: number, type: EtherType, length: number): Buffer {
  const frame = Buffer.alloc(Math.max(ETHERNET_HEADER + length, SHORTEST_FRAME));
  frame.writeUIntBE(to, 0, 6);
  frame.writeUIntBE(from, 6, 6);
  frame.writeUInt16BE(type, 12);
  return frame;
}

export function parseIp(bytes: Buffer): Fragment | undefined {
  if (bytes.length < IP_HEADER || bytes[0] >> 4 !== 4) return undefined;
  const [header, length, place] = [4 * (bytes[0] & 0xf), bytes.readUInt16BE(2), bytes.readUInt16BE(6)];
  if (header < IP_HEADER || length < header || length > bytes.length) return undefined;
  if (checksum(bytes.subarray(0, header)) !== 0) return undefined;
  return {
    source: bytes.readUInt32BE(12),
    destination: bytes.readUInt32BE(16),
    protocol: bytes[9],
    payload: bytes.subarray(header, length),
    id: bytes.readUInt16BE(4),
    offset: 8 * (place & FRAGMENT_OFFSET),
    last: !(place & MORE_FRAGMENTS),
  };
}

/** The frames that carry a packet: several, if it must be fragmented. */
export function ipFrames(to: number, from: number, packet: Packet, id: number): Buffer[] {
  const frames: Buffer[] = [];
  for (let offset = 0; offset < packet.payload.length; offset += MTU - IP_HEADER) {
    const part = packet.payload.subarray(offset, offset + MTU - IP_HEADER);
    const frame = newFrame(to, from, EtherType.Ipv4, IP_HEADER + part.length);
    const header = frame.subarray(ETHERNET_HEADER, ETHERNET_HEADER + IP_HEADER);
    header[0] = VERSION_AND_LENGTH;
    header.writeUInt16BE(IP_HEADER + part.length, 2);
    header.writeUInt16BE(id & 0xffff, 4);
    header.writeUInt16BE((offset / 8) | (offset + part.length < packet.payload.length ? MORE_FRAGMENTS : 0), 6);
    header[8] = TIME_TO_LIVE;
    header[9] = packet.protocol;
    header.writeUInt32BE(packet.source, 12);
    header.writeUInt32BE(packet.destination, 16);
    header.writeUInt16BE(checksum(header), 10);
    frame.set(part, ETHERNET_HEADER + IP_HEADER);
    frames.push(frame);
  }
  return frames;
}

/** The flow of a TCP or UDP packet from a guest. */
export function flowOf({ source, destination, payload }: Packet): Flow {
  return { guest: source, guestPort: payload.readUInt16BE(0), peer: destination, peerPort: payload.readUInt16BE(2) };
}

/** A TCP or UDP packet to a guest. `payload` gets its ports and its checksum. */
export function toGuest(flow: Flow, protocol: Protocol, payload: Buffer, checksumOffset: number): Packet {
  const packet = { source: flow.peer, destination: flow.guest, protocol, payload };
  payload.writeUInt16BE(flow.peerPort, 0);
  payload.writeUInt16BE(flow.guestPort, 2);
  payload.writeUInt16BE(transportChecksum(packet) || 0xffff, checksumOffset);
  return packet;
}

export function udpData(packet: Packet): Buffer | undefined {
  const { payload } = packet;
  if (payload.length < UDP_HEADER || payload.readUInt16BE(4) !== payload.length) return undefined;
  return payload.readUInt16BE(6) === 0 || transportChecksum(packet) === 0 ? payload.subarray(UDP_HEADER) : undefined;
}

export function udpPacket(flow: Flow, data: Uint8Array): Packet {
  const payload = Buffer.concat([Buffer.alloc(UDP_HEADER), data]);
  payload.writeUInt16BE(payload.length, 4);
  return toGuest(flow, Protocol.Udp, payload, 6);
}
