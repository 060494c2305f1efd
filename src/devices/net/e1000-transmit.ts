/** The 8254x's transmit descriptors and offloads (Software Developer's Manual, sections 3.3 to 3.6). */
import type { Bus } from "../../core/bus.ts";
import { checksum } from "../../core/checksum.ts";
import type { NetworkLink } from "../../core/network.ts";
import { advance, Cause, DESCRIPTOR_SIZE, DescriptorStatus, newRing, ownedIn, placeIn } from "./e1000-ring.ts";
import { TAG } from "./ethernet.ts";

const TCTL_EN = 1 << 1;
/** No driver comes near it, but one ring can describe billions of bytes. The rest wait until the card is next touched. */
const MOST_FRAMES_AT_ONCE = 4096;
const LONGEST_PACKET = 0x1_1000;
const LEAST_SEGMENT = 8;
const TCP_FIN_AND_PSH = 0x09;
const IPV6_HEADER = 40;

/** Offsets in a legacy or data descriptor, and in a context descriptor. */
const TX = { length: 8, cso: 10, type: 10, command: 11, status: 12, css: 13, options: 13, special: 14 };
const CONTEXT = { ip: 0, transport: 4, headerLength: 13, segmentSize: 14 };

enum TxCommand {
  EOP = 0x01,
  /** TSE; in a legacy descriptor, IC. */
  Offload = 0x04,
  RS = 0x08,
  DEXT = 0x20,
  VLE = 0x40,
}

enum ContextCommand {
  TCP = 0x01,
  IP = 0x02,
}

enum PacketOption {
  IXSM = 0x01,
  TXSM = 0x02,
}

export function newTransmitterState() {
  return { control: 0, ring: newRing(), context: new Uint8Array(DESCRIPTOR_SIZE) };
}

function isContext(descriptor: Buffer): boolean {
  return (descriptor[TX.command] & TxCommand.DEXT) !== 0 && descriptor[TX.type] >> 4 === 0;
}

function addressIn(descriptor: Buffer): number {
  return Number(descriptor.readBigUInt64LE());
}

function gather(dma: Bus, chain: readonly Buffer[]): Buffer | undefined {
  const lengths = chain.map((descriptor) => descriptor.readUInt16LE(TX.length));
  const total = lengths.reduce((a, b) => a + b);
  if (total > LONGEST_PACKET) return undefined;
  const packet = Buffer.allocUnsafe(total);
  for (let i = 0, at = 0; i < chain.length; at += lengths[i++]) {
    if (lengths[i] > 0 && !dma.readBytes(addressIn(chain[i]), packet.subarray(at, at + lengths[i]))) return undefined;
  }
  return packet;
}

/** Sums from `start` to `end` inclusive, or to the frame's end if that is 0. */
function insertChecksum(frame: Buffer, start: number, place: number, end: number, extra = 0): void {
  if (place + 2 > frame.length) return;
  frame.writeUInt16BE(checksum(frame.subarray(start, end ? end + 1 : undefined), extra) || 0xffff, place);
}

/** Cuts a packet into frames, each with a copy of its headers. */
function segment(packet: Buffer, context: Buffer): Buffer[] {
  const [ip, transport, header] = [CONTEXT.ip, CONTEXT.transport, CONTEXT.headerLength].map((at) => context[at]);
  const size = context.readUInt16LE(CONTEXT.segmentSize);
  const command = context[TX.command];
  const headersEnd = Math.max(ip + 6, transport + (command & ContextCommand.TCP ? 14 : 6));
  const frames: Buffer[] = [];
  if (size < LEAST_SEGMENT || headersEnd > header) return frames;
  for (let at = header; at < packet.length; at += size) {
    const frame = Buffer.concat([packet.subarray(0, header), packet.subarray(at, at + size)]);
    const put = (offset: number, value: number): number => frame.writeUInt16BE(value & 0xffff, offset);
    if (command & ContextCommand.IP) put(ip + 2, frame.length - ip);
    put(
      ip + 4,
      command & ContextCommand.IP ? frame.readUInt16BE(ip + 4) + frames.length : frame.length - ip - IPV6_HEADER,
    );
    if (command & ContextCommand.TCP) {
      frame.writeUInt32BE((frame.readUInt32BE(transport + 4) + at - header) >>> 0, transport + 4);
      if (at + size < packet.length) frame[transport + 13] &= ~TCP_FIN_AND_PSH;
    } else {
      put(transport + 4, frame.length - transport);
    }
    frames.push(frame);
  }
  return frames;
}

/** The frames that one packet's descriptors stand for, given the last context descriptor. */
function framesOf(dma: Bus, chain: readonly Buffer[], context: Buffer): Buffer[] {
  const packet = gather(dma, chain);
  if (!packet) return [];
  const first = chain[0];
  const last = chain[chain.length - 1];
  const extended = (first[TX.command] & TxCommand.DEXT) !== 0;
  const segmented = extended && (first[TX.command] & TxCommand.Offload) !== 0;
  const options = extended ? first[TX.options] : 0;
  if (!extended && last[TX.command] & TxCommand.Offload) insertChecksum(packet, last[TX.css], last[TX.cso], 0);
  return (segmented ? segment(packet, context) : [packet]).map((frame) => {
    const sum = (at: number, extra: number): void =>
      insertChecksum(frame, context[at], context[at + 1], context.readUInt16LE(at + 2), extra);
    // The driver cannot know a segment's length, so it leaves that out of the pseudo-header.
    if (options & PacketOption.TXSM) sum(CONTEXT.transport, segmented ? frame.length - context[CONTEXT.transport] : 0);
    if (options & PacketOption.IXSM) sum(CONTEXT.ip, 0);
    if (!(last[TX.command] & TxCommand.VLE)) return frame;
    const tag = Uint8Array.of(TAG.etherType >> 8, TAG.etherType, last[TX.special + 1], last[TX.special]);
    return Buffer.concat([frame.subarray(0, TAG.offset), tag, frame.subarray(TAG.offset)]);
  });
}

/** Sends each packet whose last descriptor is there. Returns the interrupt causes that it raises. */
export function transmit(transmitter: ReturnType<typeof newTransmitterState>, dma: Bus, link: NetworkLink): number {
  const { control, ring } = transmitter;
  if (!(control & TCTL_EN) || ownedIn(ring) === 0) return 0;
  const context = Buffer.from(transmitter.context.buffer);
  let causes = 0;
  let sent = 0;
  let taken: Buffer[] = [];
  let chain: Buffer[] = [];
  while (taken.length < ownedIn(ring) && sent < MOST_FRAMES_AT_ONCE) {
    const descriptor = Buffer.allocUnsafe(DESCRIPTOR_SIZE);
    if (!dma.readBytes(placeIn(ring, taken.length), descriptor)) break;
    taken.push(descriptor);
    if (isContext(descriptor)) context.set(descriptor);
    else chain.push(descriptor);
    if (chain.length > 0) {
      if (!(chain[chain.length - 1][TX.command] & TxCommand.EOP)) continue;
      const frames = framesOf(dma, chain, context);
      for (const frame of frames) link.send(frame);
      sent += Math.max(frames.length, 1);
    }
    for (const [index, each] of taken.entries()) {
      if (!(each[TX.command] & TxCommand.RS)) continue;
      dma.write(placeIn(ring, index) + TX.status, 1, DescriptorStatus.DD);
      causes |= Cause.TXDW;
    }
    advance(ring, taken.length);
    taken = [];
    chain = [];
  }
  return causes | (ownedIn(ring) === 0 ? Cause.TXQE : 0);
}
