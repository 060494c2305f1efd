/** The descriptors of the LANCE, and of the PCnet's other software styles (BCR20). */
import type { Bus } from "../../core/bus.ts";

export enum Flag {
  ENP = 0x0100,
  STP = 0x0200,
  BUFF = 0x0400,
  LTINT = 0x1000,
  ADD_FCS = 0x2000,
  ERR = 0x4000,
  OWN = 0x8000,
}

/** In the upper half of a transmit descriptor's status: BUFF and UFLO. */
const UNDERFLOW = 0xc000;

/** Offsets in a descriptor. In the 16-bit style, the address's third byte is the low byte of the flags. */
const LANCE = { size: 8, address: 0, length: 4, flags: 2, status: 6 };
const PCNET = { size: 16, address: 0, length: 4, flags: 6, status: 8 };
const BURST = { size: 16, address: 8, length: 4, flags: 6, status: 0 };
const LAYOUTS = [LANCE, PCNET, PCNET, BURST];

/** A descriptor that the chip owns. */
export class Descriptor {
  readonly address: number;
  readonly length: number;
  readonly flags: number;

  private constructor(
    private readonly dma: Bus,
    private readonly layout: typeof LANCE,
    private readonly place: number,
    highByte: number,
  ) {
    const address = dma.read(place + layout.address, 4);
    this.address = layout === LANCE ? (address & 0xff_ffff) + highByte * 2 ** 24 : address;
    this.length = 0x1000 - (dma.read(place + layout.length, 2) & 0xfff);
    this.flags = dma.read(place + layout.flags, 2);
  }

  /** @param highByte The top of every address, in the 16-bit style. */
  static owned(dma: Bus, style: number, base: number, index: number, highByte: number): Descriptor | undefined {
    const layout = LAYOUTS[style & 3];
    const place = base - (base % layout.size) + index * layout.size;
    const isOwned = dma.isMemory(place, layout.size) && dma.read(place + layout.flags, 2) & Flag.OWN;
    return isOwned ? new Descriptor(dma, layout, place, highByte) : undefined;
  }

  /** Hands it back to the host. */
  release(flags: number, status = 0): void {
    const { dma, layout, place } = this;
    dma.write(place + layout.status, layout === LANCE ? 2 : 4, status);
    dma.write(place + layout.flags + 1, 1, flags >> 8);
  }

  /** Hands it back as the last of a frame whose next buffer was not ready. */
  releaseWithUnderflow(flags: number): void {
    this.release(flags | Flag.ERR, this.layout === LANCE ? UNDERFLOW : UNDERFLOW << 16);
  }
}
