import { type Memory, PAGE_MASK, PAGE_SIZE } from "../core/memory.ts";

/** The bytes of the instructions being translated, in order. Wider reads are little-endian. */
export class CodeReader {
  /** The offsets, from the block's start, of the current instruction and of the next byte. */
  start = 0;
  next = 0;
  /** The host address of the following page, once an instruction has run into it. */
  secondPage = 0;
  private key = 0;
  private inFirstPage = 0;

  /** @param crossPage Gives the host address of the page that starts `offset` bytes into the block, or throws. */
  constructor(
    private readonly memory: Memory,
    private readonly crossPage: (offset: number) => number,
  ) {}

  begin(key: number): void {
    this.key = key;
    this.inFirstPage = PAGE_SIZE - (key & PAGE_MASK);
    this.start = this.next = this.secondPage = 0;
  }

  /** The low 12 bits of the instruction's address: all that a translation may know of it. */
  get pageOffset(): number {
    return (this.key + this.start) & PAGE_MASK;
  }

  /** How many bytes of the current instruction have been read. */
  get length(): number {
    return this.next - this.start;
  }

  get atEndOfPage(): boolean {
    return this.next >= this.inFirstPage;
  }

  u8(): number {
    const offset = this.next++;
    if (offset < this.inFirstPage) return this.memory.bytes[this.key + offset];
    this.secondPage ||= this.crossPage(this.inFirstPage);
    return this.memory.bytes[this.secondPage + offset - this.inFirstPage];
  }

  u16(): number {
    return this.u8() | (this.u8() << 8);
  }

  /** Signed, which keeps it a small integer to V8. */
  i32(): number {
    if (this.next + 4 > this.inFirstPage) return this.u16() | (this.u16() << 16);
    this.next += 4;
    return this.memory.view.getInt32(this.key + this.next - 4, true);
  }
}
