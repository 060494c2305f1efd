import { type Engine, type Register, Type } from "../../../dyntrans/index.ts";
import { Attribute, DPL_SHIFT } from "../architecture.ts";
import type { SegmentState } from "../interface.ts";
import type { Descriptor } from "./descriptor.ts";

const FOUR_GIB = 2 ** 32;

/** What real mode starts with. */
export const REAL_DATA = Attribute.Present | Attribute.NotSystem | Attribute.Writable | Attribute.Accessed;

/** The offsets that a segment covers: the first, and how many. */
export function extentOf(limit: number, attributes: number): { first: number; bytes: number } {
  const expandsDown = (attributes & (Attribute.Code | Attribute.ExpandDown)) === Attribute.ExpandDown;
  if (!expandsDown) return { first: 0, bytes: limit + 1 };
  return { first: limit + 1, bytes: Math.max(0, (attributes & Attribute.Big ? FOUR_GIB : 0x1_0000) - limit - 1) };
}

/** A selector and its hidden part. GDTR and IDTR use only the base and the limit. */
export class SegmentRegister {
  readonly selector: Register<Type.I32>;
  readonly base: Register<Type.I64>;
  readonly limit: Register<Type.I32>;
  readonly attributes: Register<Type.I32>;
  /** Every check of an access, boiled down to one range of offsets for reading and one for writing. */
  readonly firstOffset: Register<Type.I32>;
  readonly readableBytes: Register<Type.I64>;
  readonly writableBytes: Register<Type.I64>;

  constructor(engine: Engine<Type.I64>, name: string) {
    this.selector = engine.register(`${name}.selector`, Type.I32);
    this.limit = engine.register(`${name}.limit`, Type.I32);
    this.attributes = engine.register(`${name}.attributes`, Type.I32);
    this.firstOffset = engine.register(`${name}.firstOffset`, Type.I32);
    this.base = engine.register(`${name}.base`, Type.I64);
    this.readableBytes = engine.register(`${name}.readableBytes`, Type.I64);
    this.writableBytes = engine.register(`${name}.writableBytes`, Type.I64);
  }

  get dpl(): number {
    return (this.attributes.low & Attribute.Dpl) >> DPL_SHIFT;
  }

  get lastOffset(): number {
    return this.limit.low >>> 0;
  }

  get isFlatCode(): boolean {
    return this.base.low === 0 && this.limit.low === -1;
  }

  get isFlatData(): boolean {
    return this.base.low === 0 && this.writableBytes.high === 1;
  }

  has(attribute: Attribute): boolean {
    return (this.attributes.low & attribute) !== 0;
  }

  save(): SegmentState {
    const { selector, base, attributes } = this;
    return { selector: selector.low, base: base.big, limit: this.lastOffset, attributes: attributes.low };
  }

  load(descriptor: Descriptor, selector = descriptor.selector): void {
    const accessed = descriptor.isSystem ? 0 : Attribute.Accessed;
    this.selector.low = selector;
    this.base.low = descriptor.base;
    this.base.high = descriptor.upper;
    this.describe(descriptor.limit, descriptor.attributes | accessed, true);
  }

  /** Real mode changes nothing else, which is what "unreal mode" relies on. */
  loadReal(selector: number): void {
    this.selector.low = selector;
    this.base.low = selector << 4;
    this.base.high = 0;
  }

  loadVirtual8086(selector: number): void {
    this.loadReal(selector);
    this.describe(0xffff, REAL_DATA | Attribute.Dpl, false);
  }

  /** @param checksType Whether the attributes restrict accesses, as they do only in protected mode. */
  describe(limit: number, attributes: number, checksType: boolean): void {
    const { first, bytes } = extentOf(limit, attributes);
    const usable = attributes & Attribute.Present;
    const isCode = attributes & Attribute.Code;
    this.limit.low = limit;
    this.attributes.low = attributes;
    this.firstOffset.low = first;
    setCount(this.readableBytes, !checksType || (usable && (!isCode || attributes & Attribute.Readable)) ? bytes : 0);
    setCount(this.writableBytes, !checksType || (usable && !isCode && attributes & Attribute.Writable) ? bytes : 0);
  }
}

function setCount(register: Register<Type.I64>, bytes: number): void {
  register.low = bytes;
  register.high = bytes === FOUR_GIB ? 1 : 0;
}
