/** A program's memory. A page of RAM is handed out when it is first touched. */
import { MiB } from "../../core/bits.ts";
import { PAGE_BITS, PAGE_MASK, PAGE_SIZE, type Ram } from "../../core/memory.ts";
import { Access } from "../../dyntrans/index.ts";
import type { BadAccess } from "../crash.ts";
import { Address, type Image, isText } from "./image.ts";
import { DATA_LIMIT } from "./segments.ts";

/** Thrown by an access on behalf of a system call, and reported as the program's own would be. */
export class Fault {
  constructor(readonly attempt: BadAccess) {}
}

export class MemoryFull {}

/** Both simulators have at least this much for `.kdata`. */
const KERNEL_DATA_BYTES = 0x1_0000;

const LARGEST_STACK = 32 * MiB;

export class AddressSpace {
  /** Offsets in RAM, by page number. */
  private readonly frames = new Map<number, number>();
  private readonly stackLimit: number;

  constructor(
    private readonly ram: Ram,
    private readonly image: Image,
    public dataEnd: number,
  ) {
    this.stackLimit = Address.KernelText - Math.min(LARGEST_STACK, ram.size / 4);
  }

  /** Where an address is in RAM. Throws a `Fault`, or `MemoryFull`. */
  locate(address: number, access: Access): number {
    const page = address >>> PAGE_BITS;
    const mapped = isText(address) ? this.image.pages.has(page) : this.isData(page * PAGE_SIZE);
    if (!mapped || access === (isText(address) ? Access.Write : Access.Fetch)) {
      const beyondStack = address >= DATA_LIMIT && address < this.stackLimit;
      throw new Fault({ address, access, mapped, beyondStack });
    }
    return (this.frames.get(page) ?? this.bringIn(page)) + (address & PAGE_MASK);
  }

  /** See `Program.place`. */
  place(address: number): number | undefined {
    try {
      return this.locate(address, Access.Read);
    } catch (thrown) {
      if (thrown instanceof Fault || thrown instanceof MemoryFull) return undefined;
      throw thrown;
    }
  }

  /** The bytes from an address up to the end of its page. */
  private restOfPage(address: number): Uint8Array {
    const start = this.locate(address >>> 0, Access.Read);
    return this.ram.bytes.subarray(start, (start | PAGE_MASK) + 1);
  }

  /** Hands `take` the bytes in pieces, up to `length` of them or, without it, up to a zero. */
  read(address: number, length: number | undefined, take: (piece: Uint8Array) => void): void {
    for (let done = 0; done < (length ?? Infinity); ) {
      const rest = this.restOfPage(address + done);
      const end = length === undefined ? rest.indexOf(0) : length - done;
      take(end < 0 ? rest : rest.subarray(0, end));
      if (length === undefined && end >= 0) return;
      done += rest.length;
    }
  }

  write(address: number, data: Uint8Array): void {
    for (let done = 0; done < data.length; ) {
      const start = this.locate((address + done) >>> 0, Access.Write);
      const piece = data.subarray(done, done + PAGE_SIZE - (start & PAGE_MASK));
      this.ram.write(start, piece);
      done += piece.length;
    }
  }

  /** The words from an address up to the top of the stack, without those of pages that were never touched. */
  *stackWords(from: number): Generator<number> {
    const view = new DataView(this.ram.bytes.buffer, this.ram.hostAddress);
    for (let address = Math.max(from - (from & 3), this.stackLimit); address < Address.KernelText; address += 4) {
      const frame = this.frames.get(address >>> PAGE_BITS);
      if (frame === undefined) address = (address | PAGE_MASK) - 3;
      else yield view.getUint32(frame + (address & PAGE_MASK), true);
    }
  }

  private isData(pageStart: number): boolean {
    if (pageStart < Address.KernelText) return pageStart < this.dataEnd || pageStart >= this.stackLimit;
    return pageStart < Math.max(this.image.kernelDataEnd, Address.KernelData + KERNEL_DATA_BYTES);
  }

  /** RAM serves one run after another, so every page is filled anew. */
  private bringIn(page: number): number {
    const { ram } = this;
    const frame = this.frames.size * PAGE_SIZE;
    if (frame >= ram.size) throw new MemoryFull();
    const content = this.image.pages.get(page);
    ram.willWrite(frame, PAGE_SIZE);
    if (content) ram.bytes.set(content, frame);
    else ram.bytes.fill(0, frame, frame + PAGE_SIZE);
    this.frames.set(page, frame);
    return frame;
  }
}
