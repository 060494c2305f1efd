/** The place where the next instruction or datum goes. */
import { alignUp, hex } from "../../core/bits.ts";
import { Address, type Image } from "./image.ts";
import { Excess, Mistake } from "./source.ts";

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
  private readonly fresh: Record<SegmentName, { address: number }[]> = { text: [], data: [], ktext: [], kdata: [] };

  constructor(
    private readonly image: Image,
    private readonly labelsWaitForData: boolean,
  ) {}

  get address(): number {
    return this.next[this.current];
  }

  get isText(): boolean {
    return this.current === "text" || this.current === "ktext";
  }

  enter(name: SegmentName, address = this.next[name]): void {
    this.current = name;
    this.alignsData = true;
    if (!this.labelsWaitForData || address !== this.address) this.settleLabels();
    this.moveTo(address);
  }

  label(name: string): { readonly address: number } {
    const label = { name, address: this.address };
    this.image.labels.push(label);
    this.fresh[this.current].push(label);
    return label;
  }

  align(alignment: number): void {
    const aligned = alignUp(this.address, alignment);
    if (aligned === this.address) return;
    // Padding between instructions is made of nops.
    if (this.isText) this.image.fill(this.address, Uint8Array.of(0), aligned - this.address);
    this.moveTo(aligned);
    for (const label of this.fresh[this.current]) label.address = aligned;
  }

  /** Returns the address of `size` new bytes. */
  take(size: number): number {
    const { address } = this;
    const end = BOUNDS[this.current][1];
    if (address + size > end) throw new Excess(`this goes outside .${this.current}, which ends at ${hex(end)}.`);
    this.moveTo(address + size);
    if (!this.labelsWaitForData || size > 0) this.settleLabels();
    return address;
  }

  private settleLabels(): void {
    if (this.fresh[this.current].length > 0) this.fresh[this.current] = [];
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
