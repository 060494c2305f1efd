/** What Ethernet controllers have in common (IEEE 802.3). */

export const ADDRESS_LENGTH = 6;
const SHORTEST_FRAME = 60;
const CRC_LENGTH = 4;
const POLYNOMIAL = 0xedb8_8320;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
  return crc;
});

/** The CRC register after `bytes`, before it is inverted. Multicast filters hash with it. */
export function crcRegister(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ byte) & 0xff];
  return crc >>> 0;
}

/** A frame as it is on the wire: padded to the least length, with its frame check sequence. */
export function withCheckSequence(frame: Uint8Array): Uint8Array {
  const length = Math.max(frame.length, SHORTEST_FRAME);
  const wire = new Uint8Array(length + CRC_LENGTH);
  wire.set(frame);
  new DataView(wire.buffer).setInt32(length, ~crcRegister(wire.subarray(0, length)), true);
  return wire;
}
