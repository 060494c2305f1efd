/** Ethernet frames, IPv4 packets (RFC 791) and UDP datagrams (RFC 768). */
import { checksum, checksumOfSum } from "../core/checksum.ts";

export const ETHERNET_HEADER = 14;
export const IP_HEADER = 20;
export const MTU = 1500;
export const LONGEST_PAYLOAD = 0xffff - IP_HEADER;
export const UDP_HEADER = 8;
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
  /** Memory for a frame that has the payload in its place already. */
  readonly frame?: Buffer;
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

/** That of TCP and UDP, which also covers a pseudo-header. */
export function transportChecksum({ source, destination, protocol, payload }: Packet): number {
  return checksum(payload, source + destination + protocol + payload.length);
}

/** Memory for a frame with `length` bytes after its header, all of which the caller must write. */
export function frameOfLength(length: number): Buffer {
  const size = ETHERNET_HEADER + length;
  return size < SHORTEST_FRAME ? Buffer.allocUnsafe(SHORTEST_FRAME).fill(0) : Buffer.allocUnsafe(size);
}

export function addressed(frame: Buffer, to: number, from: number, type: EtherType): Buffer {
  frame.writeUIntBE(to, 0, 6);
  frame.writeUIntBE(from, 6, 6);
  frame.writeUInt16BE(type, 12);
  return frame;
}

export function parseIp(bytes: Buffer): Fragment | undefined {
  if (bytes.length < IP_HEADER || bytes[0] >> 4 !== 4) return undefined;
  const header = 4 * (bytes[0] & 0xf);
  const length = bytes.readUInt16BE(2);
  const place = bytes.readUInt16BE(6);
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

/** A copy of the header of any fragment, with no offset. */
export function asFirstFragment(header: Buffer): Buffer {
  const first = Buffer.from(header);
  const place = first.readUInt16BE(6);
  if (place & FRAGMENT_OFFSET) first.writeUInt16BE(MORE_FRAGMENTS, 6);
  first.writeUInt16BE(0, 10);
  first.writeUInt16BE(checksum(first), 10);
  return first;
}

/** The frames that carry a packet: several, if it must be fragmented. */
export function ipFrames(to: number, from: number, packet: Packet, id: number): Buffer[] {
  const { source, destination, protocol, payload } = packet;
  const frames: Buffer[] = [];
  for (let offset = 0; offset < payload.length; offset += MTU - IP_HEADER) {
    const length = Math.min(payload.length - offset, MTU - IP_HEADER);
    const frame = (length === payload.length && packet.frame) || frameOfLength(IP_HEADER + length);
    if (frame !== packet.frame) payload.copy(frame, ETHERNET_HEADER + IP_HEADER, offset, offset + length);
    const first = (VERSION_AND_LENGTH << 24) | (IP_HEADER + length);
    const second = ((id << 16) | (offset / 8) | (offset + length < payload.length ? MORE_FRAGMENTS : 0)) >>> 0;
    const third = (TIME_TO_LIVE << 24) | (protocol << 16);
    frame.writeUInt32BE(first, ETHERNET_HEADER);
    frame.writeUInt32BE(second, ETHERNET_HEADER + 4);
    frame.writeUInt32BE(third | checksumOfSum(first + second + third + source + destination), ETHERNET_HEADER + 8);
    frame.writeUInt32BE(source, ETHERNET_HEADER + 12);
    frame.writeUInt32BE(destination, ETHERNET_HEADER + 16);
    frames.push(addressed(frame, to, from, EtherType.Ipv4));
  }
  return frames;
}

/** The flow of a TCP or UDP packet from a guest. */
export function flowOf({ source, destination, payload }: Packet): Flow {
  return { guest: source, guestPort: payload.readUInt16BE(0), peer: destination, peerPort: payload.readUInt16BE(2) };
}

/** A TCP or UDP packet to a guest. `payload` gets its ports and its checksum. */
export function toGuest(
  flow: Flow,
  protocol: Protocol,
  payload: Buffer,
  checksumOffset: number,
  frame?: Buffer,
): Packet {
  const packet = { source: flow.peer, destination: flow.guest, protocol, payload, frame };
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
