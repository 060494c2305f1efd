/** What a card that checks the sums of received packets finds. */
import { checksum, checksumOfSum } from "../../core/checksum.ts";

const ETHERNET_HEADER = 14;
const IPV4 = 0x0800;
const IP = { length: 2, fragment: 6, protocol: 9, addresses: 12, header: 20 };
const IS_FRAGMENT = 0x3fff;
const [TCP, UDP] = [6, 17];

export enum Verified {
  Nothing,
  IpHeader,
  /** The IP header, and the TCP or UDP packet after it. */
  Transport,
}

/** How much of an untagged IPv4 frame has the right checksum. The guest is left to judge the rest. */
export function verify(frame: Uint8Array): Verified {
  const word = (at: number): number => (frame[ETHERNET_HEADER + at] << 8) | frame[ETHERNET_HEADER + at + 1];
  const sumOf = (start: number, end: number): number => (start < end ? word(start) + sumOf(start + 2, end) : 0);
  const version = word(0) >> 12;
  const header = 4 * ((word(0) >> 8) & 0xf);
  const length = word(IP.length);
  const isWhole = header >= IP.header && length >= header && ETHERNET_HEADER + length <= frame.length;
  if (word(-2) !== IPV4 || version !== 4 || !isWhole) return Verified.Nothing;
  if (checksumOfSum(sumOf(0, header)) !== 0) return Verified.Nothing;

  const protocol = frame[ETHERNET_HEADER + IP.protocol];
  if ((protocol !== TCP && protocol !== UDP) || word(IP.fragment) & IS_FRAGMENT) return Verified.IpHeader;
  const pseudoHeader = protocol + length - header + sumOf(IP.addresses, IP.header);
  const isRight = checksum(frame.subarray(ETHERNET_HEADER + header, ETHERNET_HEADER + length), pseudoHeader) === 0;
  return isRight ? Verified.Transport : Verified.IpHeader;
}
