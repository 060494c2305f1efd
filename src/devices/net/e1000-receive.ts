/** The 8254x's address filters and receive descriptors (Software Developer's Manual, section 3.2). */
import type { Bus } from "../../core/bus.ts";
import { Verified, verify } from "./checked-frame.ts";
import {
  advance,
  Cause,
  capacityOf,
  DESCRIPTOR_SIZE,
  DescriptorStatus,
  newRing,
  ownedIn,
  placeIn,
} from "./e1000-ring.ts";
import { isBroadcast, isGroupAddress, padded, TAG, withCheckSequence } from "./ethernet.ts";

export enum Rctl {
  EN = 1 << 1,
  UPE = 1 << 3,
  MPE = 1 << 4,
  LPE = 1 << 5,
  BAM = 1 << 15,
  VFE = 1 << 18,
  BSEX = 1 << 25,
  SECRC = 1 << 26,
}

enum Rxcsum {
  IPOFLD = 1 << 8,
  TUOFLD = 1 << 9,
}

export const RAH_AV = 1 << 31;
const ADDRESSES = 16;
const FILTER_WORDS = 128;
/** Without its check sequence, and unless RCTL.LPE is set. */
const LONGEST_FRAME = 1518;
/** Where in an address's last two bytes the multicast hash starts, for each RCTL.MO. */
const HASH_SHIFTS = [4, 3, 2, 0];
const RX = { length: 8, status: 12 };

export function newReceiverState() {
  return {
    control: 0,
    checksums: 0,
    ring: newRing(),
    addresses: new Uint32Array(2 * ADDRESSES),
    multicast: new Uint32Array(FILTER_WORDS),
    vlans: new Uint32Array(FILTER_WORDS),
  };
}

type Receiver = ReturnType<typeof newReceiverState>;

function hasBit(table: Uint32Array, index: number): boolean {
  return (table[(index >> 5) % FILTER_WORDS] & (1 << (index & 31))) !== 0;
}

function tagOf(frame: Uint8Array): number | undefined {
  const word = (at: number): number => (frame[at] << 8) | frame[at + 1];
  return word(TAG.offset) === TAG.etherType ? word(TAG.offset + 2) : undefined;
}

export function accepts({ control, addresses, multicast, vlans }: Receiver, frame: Uint8Array): boolean {
  const tag = tagOf(frame);
  if (frame.length > LONGEST_FRAME && !(control & Rctl.LPE)) return false;
  if (tag !== undefined && control & Rctl.VFE && !hasBit(vlans, tag)) return false;
  const low = frame[0] | (frame[1] << 8) | (frame[2] << 16) | (frame[3] << 24);
  const high = frame[4] | (frame[5] << 8);
  for (let i = 0; i < addresses.length; i += 2) {
    if ((addresses[i] | 0) === low && (addresses[i + 1] & (RAH_AV | 0xffff)) === (RAH_AV | high)) return true;
  }
  if (!isGroupAddress(frame)) return (control & Rctl.UPE) !== 0;
  if (control & Rctl.MPE || (control & Rctl.BAM && isBroadcast(frame))) return true;
  return hasBit(multicast, high >> HASH_SHIFTS[(control >> 12) & 3]);
}

/** A sum that is wrong is reported as one that was not checked. */
function checksumStatus({ checksums }: Receiver, frame: Uint8Array): number {
  const verified = checksums & (Rxcsum.IPOFLD | Rxcsum.TUOFLD) ? verify(frame) : Verified.Nothing;
  const ip = verified >= Verified.IpHeader && checksums & Rxcsum.IPOFLD ? DescriptorStatus.IPCS : 0;
  const transport = verified === Verified.Transport && checksums & Rxcsum.TUOFLD ? DescriptorStatus.TCPCS : 0;
  return ip | transport || DescriptorStatus.IXSM;
}

/** Stores a frame in as many buffers as it needs. Returns the interrupt causes that it raises. */
export function store(receiver: Receiver, dma: Bus, arrived: Uint8Array, stripsTags: boolean): number {
  const { control, ring } = receiver;
  const tag = stripsTags ? tagOf(arrived) : undefined;
  const frame =
    tag === undefined
      ? arrived
      : Buffer.concat([arrived.subarray(0, TAG.offset), arrived.subarray(TAG.offset + TAG.length)]);
  const lastStatus =
    DescriptorStatus.EOP | checksumStatus(receiver, frame) | (tag === undefined ? 0 : DescriptorStatus.VP);
  const wire = control & Rctl.SECRC ? padded(frame) : withCheckSequence(frame);
  const size = (control & Rctl.BSEX ? 32_768 : 2048) >> ((control >> 16) & 3);
  if (ownedIn(ring) * size < wire.length) return Cause.RXO;

  for (let done = 0; done < wire.length; done += size, advance(ring, 1)) {
    const place = placeIn(ring, 0);
    const part = wire.subarray(done, done + size);
    if (!dma.isMemory(place, DESCRIPTOR_SIZE)) continue;
    const address = dma.read(place, 4) + dma.read(place + 4, 4) * 2 ** 32;
    dma.writeBytes(address, part);
    dma.write(place + RX.length, 4, part.length);
    const end = done + size >= wire.length ? lastStatus | ((tag ?? 0) << 16) : 0;
    dma.write(place + RX.status, 4, DescriptorStatus.DD | end);
  }
  const isLow = ownedIn(ring) === capacityOf(ring) >> (1 + ((control >> 8) & 3));
  return Cause.RXT0 | (isLow ? Cause.RXDMT0 : 0);
}
