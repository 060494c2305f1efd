import { alignUp, MiB } from "./bits.ts";
import { UserError } from "./errors.ts";

export const PAGE_BITS = 12;
export const PAGE_SIZE = 1 << PAGE_BITS;
export const PAGE_MASK = PAGE_SIZE - 1;

export const WASM_PAGE = 65536;
const MAX_SIZE = 4096 * MiB - WASM_PAGE;

export enum PageFlag {
  /** Some of its bytes have been translated. */
  Code = 1,
  /** Not written since a screen showed it. */
  Shown = 2,
  /** Not written since a checkpoint saved it. */
  Saved = 8,
  /** Not written since the search for an idle loop looked. */
  Still = 16,
  /** Someone wants to know of the next write to it. */
  Clean = Shown | Saved | Still,
  /** A soft TLB may be letting stores through to it unseen. */
  Writable = 4,
}

/** How the translation engine hears of what happens to memory behind its back. */
export interface MemoryObserver {
  /** Bytes in a `Code` page are about to change. The range lies within one page. */
  codeWillChange?(address: number, length: number): void;
  /** Stores to this range of pages must be seen again. */
  revokeWrites?(start: number, end: number): void;
}

/**
 * The one WebAssembly memory of a machine. A *host address* is an offset into it.
 * It never grows, so views of it stay valid. Pages that nothing touches cost nothing.
 */
export class Memory {
  readonly wasm: WebAssembly.Memory;
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly view: DataView;
  readonly pageFlags: Uint8Array;
  /** The same, four pages at a time. */
  readonly pageFlagWords: Int32Array;
  readonly observers: MemoryObserver[] = [];
  /** Host address 0 means "none", so the first page is never handed out. */
  private bottom = PAGE_SIZE;
  private top: number;

  constructor(size: number) {
    this.top = alignUp(size, WASM_PAGE);
    if (this.top > MAX_SIZE) throw new UserError("RAM and translation cache do not fit in 4 GiB.\nLower -M or -k.");
    try {
      this.wasm = new WebAssembly.Memory({ initial: this.top / WASM_PAGE, maximum: this.top / WASM_PAGE });
    } catch {
      throw new UserError(
        `the host refused ${Math.ceil(size / MiB)} MiB of memory.\nLower -M, or raise "ulimit -v": a machine reserves 10 GB of address space.`,
      );
    }
    this.bytes = new Uint8Array(this.wasm.buffer);
    this.words = new Int32Array(this.wasm.buffer);
    this.view = new DataView(this.wasm.buffer);
    this.pageFlags = new Uint8Array(this.top / PAGE_SIZE);
    this.pageFlagWords = new Int32Array(this.pageFlags.buffer);
  }

  /** Space for the engine's tables. It comes from the bottom, where addresses are small integers to V8. */
  allocate(size: number): number {
    const address = this.bottom;
    this.bottom += this.claim(size);
    return address;
  }

  /** Space that a guest can reach: RAM, ROM or video memory. */
  allocateRam(size: number): Ram {
    this.top -= this.claim(size);
    return new Ram(this, this.top, size);
  }

  /** Must precede every write to guest-visible memory that does not come through a soft TLB. */
  willWrite(address: number, length: number): void {
    for (let at = address, end = address + length; at < end; ) {
      const page = at >>> PAGE_BITS;
      const next = Math.min(end, (page + 1) * PAGE_SIZE);
      this.pageFlags[page] &= ~PageFlag.Clean;
      if (this.pageFlags[page] & PageFlag.Code) {
        for (const observer of this.observers) observer.codeWillChange?.(at, next - at);
      }
      at = next;
    }
  }

  /** Sets `flag` on the pages from `start` up to `end`, and makes sure that the next store to them is seen. */
  watch(start: number, end: number, flag: PageFlag): void {
    let seen = 0;
    for (let page = start >>> PAGE_BITS; page * PAGE_SIZE < end; page++) {
      seen |= this.pageFlags[page];
      this.pageFlags[page] = (this.pageFlags[page] | flag) & ~PageFlag.Writable;
    }
    if (seen & PageFlag.Writable) for (const observer of this.observers) observer.revokeWrites?.(start, end);
  }

  private claim(size: number): number {
    const rounded = alignUp(size, PAGE_SIZE);
    if (this.bottom + rounded > this.top) throw new UserError("the machine's ROMs and video memory are too large.");
    return rounded;
  }
}

/** A stretch of memory that a bus can map, and that CPUs then reach at full speed. */
export class Ram {
  /** Free to read. Call `willWrite` before writing, or use `write`. */
  readonly bytes: Uint8Array;

  constructor(
    private readonly memory: Memory,
    readonly hostAddress: number,
    readonly size: number,
  ) {
    this.bytes = memory.bytes.subarray(hostAddress, hostAddress + size);
  }

  willWrite(offset: number, length: number): void {
    this.memory.willWrite(this.hostAddress + offset, length);
  }

  write(offset: number, data: Uint8Array): void {
    this.willWrite(offset, data.length);
    this.bytes.set(data, offset);
  }

  /** The indexes of the pages in a range that were written since the last call; at first, all of them. */
  takeDirtyPages(start = 0, end = this.size, since = PageFlag.Shown): number[] {
    const { memory, hostAddress } = this;
    const dirty: number[] = [];
    const first = hostAddress >>> PAGE_BITS;
    const last = first + Math.ceil(end / PAGE_SIZE);
    const inFour = since * 0x0101_0101;
    for (let page = first + (start >>> PAGE_BITS); page < last; page++) {
      if ((memory.pageFlagWords[page >> 2] & inFour) === inFour) page |= 3;
      else if (!(memory.pageFlags[page] & since)) dirty.push(page - first);
    }
    for (const page of dirty) memory.watch((first + page) * PAGE_SIZE, (first + page + 1) * PAGE_SIZE, since);
    return dirty;
  }
}

/** Where a raw file goes. */
export interface Placement {
  readonly address: bigint;
  /** The length of a header that is not loaded. */
  readonly skip: number;
  readonly entry: bigint;
}
