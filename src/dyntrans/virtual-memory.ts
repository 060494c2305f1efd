import { highWord, joinWords, lowWord } from "../core/bits.ts";
import type { Bus } from "../core/bus.ts";
import { type Memory, PAGE_BITS, PAGE_MASK, PAGE_SIZE, PageFlag, Ram } from "../core/memory.ts";
import { Access, type Guest, LEFT, Translation } from "./guest.ts";
import { AccessFlag } from "./ir/micro-op.ts";
import type { Layout } from "./layout.ts";
import type { Probes } from "./probes.ts";
import { BESIDE_CODE, Entry, INVALID, type SoftTlb } from "./soft-tlb.ts";
import type { Statistics } from "./statistics.ts";
import { Type } from "./wasm/opcodes.ts";

/** What `resolve` returns in place of a host address. */
export const FAULT = -1;
export const DEVICE = 0;

/**
 * Guest memory by virtual address: the slow path of loads and stores, and the way helpers reach memory.
 * An address is two words, so that no `bigint` is made. `high` is 0 where addresses have 32 bits.
 */
export class VirtualMemory {
  readonly translation = new Translation();
  /** Where a value that is not simply in RAM is put together. */
  private readonly buffer: number;
  private readonly memory: Memory;

  constructor(
    private readonly layout: Layout,
    private readonly bus: Bus,
    private readonly tlb: SoftTlb,
    private readonly guest: Guest,
    private readonly probes: Probes,
    private readonly statistics: Statistics,
  ) {
    this.memory = layout.memory;
    this.buffer = this.memory.allocate(16);
  }

  // For helpers. On a fault, these raise the guest's exception and throw `LEFT`.

  /** Reads 1, 2 or 4 bytes, little-endian and unsigned, at any alignment. */
  read(low: number, high: number, size: number, space: number): number {
    const host = checked(this.load(low | 0, high | 0, size, space, Access.Read));
    const { view } = this.memory;
    return size === 4 ? view.getUint32(host, true) : size === 2 ? view.getUint16(host, true) : view.getUint8(host);
  }

  read64(low: number, high: number, space: number): bigint {
    return this.memory.view.getBigUint64(checked(this.load(low | 0, high | 0, 8, space, Access.Read)), true);
  }

  write(low: number, high: number, size: number, space: number, value: number): void {
    this.memory.words[this.buffer >> 2] = value;
    checked(this.store(low | 0, high | 0, size, space, this.buffer));
  }

  write64(low: number, high: number, space: number, value: bigint): void {
    this.memory.view.setBigUint64(this.buffer, value, true);
    checked(this.store(low | 0, high | 0, 8, space, this.buffer));
  }

  /**
   * For bulk operations: the host address, good to the end of its page, or `DEVICE`.
   * Call `Memory.willWrite` before writing there, and `Probes.accessed` while the probes are watching.
   */
  locate(low: number, high: number, access: Access, space: number): number {
    return checked(this.resolve(low | 0, high | 0, access, space));
  }

  // For the engine. These return `FAULT`, which is cheaper than throwing.

  /** Returns the host address at which the value can be read. */
  load(low: number, high: number, size: number, space: number, access: Access): number {
    if (this.probes.watching) this.probes.accessed(low, high, size, false);
    if ((low & PAGE_MASK) + size > PAGE_SIZE) return this.acrossPages(low, high, size, space, access, 0);
    const host = this.resolve(low, high, access, space);
    if (host !== DEVICE) return host;
    this.readPhysical(this.translation.physical, size, this.buffer);
    return this.buffer;
  }

  /** Stores the value that is at the host address `from`. Returns a host address that is safe to write over. */
  store(low: number, high: number, size: number, space: number, from: number): number {
    if (this.probes.watching) this.probes.accessed(low, high, size, true);
    if ((low & PAGE_MASK) + size > PAGE_SIZE) return this.acrossPages(low, high, size, space, Access.Write, from);
    const host = this.resolve(low, high, Access.Write, space);
    if (host === FAULT) return FAULT;
    if (host === DEVICE) this.writePhysical(this.translation.physical, size, from);
    else this.writeHost(host, size, from);
    return this.buffer;
  }

  /** Asks the soft TLB, then the MMU. Returns a host address, `FAULT`, or `DEVICE` with `translation.physical` set. */
  resolve(low: number, high: number, access: Access, space: number): number {
    const table = (access === Access.Fetch ? this.tlb.fetch : this.tlb.data)[space];
    const known = table.find(low, high, access === Access.Write ? Entry.WriteTag : Entry.ReadTag);
    if (known !== 0) return known;

    const translation = this.ask(low, high, access, space);
    if (!this.guest.translate(translation)) return FAULT;
    const { physical } = translation;
    const range = this.bus.find(physical);
    if (!(range?.target instanceof Ram) || (range.readOnly && access === Access.Write)) return DEVICE;
    const host = range.target.hostAddress + physical - range.base;
    const offset = low & PAGE_MASK;
    const wholePage = physical - offset >= range.start && physical - offset + PAGE_SIZE <= range.end;
    if (!wholePage || !translation.cacheable || (host & PAGE_MASK) !== offset) return host;

    if (this.probes.watching && access !== Access.Fetch && this.probes.watchesPage(low, high)) return host;

    this.statistics.tlbRefills++;
    const place = access === Access.Fetch ? 0 : this.placeOf(translation, host);
    const { pageFlags } = this.memory;
    const page = host >>> PAGE_BITS;
    if (access === Access.Write) pageFlags[page] &= ~PageFlag.Clean;
    const writable = access === Access.Write || (access === Access.Read && translation.writable && !range.readOnly);
    if (!writable || pageFlags[page] & PageFlag.Clean) {
      table.fill(translation, host - offset, INVALID, place);
    } else {
      pageFlags[page] |= PageFlag.Writable;
      table.fill(translation, host - offset, pageFlags[page] & PageFlag.Code ? BESIDE_CODE : 0, place);
    }
    return host;
  }

