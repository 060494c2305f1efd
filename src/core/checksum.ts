/** The Internet checksum (RFC 1071) of a packet, plus `start`. It is zero for bytes that hold their right checksum. */
export function checksum(bytes: Uint8Array, start = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const { length } = bytes;
  // Section 2(B): a sum in the other byte order is the same sum with its bytes swapped. The host's order is quicker.
  let swapped = 0;
  let at = 0;
  for (; at + 16 <= length; at += 16) {
    const a = view.getInt32(at, true);
    const b = view.getInt32(at + 4, true);
    const c = view.getInt32(at + 8, true);
    const d = view.getInt32(at + 12, true);
    swapped +=
      ((a & 0xffff) + (a >>> 16) + (b & 0xffff) + (b >>> 16) + (c & 0xffff) + (c >>> 16) + (d & 0xffff) + (d >>> 16)) |
      0;
  }
  let sum = start + 256 * swapped;
  for (; at < length; at++) sum += at & 1 ? bytes[at] : bytes[at] << 8;
  return checksumOfSum(sum);
}

/** The same, given the sum of a packet's big-endian words, which may be of 16 bits or of 32. */
export function checksumOfSum(total: number): number {
  let sum = total;
  while (sum > 0xffff) sum = (sum & 0xffff) + Math.floor(sum / 0x1_0000);
  return sum ^ 0xffff;
}
