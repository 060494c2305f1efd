/** The TCP header (RFC 9293, section 3.1). */
import { type Flow, IP_HEADER, MTU, type Packet, Protocol, toGuest, transportChecksum } from "./packets.ts";

const HEADER = 20;
export const LARGEST_SEGMENT = MTU - IP_HEADER - HEADER;

export enum Flag {
  FIN = 0x01,
  SYN = 0x02,
  RST = 0x04,
  PSH = 0x08,
  ACK = 0x10,
}

enum Option {
  End = 0,
  Nop = 1,
  MaximumSegmentSize = 2,
}

export interface Segment {
  readonly sequence: number;
  readonly acknowledged: number;
  readonly flags: number;
  readonly window: number;
  readonly data: Buffer;
  readonly maximumSize?: number;
}

/** How many sequence numbers a segment takes. */
export function lengthOf({ data, flags }: Segment): number {
  return data.length + (flags & Flag.SYN ? 1 : 0) + (flags & Flag.FIN ? 1 : 0);
}

function maximumSizeIn(options: Buffer): number | undefined {
  for (let at = 0; at + 4 <= options.length && options[at] !== Option.End; ) {
    if (options[at] === Option.MaximumSegmentSize) return options.readUInt16BE(at + 2);
    at += options[at] === Option.Nop ? 1 : Math.max(options[at + 1], 2);
  }
  return undefined;
}

export function parseSegment(packet: Packet): Segment | undefined {
  const { payload } = packet;
  const header = 4 * (payload[12] >> 4);
  if (header < HEADER || header > payload.length || transportChecksum(packet) !== 0) return undefined;
  return {
    sequence: payload.readUInt32BE(4),
    acknowledged: payload.readUInt32BE(8),
    flags: payload[13],
    window: payload.readUInt16BE(14),
    data: payload.subarray(header),
    maximumSize: maximumSizeIn(payload.subarray(HEADER, header)),
  };
}

export function tcpPacket(flow: Flow, { sequence, acknowledged, flags, window, data }: Segment): Packet {
  const options = flags & Flag.SYN ? [Option.MaximumSegmentSize, 4, LARGEST_SEGMENT >> 8, LARGEST_SEGMENT & 0xff] : [];
  const header = HEADER + options.length;
  const payload = Buffer.allocUnsafe(header + data.length).fill(0, 0, header);
  payload.writeUInt32BE(sequence >>> 0, 4);
  payload.writeUInt32BE(acknowledged >>> 0, 8);
  payload[12] = (header / 4) << 4;
  payload[13] = flags;
  payload.writeUInt16BE(window, 14);
  payload.set(options, HEADER);
  payload.set(data, header);
  return toGuest(flow, Protocol.Tcp, payload, 16);
}