  /** Makes the question for the MMU. */
  ask(low: number, high: number, access: Access, space: number): Translation {
    const { translation } = this;
    translation.low = low;
    translation.high = high;
    translation.access = access;
    translation.space = space;
    translation.writable = translation.global = false;
    translation.cacheable = true;
    translation.extent = undefined;
    return translation;
  }

  /** A question of its own, for a debugger, which may ask in the middle of an access. */
  askAbout(virtual: bigint, access: Access, space: number): Translation {
    const high = this.layout.addressType === Type.I64 ? highWord(virtual) | 0 : 0;
    return Object.assign(new Translation(), { low: lowWord(virtual) | 0, high, access, space });
  }

  /** The high word of an address, once `offset` (not negative) has been added to it. */
  highAfter(low: number, high: number, offset: number): number {
    return this.layout.addressType === Type.I64 && (low >>> 0) + offset > 0xffff_ffff ? (high + 1) | 0 : high;
  }

  /** Opens the window that an answer is part of. Returns the `AccessFlag` that says where the address is. */
  private placeOf({ low, extent }: Translation, host: number): number {
    if (!extent || this.probes.watching) return AccessFlag.OutsideWindows;
    const isOpen = this.tlb.windows[extent.window].open(extent, host - ((low - extent.start) >>> 0));
    return isOpen ? AccessFlag.InWindow << extent.window : AccessFlag.OutsideWindows;
  }

  /** Both pages are translated before either is touched, so that a fault leaves memory as it was. */
  private acrossPages(low: number, high: number, size: number, space: number, access: Access, from: number): number {
    const split = PAGE_SIZE - (low & PAGE_MASK);
    const first = this.resolve(low, high, access, space);
    if (first === FAULT) return FAULT;
    const firstPhysical = this.translation.physical;
    const second = this.resolve((low + split) | 0, this.highAfter(low, high, split), access, space);
    if (second === FAULT) return FAULT;
    const secondPhysical = this.translation.physical;

    if (from === 0) {
      this.readPart(first, firstPhysical, split, this.buffer);
      this.readPart(second, secondPhysical, size - split, this.buffer + split);
    } else {
      this.writePart(first, firstPhysical, split, from);
      this.writePart(second, secondPhysical, size - split, from + split);
    }
    return this.buffer;
  }

  /** A device gets its part of an access across pages a byte at a time. */
  private readPart(host: number, physical: number, size: number, to: number): void {
    const { bytes } = this.memory;
    for (let i = 0; i < size; i++) {
      if (host === DEVICE) this.readPhysical(physical + i, 1, to + i);
      else bytes[to + i] = bytes[host + i];
    }
  }

  private writePart(host: number, physical: number, size: number, from: number): void {
    if (host !== DEVICE) this.writeHost(host, size, from);
    else for (let i = 0; i < size; i++) this.writePhysical(physical + i, 1, from + i);
  }

  private writeHost(host: number, size: number, from: number): void {
    const { bytes } = this.memory;
    this.memory.willWrite(host, size);
    for (let i = 0; i < size; i++) bytes[host + i] = bytes[from + i];
  }

  private readPhysical(physical: number, size: number, to: number): void {
    const { words, bytes } = this.memory;
    this.statistics.deviceAccesses++;
    if (size === 1) bytes[to] = this.bus.read(physical, 1);
    else if (size <= 4) words[to >> 2] = this.bus.read(physical, size);
    for (let i = 0; i + 8 <= size; i += 8) {
      const value = this.bus.read64(physical + i);
      words[(to + i) >> 2] = lowWord(value);
      words[(to + i + 4) >> 2] = highWord(value);
    }
  }

  private writePhysical(physical: number, size: number, from: number): void {
    const { words, bytes } = this.memory;
    this.statistics.deviceAccesses++;
    if (size <= 4) this.bus.write(physical, size, size === 1 ? bytes[from] : words[from >> 2]);
    for (let i = 0; i + 8 <= size; i += 8) {
      this.bus.write64(physical + i, joinWords(words[(from + i) >> 2], words[(from + i + 4) >> 2]));
    }
  }
}

function checked(host: number): number {
  if (host === FAULT) throw LEFT;
  return host;
}
