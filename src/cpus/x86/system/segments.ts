import { Attribute, isCanonical, Selector, SystemType, Vector } from "../architecture.ts";
import type { X86Cpu } from "../cpu.ts";
import { Seg } from "../interface.ts";
import { Mode } from "../mode.ts";
import { Descriptor, isNull } from "./descriptor.ts";
import type { SegmentRegister } from "./segment-register.ts";

export const DATA_SEGMENTS = [Seg.ES, Seg.DS, Seg.FS, Seg.GS];

/** The byte of a descriptor that holds its type. */
const TYPE_BYTE = 5;

/** The descriptor tables, and the rules for loading selectors (Intel SDM 3, chapter 5). */
export class Segments {
  constructor(private readonly cpu: X86Cpu) {}

  /** Reads from a descriptor table or the TSS, which is a supervisor's access at any privilege level. */
  readTable({ base }: SegmentRegister, offset: number, size: number): number {
    const { memory } = this.cpu.engine;
    return memory.read(base.low + offset, memory.highAfter(base.low, base.high, offset), size, this.systemSpace);
  }

  writeTable({ base }: SegmentRegister, offset: number, size: number, value: number): void {
    const { memory } = this.cpu.engine;
    memory.write(base.low + offset, memory.highAfter(base.low, base.high, offset), size, this.systemSpace, value);
  }

  get systemSpace(): number {
    return this.cpu.longModeActive ? 0 : Mode.Narrow;
  }

  /** The descriptor that a selector names, unless it is null or beyond its table. */
  lookUp(selector: number): Descriptor | undefined {
    const table = this.tableOf(selector);
    const offset = selector & Selector.Index;
    const hasTable = !(selector & Selector.Local) || table.has(Attribute.Present);
    if (isNull(selector) || !hasTable || offset + 7 > table.lastOffset) return undefined;
    return new Descriptor(selector, this.readTable(table, offset, 4) | 0, this.readTable(table, offset + 4, 4) | 0);
  }

  /** Like `lookUp`, for a debugger: it cannot fault, and reads only memory. */
  peek(selector: number): Descriptor | undefined {
    const { cpu } = this;
    const table = this.tableOf(selector);
    const offset = selector & Selector.Index;
    if (isNull(selector) || offset + 7 > table.lastOffset) return undefined;
    const bytes = new Uint8Array(8);
    for (let i = 0; i < bytes.length; i++) {
      const physical = cpu.physicalAddress(table.base.big + BigInt(offset + i));
      const { bus } = cpu.context;
      if (physical === undefined || !bus.isMemory(physical, 1)) return undefined;
      bus.readBytes(physical, bytes.subarray(i, i + 1));
    }
    const [low, high] = new Int32Array(bytes.buffer);
    return new Descriptor(selector, low, high);
  }

  fetch(selector: number, vector = Vector.GP): Descriptor {
    return this.lookUp(selector) ?? this.cpu.events.fault(vector, selector & ~Selector.Rpl);
  }

  /** In long mode, reads the second half of a system descriptor. */
  extend(descriptor: Descriptor): void {
    if (!this.cpu.longModeActive) return;
    const second = this.lookUp(descriptor.selector + 8);
    this.require(second?.type === (0 as SystemType), descriptor);
    descriptor.upper =
      this.readTable(this.tableOf(descriptor.selector), (descriptor.selector & Selector.Index) + 8, 4) | 0;
    this.require(isCanonical(descriptor.upper), descriptor);
  }

  /** Faults, blaming `descriptor`, unless `condition` holds. */
  require(condition: boolean, descriptor: Descriptor, vector = Vector.GP): void {
    if (!condition) this.cpu.events.fault(vector, descriptor.errorCode);
  }

  /** The last step of every check of code or data: it must be present, and is marked as accessed. */
  touch(descriptor: Descriptor, absent = Vector.NP): Descriptor {
    this.require(descriptor.present, descriptor, absent);
    if (!(descriptor.high & Attribute.Accessed))
      this.setType(descriptor.selector, descriptor.high | Attribute.Accessed);
    return descriptor;
  }

