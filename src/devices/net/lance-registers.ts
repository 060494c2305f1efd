/** The LANCE's control and status registers, as the PCnet numbers them. An Am7990 shows only the first four. */
import type { Bus } from "../../core/bus.ts";
import { ADDRESS_LENGTH, crcRegister, isBroadcast, isGroupAddress } from "./ethernet.ts";

export enum Csr {
  Status = 0,
  InitBlock = 1,
  InitBlockHigh = 2,
  Masks = 3,
  Features = 4,
  Extended = 5,
  Filter = 8,
  Address = 12,
  Mode = 15,
  ReceiveBase = 24,
  TransmitBase = 30,
  Style = 58,
  ReceiveLength = 76,
  TransmitLength = 78,
  ChipId = 88,
}

export enum Status {
  INIT = 0x0001,
  STRT = 0x0002,
  STOP = 0x0004,
  TXON = 0x0010,
  RXON = 0x0020,
  IENA = 0x0040,
  INTR = 0x0080,
  IDON = 0x0100,
  TINT = 0x0200,
  RINT = 0x0400,
  MERR = 0x0800,
  BABL = 0x4000,
  ERR = 0x8000,
}

export enum Masks {
  DXSUFLO = 0x0040,
}

export enum Features {
  UINT = 0x0040,
  UINTCMD = 0x0080,
  DPOLL = 0x1000,
}

export enum Extended {
  SPND = 0x0001,
  LTINTEN = 0x4000,
  TOKINTD = 0x8000,
}

export enum Mode {
  DRX = 0x0001,
  DTX = 0x0002,
  LOOP = 0x0004,
  DXMTFCS = 0x0008,
  DRCVPA = 0x2000,
  DRCVBC = 0x4000,
  PROM = 0x8000,
}

export enum Style {
  SWSTYLE = 0x0003,
  SSIZE32 = 0x0100,
  CSRPCNET = 0x0200,
}

export const RINGS = {
  receive: { base: Csr.ReceiveBase, length: Csr.ReceiveLength },
  transmit: { base: Csr.TransmitBase, length: Csr.TransmitLength },
};
export type Ring = keyof typeof RINGS;

/** Offsets in the initialisation block. */
const NARROW_BLOCK = { address: 2, filter: 8, rings: 16, size: 24 };
const WIDE_BLOCK = { address: 4, filter: 12, rings: 20, size: 28 };
const FILTER_LENGTH = 8;
const MOST_RING_BITS = 9;

export function setWords(csr: Uint16Array, first: Csr, bytes: Uint8Array): void {
  for (let i = 0; i < bytes.length; i += 2) csr[first + i / 2] = bytes[i] | (bytes[i + 1] << 8);
}

export function longAt(csr: Uint16Array, first: Csr): number {
  return csr[first] + csr[first + 1] * 0x1_0000;
}

/** Returns false if the block is not in memory. */
export function loadInitBlock(csr: Uint16Array, dma: Bus): boolean {
  const wide = (csr[Csr.Style] & Style.SSIZE32) !== 0;
  const { address, filter, rings, size } = wide ? WIDE_BLOCK : NARROW_BLOCK;
  const block = new Uint8Array(size);
  if (!dma.readBytes(longAt(csr, Csr.InitBlock) - (csr[Csr.InitBlock] & 1), block)) return false;
  const field = (offset: number, length: number): Uint8Array => block.subarray(offset, offset + length);
  setWords(csr, Csr.Mode, field(0, 2));
  setWords(csr, Csr.Address, field(address, ADDRESS_LENGTH));
  setWords(csr, Csr.Filter, field(filter, FILTER_LENGTH));
  for (const [index, { base, length }] of [RINGS.receive, RINGS.transmit].entries()) {
    const pointer = field(rings + 4 * index, 4);
    csr[length] = -(1 << (wide ? Math.min(block[2 + index] >> 4, MOST_RING_BITS) : pointer[3] >> 5));
    if (!wide) pointer[3] = csr[Csr.InitBlockHigh] >> 8;
    setWords(csr, base, pointer);
  }
  return true;
}

/** Whether a frame passes the address filters. */
export function accepts(csr: Uint16Array, frame: Uint8Array): boolean {
  const mode = csr[Csr.Mode];
  if (mode & Mode.PROM) return true;
  if (isBroadcast(frame) && !(mode & Mode.DRCVBC)) return true;
  if (!isGroupAddress(frame)) {
    const matches = (word: number): boolean =>
      csr[Csr.Address + word] === (frame[2 * word] | (frame[2 * word + 1] << 8));
    return !(mode & Mode.DRCVPA) && matches(0) && matches(1) && matches(2);
  }
  const hash = crcRegister(frame.subarray(0, ADDRESS_LENGTH)) >>> 26;
  return (csr[Csr.Filter + (hash >> 4)] & (1 << (hash & 15))) !== 0;
}
