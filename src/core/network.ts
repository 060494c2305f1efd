/** The cable of a network card. Frames are Ethernet, without their checksum. */
export interface NetworkLink {
  readonly mac: Uint8Array;
  send(frame: Uint8Array): void;
  /** Takes the next frame that has arrived. Frames wait, in a bounded queue, until the card has room. */
  receive(): Uint8Array | undefined;
  /** How many frames are waiting. */
  readonly available: number;
  /** `listener` runs, between instructions, when a frame has arrived. */
  onFrame(listener: () => void): void;
}

export const LOOPBACK = "127.0.0.1";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** As an unsigned number. */
export function parseAddress(text: string): number | undefined {
  const bytes = /^\d{1,3}(\.\d{1,3}){3}$/.test(text) ? text.split(".").map(Number) : [];
  return bytes.length > 0 && bytes.every((byte) => byte < 256) ? bytes.reduce((a, b) => a * 256 + b) : undefined;
}
