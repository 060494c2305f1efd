/**
 * Lets compiled code skip the soft TLB. A window is a range of virtual addresses that may be read and written, holds
 * no code, and lies in host memory in one piece, so that one comparison checks an access to it. The interpreter notes
 * where each access has gone, and one that has kept to a single window is compiled for that window.
 */
import { type Memory, PAGE_BITS, PageFlag } from "../core/memory.ts";
import type { Extent } from "./guest.ts";
import { AccessFlag } from "./ir/micro-op.ts";

export const WINDOWS = 3;
/** The base-2 logarithms of the longest span and of the strictest alignment that a check can ask for. */
const [SPAN_BITS, ALIGNMENT_BITS] = [7, 4];

/** Byte offsets in the record that generated code reads. */
export enum WindowField {
  Start = 0,
  /** Added to the low word of a virtual address, it gives the host address. */
  Addend = 8,
  Limits = 16,
}

export const WINDOW_BYTES = limitField(SPAN_BITS + 1, 0);

/** An offset from the start is good if, rotated right by `alignmentBits`, it is below the limit that is here. */
export function limitField(spanBits: number, alignmentBits: number): number {
  return WindowField.Limits + 8 * (spanBits * (ALIGNMENT_BITS + 1) + alignmentBits);
}

/** The one window that an access with these flags has kept to, or -1. */
export function windowOf(flags: number): number {
  const places = flags & -AccessFlag.OutsideWindows;
  return places & (places - 1) || places < AccessFlag.InWindow ? -1 : Math.log2(places / AccessFlag.InWindow);
}

export class Window {
  /** The low word of its first virtual address. */
  low = 0;
  bytes = 0;
  host = 0;
  /** Someone has to see its stores. */
  refused = false;

  constructor(
    private readonly memory: Memory,
    private readonly record: number,
  ) {}

  /** Returns whether it is open. */
  open({ start, bytes }: Extent, host: number): boolean {
    if (this.refused) return false;
    if (host === this.host && bytes === this.bytes) return true;
    const grows = this.bytes > 0 && host <= this.host && host + bytes >= this.host + this.bytes;
    this.refused = grows
      ? !this.claim(host, this.host) || !this.claim(this.host + this.bytes, host + bytes)
      : !this.claim(host, host + bytes);
    if (this.refused) return false;

    const { words } = this.memory;
    this.low = start | 0;
    this.host = host;
    words[(this.record + WindowField.Start) >> 2] = start;
    words[((this.record + WindowField.Start) >> 2) + 1] = start / 2 ** 32;
    words[(this.record + WindowField.Addend) >> 2] = host - this.low;
    this.resize(bytes);
    return true;
  }

  close(): void {
    if (this.bytes > 0) this.resize(0);
  }

  /** Like the soft TLB, it goes by the low words of addresses. */
  overlaps(low: number, bytes: number): boolean {
    return this.bytes > 0 && ((low - this.low) >>> 0 < this.bytes || (this.low - low) >>> 0 < bytes);
  }

  private resize(bytes: number): void {
    this.bytes = bytes;
    for (let span = 0; span <= SPAN_BITS; span++) {
      for (let alignment = 0; alignment <= ALIGNMENT_BITS; alignment++) {
        const limit = bytes === 0 ? 0 : ((bytes - (1 << span)) >>> alignment) + 1;
        this.memory.words[(this.record + limitField(span, alignment)) >> 2] = limit;
      }
    }
  }

  /** Takes a range of host pages as written, from now on. Returns false if there is code in it. */
  private claim(start: number, end: number): boolean {
    const { pageFlags } = this.memory;
    for (let page = start >>> PAGE_BITS; page < end >>> PAGE_BITS; page++) {
      if (pageFlags[page] & PageFlag.Code) return false;
      pageFlags[page] = PageFlag.Writable;
    }
    return true;
  }
}
