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
