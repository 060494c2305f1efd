/** The 8254x's two rings of descriptors (Software Developer's Manual, sections 3.2.6 and 3.4). */

export const DESCRIPTOR_SIZE = 16;

export enum DescriptorStatus {
  DD = 0x01,
  EOP = 0x02,
  IXSM = 0x04,
  VP = 0x08,
  TCPCS = 0x20,
  IPCS = 0x40,
}

/** The bits of ICR. */
export enum Cause {
  TXDW = 0x001,
  TXQE = 0x002,
  LSC = 0x004,
  RXDMT0 = 0x010,
  RXO = 0x040,
  RXT0 = 0x080,
  MDAC = 0x200,
}

export function newRing() {
  return { low: 0, high: 0, length: 0, head: 0, tail: 0 };
}

export type Ring = ReturnType<typeof newRing>;

export function capacityOf({ length }: Ring): number {
  return length / DESCRIPTOR_SIZE;
}

/** How many descriptors the chip owns. */
export function ownedIn(ring: Ring): number {
  const { head, tail } = ring;
  const capacity = capacityOf(ring);
  return head < capacity && tail < capacity ? (tail - head + capacity) % capacity : 0;
}

/** The address of a descriptor that is `ahead` of the head. */
export function placeIn(ring: Ring, ahead: number): number {
  const { low, high, head } = ring;
  return high * 2 ** 32 + low - (low % DESCRIPTOR_SIZE) + ((head + ahead) % capacityOf(ring)) * DESCRIPTOR_SIZE;
}

export function advance(ring: Ring, count: number): void {
  ring.head = (ring.head + count) % capacityOf(ring);
}
