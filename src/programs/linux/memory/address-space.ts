import { PAGE_SIZE } from "../../../core/memory.ts";
import { Access, type Translation } from "../../../dyntrans/index.ts";
import { fail } from "../../errno.ts";
import type { Pages } from "./pages.ts";
import { type Landmarks, Stretch } from "./stretch.ts";

export enum Protection {
  None = 0,
  Read = 1,
  Write = 2,
  Execute = 4,
  All = 7,
}

/** As Linux has it. */
const MOST_REGIONS = 65530;
/** While less than this share of the memory is in use, some may go to pages that the program never touches. */
const PLENTY = 1 / 4;
export const LOWEST_ADDRESS = 0x8000;

export interface MappedFile {
  /** On the host. */
  readonly path: string;
  /** The address that its first byte would have. */
  readonly base: number;
  /** For a shared mapping: takes a page that has changed. */
  readonly writeBack?: (position: number, data: Uint8Array) => void;
}

export interface Mapping {
  readonly protection: number;
  /** Whether a child sees its parent's changes. */
  readonly shared?: boolean;
  readonly file?: MappedFile;
}

export interface Region extends Mapping {
  readonly start: number;
  readonly end: number;
}

function isPrivateData({ protection, shared }: Region): boolean {
  return !shared && (protection & Protection.Write) !== 0;
}

/** A process's memory. A page gets its memory when it is first touched, and a copy when it is written while shared. */
export class AddressSpace {
  /** How many processes have it. */
  users = 1;
  heapStart = 0;
  heapEnd = 0;
  /** Programs that do not say otherwise may run whatever they can read. */
  readImpliesExecute = true;
  /** In order of address. */
  regions: Region[] = [];
  /** From virtual page numbers to physical ones. */
  private readonly table = new Map<number, number>();
  /** The virtual pages that their files have yet to get. */
  private readonly dirty = new Set<number>();
  private stretches: readonly Stretch[] = [];

  /** @param onChange Hears that earlier answers about a range no longer hold. */
  constructor(
    readonly pages: Pages,
    private readonly onChange: (space: AddressSpace, start: number, bytes: number) => void,
  ) {}

  /** For a program that has just been loaded. */
  layOut(landmarks: Landmarks): void {
    this.heapStart = this.heapEnd = landmarks.heapStart;
    this.stretches = Stretch.all(landmarks, this.pages.count);
  }

  regionAt(address: number): Region | undefined {
    const region = this.regions[this.firstEndingAfter(address)];
    return region?.start <= address ? region : undefined;
  }

  isFree(start: number, end: number): boolean {
    return !(this.regions[this.firstEndingAfter(start)]?.start < end);
  }

  isMapped(start: number, end: number, test?: (region: Region) => boolean): boolean {
    let at = start;
    for (let region = this.regionAt(at); region && at < end; region = this.regionAt(at)) {
      if (test && !test(region)) return false;
      at = region.end;
    }
    return at >= end;
  }

  /** The highest free range that ends by `top`. */
  findFree(bytes: number, top: number): number {
    let end = top;
    for (let index = Math.min(this.firstEndingAfter(top), this.regions.length - 1); index >= 0; index--) {
      if (this.regions[index].end <= end - bytes) break;
      end = Math.min(end, this.regions[index].start);
    }
    return end - bytes >= LOWEST_ADDRESS ? end - bytes : fail("ENOMEM");
  }

  /** Replaces whatever was there. It takes over the caller's use of `contents`, the first of its pages. */
  map(start: number, end: number, mapping: Mapping, contents: readonly number[] = []): void {
    this.unmap(start, end);
    const { protection, shared = false, file } = mapping;
    const index = this.firstEndingAfter(start);
    const before = this.regions[index - 1];
    const joins =
      before?.end === start && before.protection === protection && !(shared || file || before.shared || before.file);
    if (joins) this.regions[index - 1] = { ...before, end };
    else this.regions.splice(index, 0, { start, end, protection, shared, file });
    for (const [offset, page] of contents.entries()) this.table.set(start / PAGE_SIZE + offset, page);
    // A child could not share a page that did not exist yet.
    for (let at = start + contents.length * PAGE_SIZE; shared && at < end; at += PAGE_SIZE) {
      this.table.set(at / PAGE_SIZE, this.pages.allocate());
    }
  }

  unmap(start: number, end: number): void {
    if (this.isFree(start, end)) return;
    this.discard(start, end);
    const first = this.splitAt(start);
    this.regions.splice(first, this.splitAt(end) - first);
  }

  protect(start: number, end: number, protection: number): void {
    const first = this.splitAt(start);
    for (let index = this.splitAt(end) - 1; index >= first; index--)
      this.regions[index] = { ...this.regions[index], protection };
    this.changed(start, end - start);
  }

  /** Gives up the memory of a range, which then reads as zeros. */
  discard(start: number, end: number): void {
    this.writeBack();
    for (const virtual of this.presentIn(start, end)) {
      this.pages.release(this.table.get(virtual) as number);
      this.table.delete(virtual);
    }
    this.changed(start, end - start);
  }

  /** Moves a range within one region to a free one, which may be longer. */
  move(start: number, end: number, to: number, bytes: number): void {
    const { protection, shared, file } = this.regionAt(start) as Region;
    this.map(to, to + bytes, { protection, shared, file: file && { ...file, base: file.base + to - start } });
    this.discard(to, to + end - start);
    for (const virtual of this.presentIn(start, end)) {
      this.table.set(virtual + (to - start) / PAGE_SIZE, this.table.get(virtual) as number);
      this.table.delete(virtual);
    }
    this.unmap(start, end);
  }