  /** Rewrites the type, DPL and present bit of a descriptor from those in `attributes`. */
  setType(selector: number, attributes: number): void {
    this.writeTable(this.tableOf(selector), (selector & Selector.Index) + TYPE_BYTE, 1, attributes >> 8);
  }

  /** Whether data, or a gate, may be used at the current privilege level with the selector's. */
  isVisible(descriptor: Descriptor): boolean {
    return descriptor.isConforming || descriptor.dpl >= Math.max(this.cpu.cpl, descriptor.rpl);
  }

  checkData(selector: number, vector = Vector.GP): Descriptor {
    if (isNull(selector)) return Descriptor.unusable(selector);
    const descriptor = this.fetch(selector, vector);
    this.require(descriptor.isReadable && this.isVisible(descriptor), descriptor, vector);
    return this.touch(descriptor);
  }

  /** @param forLongCode Whether it is for 64-bit code, which outside ring 3 may have a null SS. */
  checkStack(selector: number, cpl: number, forLongCode: boolean, vector = Vector.GP): Descriptor {
    if (forLongCode && cpl !== 3 && selector === cpl) return Descriptor.unusable(selector, cpl);
    const descriptor = this.fetch(selector, vector);
    this.require(descriptor.isWritable && descriptor.rpl === cpl && descriptor.dpl === cpl, descriptor, vector);
    return this.touch(descriptor, Vector.SS);
  }

  /** Loads any segment register but CS, in protected mode. */
  load(which: Seg, selector: number): void {
    const { cpu } = this;
    const descriptor = which === Seg.SS ? this.checkStack(selector, cpu.cpl, cpu.is64Bit) : this.checkData(selector);
    cpu.regs.segments[which].load(descriptor);
    cpu.updateMode();
  }

  loadLdt(selector: number, vector = Vector.GP, absent = Vector.NP): void {
    const ldtr = this.cpu.regs.segments[Seg.LDTR];
    if (isNull(selector)) ldtr.load(Descriptor.unusable(selector));
    else ldtr.load(this.checkSystem(selector, (type) => type === SystemType.Ldt, vector, absent));
  }

  loadTaskRegister(selector: number): void {
    const has16 = !this.cpu.longModeActive;
    const tss = this.checkSystem(selector, (type) => type === SystemType.Tss || (has16 && type === SystemType.Tss16));
    const tr = this.cpu.regs.segments[Seg.TR];
    this.setType(selector, tss.high | Attribute.Busy);
    tr.load(tss);
    tr.attributes.low |= Attribute.Busy;
  }

  /** A descriptor that has to be in the GDT. */
  checkSystem(
    selector: number,
    fits: (type: SystemType) => boolean,
    vector = Vector.GP,
    absent = Vector.NP,
  ): Descriptor {
    if (selector & Selector.Local) this.cpu.events.fault(vector, selector & ~Selector.Rpl);
    const descriptor = this.fetch(selector, vector);
    this.require(fits(descriptor.type), descriptor, vector);
    this.require(descriptor.present, descriptor, absent);
    this.extend(descriptor);
    return descriptor;
  }

  /** After a return to an outer ring, clears the selectors that it may not use. Bases stay, as on hardware. */
  dropInnerData(cpl: number): void {
    const CONFORMING = Attribute.Code | Attribute.Conforming;
    for (const which of DATA_SEGMENTS) {
      const segment = this.cpu.regs.segments[which];
      const attributes = segment.attributes.low;
      if (!(attributes & Attribute.Present) || (attributes & CONFORMING) === CONFORMING || segment.dpl >= cpl) continue;
      segment.selector.low = 0;
      segment.describe(segment.lastOffset, attributes & ~Attribute.Present, true);
    }
  }

  private tableOf(selector: number): SegmentRegister {
    return this.cpu.regs.segments[selector & Selector.Local ? Seg.LDTR : Seg.GDTR];
  }
}
