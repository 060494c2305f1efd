/** What Ethernet controllers have in common (IEEE 802.3). */

export const ADDRESS_LENGTH = 6;
export const CRC_LENGTH = 4;
/** A VLAN tag (IEEE 802.1Q). */
export const TAG = { offset: 12, length: 4, etherType: 0x8100 };
const SHORTEST_FRAME = 60;
const POLYNOMIAL = 0xedb8_8320;

/** Row n holds the CRC of each byte followed by n zeros, so that eight bytes can be taken at once. */
const CRC_TABLE = new Int32Array(8 * 256);
for (let index = 0; index < CRC_TABLE.length; index++) {
  let crc = index < 256 ? index : CRC_TABLE[index - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
  CRC_TABLE[index] = crc;
}

function crcOfWord(word: number, zerosAfter: number): number {
  const row = zerosAfter << 8;
  return (
    CRC_TABLE[(row + 0x300) | (word & 0xff)] ^
    CRC_TABLE[(row + 0x200) | ((word >>> 8) & 0xff)] ^
    CRC_TABLE[(row + 0x100) | ((word >>> 16) & 0xff)] ^
    CRC_TABLE[row | (word >>> 24)]
  );
}

/** The CRC register after `bytes`, before it is inverted. Multicast filters hash with it. */
export function crcRegister(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = -1;
  let at = 0;
  for (; at + 8 <= bytes.length; at += 8)
    crc = crcOfWord(crc ^ view.getInt32(at, true), 4) ^ crcOfWord(view.getInt32(at + 4, true), 0);
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[at]) & 0xff];
  return crc >>> 0;
}

export function isGroupAddress(destination: Uint8Array): boolean {
  return (destination[0] & 1) !== 0;
}

export function isBroadcast(frame: Uint8Array): boolean {
  return (frame[0] & frame[1] & frame[2] & frame[3] & frame[4] & frame[5]) === 0xff;
}

export function padded(frame: Uint8Array): Uint8Array {
  return frame.length < SHORTEST_FRAME ? Buffer.concat([frame], SHORTEST_FRAME) : frame;
}

/** Making an array for each frame would take longer than all else that a card does with it. */
let scratch = new Uint8Array(2048);

/** A frame as it is on the wire: padded to the least length, with its check sequence. It lasts until the next call. */
export function withCheckSequence(frame: Uint8Array): Uint8Array {
  const whole = padded(frame);
  const { length } = whole;
  if (scratch.length < length + CRC_LENGTH) scratch = new Uint8Array(length + CRC_LENGTH);
  scratch.set(whole);
  const crc = ~crcRegister(whole);
  for (let i = 0; i < CRC_LENGTH; i++) scratch[length + i] = crc >> (8 * i);
  return scratch.subarray(0, length + CRC_LENGTH);
}
