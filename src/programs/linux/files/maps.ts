import { type AddressSpace, Protection, type Region } from "../memory/address-space.ts";
import { emulatedStatus, type FileStatus, FileType, OpenFile } from "./file.ts";

const LETTERS = { r: Protection.Read, w: Protection.Write, x: Protection.Execute };

function nameOf({ regions, heapStart }: AddressSpace, region: Region): string {
  const stack = regions.findLast(({ protection }) => protection & Protection.Write);
  return region.file?.path ?? (region === stack ? "[stack]" : region.start === heapStart ? "[heap]" : "");
}

function describe({ start, end, protection, shared, file }: Region, name: string): string {
  const [from, to, offset] = [start, end, file ? start - file.base : 0].map((n) => n.toString(16).padStart(8, "0"));
  const letters = Object.entries(LETTERS).map(([letter, bit]) => (protection & bit ? letter : "-"));
  return `${from}-${to} ${letters.join("")}${shared ? "s" : "p"} ${offset} 00:00 0 ${name}\n`;
}

/** /proc/self/maps, from which C libraries and garbage collectors learn where the stack is. */
export class MemoryMaps extends OpenFile {
  /** The regions below this address have been described. */
  private address = 0;
  private unread = Buffer.alloc(0);

  constructor(private readonly space: AddressSpace) {
    super(true, false);
  }

  status(): FileStatus {
    return emulatedStatus(FileType.Regular | 0o444);
  }

  /** At most one line, so that an open file holds no more. */
  override read(length: number): Uint8Array {
    const region = this.unread.length === 0 && this.space.regions.find(({ start }) => start >= this.address);
    if (region) [this.address, this.unread] = [region.end, Buffer.from(describe(region, nameOf(this.space, region)))];
    const data = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    return data;
  }
}
