import type { Bus } from "../../core/bus.ts";
import { PAGE_MASK, PAGE_SIZE } from "../../core/memory.ts";
import type { X86 } from "../../cpus/x86/interface.ts";
import type { Bytes } from "./pack.ts";

/**
 * Memory as the caller of a service sees it, which in virtual-8086 mode is through its page tables.
 * A page that is not present reads as zeros and ignores writes.
 */
export class LinearMemory {
  constructor(
    private readonly cpu: X86,
    private readonly bus: Bus,
  ) {}

  read(address: number, size: number): number {
    if ((address & PAGE_MASK) + size > PAGE_SIZE) return this.read(address, 1) + 256 * this.read(address + 1, size - 1);
    const physical = this.translate(address);
    return physical === undefined ? 0 : this.bus.read(physical, size);
  }

  write(address: number, size: number, value: number): void {
    if ((address & PAGE_MASK) + size > PAGE_SIZE) {
      for (let i = 0; i < size; i++) this.write(address + i, 1, value >>> (8 * i));
      return;
    }
    const physical = this.translate(address);
    if (physical !== undefined) this.bus.write(physical, size, value);
  }

  readBytes(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.eachPage(address, bytes, (physical, piece) => {
      if (this.bus.readBytes(physical, piece)) return;
      for (let i = 0; i < piece.length; i++) piece[i] = this.bus.read(physical + i, 1);
    });
    return bytes;
  }

  writeBytes(address: number, bytes: Bytes): void {
    this.eachPage(address, bytes instanceof Uint8Array ? bytes : Uint8Array.from(bytes), (physical, piece) => {
      if (this.bus.writeBytes(physical, piece)) return;
      const view = new DataView(piece.buffer, piece.byteOffset, piece.length);
      let done = 0;
      for (; done + 4 <= piece.length; done += 4) this.bus.write(physical + done, 4, view.getUint32(done, true));
      for (; done < piece.length; done++) this.bus.write(physical + done, 1, piece[done]);
    });
  }

  private translate(address: number): number | undefined {
    return this.cpu.physicalAddress(BigInt(address >>> 0));
  }

  private eachPage(address: number, bytes: Uint8Array, visit: (physical: number, piece: Uint8Array) => void): void {
    for (let done = 0; done < bytes.length; ) {
      const piece = bytes.subarray(done, done + PAGE_SIZE - ((address + done) & PAGE_MASK));
      const physical = this.translate(address + done);
      if (physical !== undefined) visit(physical, piece);
      done += piece.length;
    }
  }
}