  writeBack(): void {
    for (const virtual of this.dirty) {
      const address = virtual * PAGE_SIZE;
      const file = this.regionAt(address)?.file;
      this.dirty.delete(virtual);
      this.changed(address, PAGE_SIZE);
      file?.writeBack?.(address - file.base, this.pages.bytes(this.table.get(virtual) as number));
    }
  }

  /** Makes an empty address space a copy of another. */
  copyFrom(parent: AddressSpace): void {
    this.regions = [...parent.regions];
    this.heapStart = parent.heapStart;
    this.heapEnd = parent.heapEnd;
    this.readImpliesExecute = parent.readImpliesExecute;
    for (const [virtual, page] of parent.table) this.table.set(virtual, this.pages.share(page));
    parent.changed(0, Infinity);
  }

  /** The regions stay, so that a profile can name addresses after the process has ended. */
  clear(): void {
    this.discard(0, Infinity);
  }

  /** The physical address for an access, or -1 if it is not allowed. `answer` learns whether stores may follow. */
  resolve(address: number, access: Access, answer?: Translation): number {
    const region = this.regionAt(address);
    if (!region || !this.allows(region.protection, access)) return -1;
    const { pages, table } = this;
    const virtual = Math.floor(address / PAGE_SIZE);
    const extent = access === Access.Fetch ? undefined : this.stretchTo(virtual, region);
    if (answer) answer.extent = extent;
    let page = table.get(virtual);
    if (page === undefined) {
      page = pages.allocate();
      table.set(virtual, page);
    } else if (access === Access.Write && !region.shared && pages.isShared(page)) {
      const original = page;
      page = pages.allocate(pages.bytes(original));
      pages.release(original);
      table.set(virtual, page);
      this.changed(virtual * PAGE_SIZE, PAGE_SIZE);
    }
    if (access === Access.Write && region.file?.writeBack) this.dirty.add(virtual);
    const isOwn = region.shared ? !region.file?.writeBack : !pages.isShared(page);
    if (answer) answer.writable = isOwn && (region.protection & Protection.Write) !== 0;
    return (page - virtual) * PAGE_SIZE + address;
  }

  private changed(start: number, bytes: number): void {
    for (const stretch of this.stretches) stretch.cut(start / PAGE_SIZE, (start + bytes) / PAGE_SIZE);
    this.onChange(this, start, bytes);
  }

  /** Tries to make a page part of a stretch. The pages on the way get memory too, but only while there is plenty. */
  private stretchTo(virtual: number, region: Region): Stretch | undefined {
    const stretch = this.stretches.find((candidate) => candidate.mayHold(virtual));
    if (!stretch || stretch.holds(virtual)) return stretch;
    const isNew = stretch.bytes === 0;
    if (isNew && region.end - region.start < stretch.smallestRegion) return undefined;
    const first = isNew ? virtual : Math.min(virtual, stretch.end);
    const end = isNew ? virtual + 1 : Math.max(virtual + 1, stretch.first);
    if (end - first > 1 && this.pages.inUse + end - first > this.pages.count * PLENTY) return undefined;
    if (!this.isMapped(first * PAGE_SIZE, end * PAGE_SIZE, isPrivateData)) return undefined;
    stretch.reach(virtual, (page, home) => this.bringHome(page, home));
    return stretch.holds(virtual) ? stretch : undefined;
  }

  /** A page that may have been written stays where it is, since an instruction may be in the middle of writing it. */
  private bringHome(virtual: number, home: number): boolean {
    const { pages, table } = this;
    const page = table.get(virtual);
    if (page !== undefined && !pages.isShared(page)) return page === home;
    if (!pages.allocateAt(home, page === undefined ? undefined : pages.bytes(page))) return false;
    table.set(virtual, home);
    if (page === undefined) return true;
    pages.release(page);
    this.changed(virtual * PAGE_SIZE, PAGE_SIZE);
    return true;
  }

  private allows(protection: number, access: Access): boolean {
    if (access === Access.Write) return (protection & Protection.Write) !== 0;
    return (access === Access.Fetch && !this.readImpliesExecute ? protection & Protection.Execute : protection) !== 0;
  }

  /** The virtual pages of a range that have memory. A range can be far larger than all the memory there is. */
  private presentIn(start: number, end: number): number[] {
    const first = start / PAGE_SIZE;
    const last = end / PAGE_SIZE;
    if (last - first > this.table.size) return [...this.table.keys()].filter((page) => page >= first && page < last);
    return Array.from({ length: last - first }, (_, index) => first + index).filter((page) => this.table.has(page));
  }

  get isFull(): boolean {
    return this.regions.length >= MOST_REGIONS;
  }

  /** Makes sure that no region spans an address, and returns the index of the first one from there on. */
  private splitAt(address: number): number {
    const index = this.firstEndingAfter(address);
    const region = this.regions[index];
    if (!(region?.start < address)) return index;
    this.regions.splice(index, 1, { ...region, end: address }, { ...region, start: address });
    return index + 1;
  }

  private firstEndingAfter(address: number): number {
    let low = 0;
    for (let high = this.regions.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.regions[middle].end > address) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
