/** The PCnet's descriptors, in each of its software styles (BCR20). */
import type { Bus } from "../../core/bus.ts";

export enum Flag {
  ENP = 0x0100,
  STP = 0x0200,
  BUFF = 0x0400,
  ERR = 0x4000,
  OWN = 0x8000,
}

/** Offsets in a descriptor. In the 16-bit style, the address's third byte is the low byte of the flags. */
const LANCE = { size: 8, address: 0, flags: 2, length: 4, status: 6 };
const PCNET = { size: 16, address: 0, length: 4, flags: 6, status: 8 };
const BURST = { size: 16, status: 0, length: 4, flags: 6, address: 8 };
const LAYOUTS = [LANCE, PCNET, PCNET, BURST];

/** A descriptor that the chip owns. */
export interface Descriptor {
  readonly address: number;
  readonly length: number;
  readonly flags: number;
  /** Hands it back to the host. */
  release(flags: number, status: number): void;
}

/** @param highByte The top of every address, in the 16-bit style. */
export function ownedDescriptor(
  dma: Bus,
  style: number,
  base: number,
  index: number,
  highByte: number,
): Descriptor | undefined {
  const layout = LAYOUTS[style & 3];
  const bytes = new Uint8Array(layout.size);
  const view = new DataView(bytes.buffer);
  const place = base + index * layout.size;
  if (!dma.readBytes(place, bytes) || !(view.getUint16(layout.flags, true) & Flag.OWN)) return undefined;
  const address = view.getUint32(layout.address, true);
  return {
    address: layout === LANCE ? (address & 0xff_ffff) + highByte * 2 ** 24 : address,
    length: 0x1000 - (view.getUint16(layout.length, true) & 0xfff),
    flags: view.getUint16(layout.flags, true),
    release(flags, status) {
      bytes[layout.flags + 1] = flags >> 8;
      if (layout === LANCE) view.setUint16(layout.status, status, true);
      else view.setUint32(layout.status, status, true);
      dma.writeBytes(place, bytes);
    },
  };
}
