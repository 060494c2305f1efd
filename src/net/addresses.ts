/** An IPv4 address is an unsigned number, and so is a MAC address. */

import { UserError } from "../core/errors.ts";
import { parseAddress } from "../core/network.ts";

export const BROADCAST_MAC = 0xffff_ffff_ffff;
export const BROADCAST = 0xffff_ffff;

export function formatAddress(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join(".");
}

export function macOf(bytes: Uint8Array, offset = 0): number {
  let mac = 0;
  for (let i = 0; i < 6; i++) mac = mac * 256 + bytes[offset + i];
  return mac;
}

export class Subnet {
  readonly base: number;
  readonly mask: number;
  readonly broadcast: number;
  /** As in GXemul, the last host among the first 256 addresses. */
  readonly gateway: number;

  constructor(address = "10.0.0.0", length = 8) {
    const size = 2 ** (32 - length);
    this.base = parseAddress(address) ?? 0;
    this.mask = 2 ** 32 - size;
    this.broadcast = this.base + size - 1;
    this.gateway = this.base + Math.min(size, 256) - 2;
    if (this.base % size !== 0) {
      const start = formatAddress(this.base & this.mask);
      throw new UserError(`${address} is not the start of a /${length} network.\nUse ${start}, or change ipv4len.`);
    }
  }

  /** Whether a guest may have the address. */
  hasHost(address: number): boolean {
    return address > this.base && address < this.broadcast && address !== this.gateway;
  }
}
