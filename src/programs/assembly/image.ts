/** What assembling produces, and where SPIM and MARS put it. */
import { MiB } from "../../core/bits.ts";
import { PAGE_BITS, PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import { Excess, type SourceLine } from "./source.ts";

export const Address = {
  Text: 0x0040_0000,
  /** `.extern` takes its space from here. */
  Globals: 0x1000_0000,
  GlobalPointer: 0x1000_8000,
  Data: 0x1001_0000,
  StackPointer: 0x7fff_effc,
  KernelText: 0x8000_0000,
  Handler: 0x8000_0180,
  KernelData: 0x9000_0000,
} as const;

const LARGEST = 256 * MiB;
const TOO_LARGE = `the program is larger than the limit of ${LARGEST / MiB} MiB.`;
/** Words of this byte are reserved instructions, which stops a program that runs off its end. */
const NOT_CODE = 0xff;

export function isText(address: number): boolean {
  return address < Address.Globals || (address >= Address.KernelText && address < Address.KernelData);
}

export class Image {
  /** By page number. */
  readonly pages = new Map<number, Uint8Array>();
  /** Where each instruction came from, by address. */
  readonly lines = new Map<number, SourceLine>();
  readonly labels: { readonly name: string; address: number }[] = [];
  /** The addresses that are called or kept in a table, which is how functions are told from other labels. */
  readonly entries = new Set<number>();
  /** Where the instructions that call are. */
  readonly calls: number[] = [];
  dataEnd: number = Address.Data;
  kernelDataEnd: number = Address.KernelData;
  usesMarsDirectives = false;
  /** Also counts what was written over, which takes as long. */
  private filled = 0;

  /** Little-endian, as both simulators are on today's hosts. */
  store(address: number, size: number, value: number): void {
    let page = this.page(address);
    for (let index = 0; index < size; index++) {
      const offset = (address + index) & PAGE_MASK;
      if (offset === 0) page = this.page(address + index);
      page[offset] = value >> (8 * index);
    }
  }

  /** Stores `count` copies of `bytes`. */
  fill(address: number, bytes: Uint8Array, count: number): void {
    const length = bytes.length * count;
    this.filled += length;
    if (this.filled > LARGEST) throw new Excess(TOO_LARGE);
    for (let done = 0; done < length; ) {
      const page = this.page(address + done);
      const start = (address + done) & PAGE_MASK;
      const size = Math.min(PAGE_SIZE - start, length - done);
      let have = 0;
      for (; have < Math.min(size, bytes.length); have++) page[start + have] = bytes[(done + have) % bytes.length];
      for (; have < size; have *= 2) page.copyWithin(start + have, start, start + Math.min(have, size - have));
      done += size;
    }
  }

  /** The program's own, if an exception file has one of that name too. */
  label(name: string): number | undefined {
    return this.labels.findLast((label) => label.name === name)?.address;
  }

  private page(address: number): Uint8Array {
    let page = this.pages.get(address >>> PAGE_BITS);
    if (!page) {
      if (this.pages.size * PAGE_SIZE >= LARGEST) throw new Excess(TOO_LARGE);
      page = new Uint8Array(PAGE_SIZE).fill(isText(address) ? NOT_CODE : 0);
      this.pages.set(address >>> PAGE_BITS, page);
    }
    return page;
  }
}
