/** The place where the next instruction or datum goes. */
import { alignUp, hex } from "../core/bits.ts";
import { Address, type Image } from "./image.ts";
import { Mistake } from "./source.ts";

/** The stack has the space above the data. */
export const DATA_LIMIT = 0x6000_0000;

const BOUNDS = {
  text: [Address.Text, Address.Globals],
  data: [Address.Globals, DATA_LIMIT],
  ktext: [Address.KernelText, Address.KernelData],
  kdata: [Address.KernelData, 0xa000_0000],
} as const;

export type SegmentName = keyof typeof BOUNDS;

export class Segments {
  current: SegmentName = "text";
  /** `.align 0` turns this off until the next segment begins. */
  alignsData = true;
  private readonly next: Record<SegmentName, number> = {
    text: Address.Text,
    data: Address.Data,
    ktext: Address.KernelText,
    kdata: Address.KernelData,
  };
  /** Labels with nothing after them yet. They move along with an alignment. */
  private fresh: { address: number }[] = [];

  constructor(private readonly image: Image) {}

  get address(): number {
    return this.next[this.current];
  }

  enter(name: SegmentName, address = this.next[name]): void {
    this.current = name;
    this.alignsData = true;
    this.fresh = [];
    this.moveTo(address);
  }

  label(name: string): { readonly address: number } {
    const label = { name, address: this.address };
    this.image.labels.push(label);
    this.fresh.push(label);
    return label;
  }

  align(alignment: number): void {
    const aligned = alignUp(this.address, alignment);
    // Padding between instructions is made of nops.
    if (this.current.endsWith("text")) for (let at = this.address; at < aligned; at++) this.image.store(at, 1, 0);
    this.moveTo(aligned);
    for (const label of this.fresh) label.address = aligned;
  }

  /** Returns the address of `size` new bytes. */
  take(size: number): number {
    const { address } = this;
    this.moveTo(address + size);
    this.fresh.length = 0;
    return address;
  }

  private moveTo(address: number): void {
    const { current, image } = this;
    const [start, end] = BOUNDS[current];
    if (address < start || address > end) {
      throw new Mistake(`${hex(address)} is outside .${current}, which is from ${hex(start)} to ${hex(end)}.`);
    }
    this.next[current] = address;
    if (current === "data") image.dataEnd = Math.max(image.dataEnd, address);
    if (current === "kdata") image.kernelDataEnd = Math.max(image.kernelDataEnd, address);
  }
}
