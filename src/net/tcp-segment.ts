/** The TCP header (RFC 9293, section 3.1). */
import {
  ETHERNET_HEADER,
  type Flow,
  frameOfLength,
  IP_HEADER,
  MTU,
  type Packet,
  Protocol,
  toGuest,
  transportChecksum,
} from "./packets.ts";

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
  WindowScale = 3,
}

export interface Segment {
  readonly sequence: number;
  readonly acknowledged: number;
  readonly flags: number;
  readonly window: number;
  readonly data: Buffer;
  /** Options of a SYN. */
  readonly maximumSize?: number;
  readonly windowScale?: number;
}

/** How many sequence numbers a segment takes. */
export function lengthOf({ data, flags }: Segment): number {
  return data.length + (flags & Flag.SYN ? 1 : 0) + (flags & Flag.FIN ? 1 : 0);
}

/** The value of an option that is `size` bytes long. */
function optionIn(options: Buffer, kind: Option, size: number): number | undefined {
  for (let at = 0; at + 2 + size <= options.length && options[at] !== Option.End; ) {
    if (options[at] === kind) return options.readUIntBE(at + 2, size);
    at += options[at] === Option.Nop ? 1 : Math.max(options[at + 1], 2);
  }
  return undefined;
}

function optionsOf({ flags, windowScale }: Segment): number[] {
  if (!(flags & Flag.SYN)) return [];
  const scale = windowScale === undefined ? [] : [Option.Nop, Option.WindowScale, 3, windowScale];
  return [Option.MaximumSegmentSize, 4, LARGEST_SEGMENT >> 8, LARGEST_SEGMENT & 0xff, ...scale];
}

export function parseSegment(packet: Packet): Segment | undefined {
  const { payload } = packet;
  const header = 4 * (payload[12] >> 4);
  if (header < HEADER || header > payload.length || transportChecksum(packet) !== 0) return undefined;
  const options = payload[13] & Flag.SYN ? payload.subarray(HEADER, header) : undefined;
  return {
    sequence: payload.readUInt32BE(4),
    acknowledged: payload.readUInt32BE(8),
    flags: payload[13],
    window: payload.readUInt16BE(14),
    data: payload.subarray(header),
    maximumSize: options && optionIn(options, Option.MaximumSegmentSize, 2),
    windowScale: options && optionIn(options, Option.WindowScale, 1),
  };
}

export function tcpPacket(flow: Flow, segment: Segment): Packet {
  const { sequence, acknowledged, flags, window, data } = segment;
  const options = optionsOf(segment);
  const header = HEADER + options.length;
  const frame = frameOfLength(IP_HEADER + header + data.length);
  const start = ETHERNET_HEADER + IP_HEADER;
  const payload = frame.subarray(start, start + header + data.length);
  payload.writeUInt32BE(sequence >>> 0, 4);
  payload.writeUInt32BE(acknowledged >>> 0, 8);
  payload[12] = (header / 4) << 4;
  payload[13] = flags;
  payload.writeUInt16BE(window, 14);
  payload.writeUInt32BE(0, 16);
  if (header > HEADER) payload.set(options, HEADER);
  payload.set(data, header);
  return toGuest(flow, Protocol.Tcp, payload, 16, frame);
}
