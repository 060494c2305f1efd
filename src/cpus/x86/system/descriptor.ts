import { joinWords } from "../../../core/bits.ts";
import { Attribute, DPL_SHIFT, Selector, SystemType } from "../architecture.ts";

const CODE = Attribute.NotSystem | Attribute.Code;

/** An entry of the GDT, an LDT or the IDT (Intel SDM 3, 3.4.5 and 5.8.3), with the selector that named it. */
export class Descriptor {
  /** The third word, in the 16-byte descriptors of long mode. */
  upper = 0;

  constructor(
    readonly selector: number,
    private readonly low: number,
    readonly high: number,
  ) {}

  /** A segment of 4 GiB at address 0, such as SYSCALL and SYSENTER load without looking at a table. */
  static flat(selector: number, attributes: number, dpl: number): Descriptor {
    const common = Attribute.Present | Attribute.NotSystem | Attribute.Granular | Attribute.Accessed;
    return new Descriptor(selector, 0xffff, 0xf_0000 | common | attributes | (dpl << DPL_SHIFT));
  }

  /** What a null selector loads. In SS, its DPL is still the privilege level. */
  static unusable(selector: number, dpl = 0): Descriptor {
    return new Descriptor(selector, 0xffff, dpl << DPL_SHIFT);
  }

  get base(): number {
    return (this.low >>> 16) | ((this.high & 0xff) << 16) | (this.high & 0xff00_0000);
  }

  get limit(): number {
    const limit = (this.low & 0xffff) | (this.high & 0xf_0000);
    return this.high & Attribute.Granular ? limit * 0x1000 + 0xfff : limit;
  }

  get attributes(): number {
    return this.high & Attribute.All;
  }

  get dpl(): number {
    return (this.high & Attribute.Dpl) >> DPL_SHIFT;
  }

  get rpl(): number {
    return this.selector & Selector.Rpl;
  }

  get present(): boolean {
    return (this.high & Attribute.Present) !== 0;
  }

  /** It is none of the `SystemType`s for code and data. */
  get type(): SystemType {
    return (this.high >> 8) & 0x1f;
  }

  get isSystem(): boolean {
    return !(this.high & Attribute.NotSystem);
  }

  get isCode(): boolean {
    return (this.high & CODE) === CODE;
  }

  get isConforming(): boolean {
    return this.isCode && (this.high & Attribute.Conforming) !== 0;
  }

  get isReadable(): boolean {
    return !this.isSystem && (!this.isCode || (this.high & Attribute.Readable) !== 0);
  }

  get isWritable(): boolean {
    return !this.isSystem && !this.isCode && (this.high & Attribute.Writable) !== 0;
  }

  /** In long mode: whether it is 64-bit code. */
  get isLong(): boolean {
    return (this.high & (Attribute.Long | Attribute.Big)) === Attribute.Long;
  }

  /** The error code of a fault that it causes. */
  get errorCode(): number {
    return this.selector & ~Selector.Rpl;
  }

  // Gates

  get targetSelector(): number {
    return this.low >>> 16;
  }

  /** The size of what a gate pushes, and of the fields of a task state segment, outside long mode. */
  get wordSize(): number {
    return this.type >= SystemType.Tss ? 4 : 2;
  }

  get targetOffset(): bigint {
    return joinWords((this.low & 0xffff) | (this.wordSize === 4 ? this.high & 0xffff_0000 : 0), this.upper);
  }

  get parameterCount(): number {
    return this.high & 0x1f;
  }

  /** The entry of the interrupt stack table, or 0. */
  get stackIndex(): number {
    return this.high & 7;
  }
}

export function isNull(selector: number): boolean {
  return (selector & ~Selector.Rpl) === 0;
}
