/** The Multiboot Specification, versions 0.6.96 and 2.0. The initrd is the one module. */
import { alignUp, hex, KiB } from "../../../core/bits.ts";
import { UserError } from "../../../core/errors.ts";
import { PAGE_SIZE } from "../../../core/memory.ts";
import { FileView } from "../../../loaders/file-view.ts";
import type { Program } from "../../../loaders/program.ts";
import type { BiosCall } from "../call.ts";
import { EXTENDED_DATA_AREA, HIGH_MEMORY, memoryMap } from "../layout.ts";
import { type Bytes, cString, pack, u32, u64, zeros } from "../pack.ts";
import { type Framebuffer, setClosestMode } from "../video/vbe.ts";
import { enterProtectedMode } from "./flat-mode.ts";
import { checkRam, type KernelRequest, type LoadedKernel } from "./kernel.ts";

/** Where a kernel that is not loaded as an ELF file wants to be. */
interface Addresses {
  readonly header: number;
  readonly load: number;
  readonly loadEnd: number;
  readonly bssEnd: number;
}

export interface MultibootHeader {
  readonly version: 1 | 2;
  readonly offset: number;
  addresses?: Addresses;
  entry?: number;
  /** The width, height and depth that it would like. Zero is no preference. */
  video?: readonly number[];
}

enum HeaderFlag {
  Video = 1 << 2,
  /** A loader must refuse a kernel that has one of these, if it does not know it. */
  Unknown = 0xfff8,
  Addresses = 1 << 16,
}

enum HeaderTag {
  End = 0,
  Addresses = 2,
  Entry = 3,
  Framebuffer = 5,
}

enum InformationFlag {
  Memory = 1 << 0,
  CommandLine = 1 << 2,
  Modules = 1 << 3,
  MemoryMap = 1 << 6,
  LoaderName = 1 << 9,
  Framebuffer = 1 << 12,
}

enum InformationTag {
  End = 0,
  CommandLine = 1,
  LoaderName = 2,
  Module = 3,
  Memory = 4,
  MemoryMap = 6,
  Framebuffer = 8,
  AcpiRoot = 14,
}

const VERSIONS = [
  { version: 1, magic: 0x1bad_b002, words: 3, alignment: 4, within: 8 * KiB },
  { version: 2, magic: 0xe852_50d6, words: 4, alignment: 8, within: 32 * KiB },
] as const;
const LOADER_MAGIC = { 1: 0x2bad_b002, 2: 0x36d7_6289 };
const LOADER_NAME = "gxemul-ts";
/** Where the information goes, unless the kernel is there. */
const INFORMATION = { address: 0x9_0000, room: 32 * KiB };
const LONGEST_COMMAND_LINE = 16 * KiB;
const INFORMATION_SIZE = 128;
const DIRECT_COLOUR = 1;

export function findMultibootHeader({ name, bytes }: Program): MultibootHeader | undefined {
  const file = new FileView(name, bytes, false);
  for (const { version, magic, words, alignment, within } of VERSIONS) {
    for (let offset = 0; offset < within && file.contains(offset, 4 * words); offset += alignment) {
      if (file.u32(offset) !== magic || wordsAt(file, offset, words).reduce((sum, word) => sum + word) % 2 ** 32)
        continue;
      return (version === 1 ? readFields : readTags)(file, { version, offset });
    }
  }
  return undefined;
}

function wordsAt(file: FileView, offset: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => file.u32(offset + 4 * i));
}

function addressesAt(file: FileView, offset: number): Addresses {
  const [header, load, loadEnd, bssEnd] = wordsAt(file, offset, 4);
  return { header, load, loadEnd, bssEnd };
}

function readFields(file: FileView, header: MultibootHeader): MultibootHeader {
  const { offset } = header;
  const flags = file.u32(offset + 4);
  if (flags & HeaderFlag.Unknown)
    throw file.damaged(`its Multiboot header has the unknown flags ${hex(flags & HeaderFlag.Unknown)}`);
  if (flags & HeaderFlag.Addresses)
    Object.assign(header, { addresses: addressesAt(file, offset + 12), entry: file.u32(offset + 28) });
  if (flags & HeaderFlag.Video && file.u32(offset + 32) === 0) header.video = wordsAt(file, offset + 36, 3);
  return header;
}

function readTags(file: FileView, header: MultibootHeader): MultibootHeader {
  const end = header.offset + file.u32(header.offset + 8);
  for (
    let at = header.offset + 16;
    at < end && file.u16(at) !== HeaderTag.End;
    at += alignUp(Math.max(8, file.u32(at + 4)), 8)
  ) {
    if (file.u16(at) === HeaderTag.Addresses) header.addresses = addressesAt(file, at + 8);
    if (file.u16(at) === HeaderTag.Entry) header.entry = file.u32(at + 8);
    if (file.u16(at) === HeaderTag.Framebuffer) header.video = wordsAt(file, at + 8, 3);
  }
  return header;
}

/** The kernel's pieces at their physical addresses, and its physical entry point. */
function placeKernel(program: Program, { offset, addresses, entry }: MultibootHeader) {
  const file = new FileView(program.name, program.bytes, false);
  if (addresses && entry !== undefined) {
    const { header, load, loadEnd, bssEnd } = addresses;
    const start = offset - (header - load);
    if (start < 0 || start > offset || (loadEnd !== 0 && loadEnd < load))
      throw file.damaged("its Multiboot addresses are out of order");
    const data = file.slice(start, loadEnd === 0 ? program.bytes.length - start : loadEnd - load);
    return { entry, segments: [{ address: load, data, size: Math.max(data.length, bssEnd - load) }] };
  }
  if (program.format !== "elf")
    throw file.damaged("it is not an ELF file, and its Multiboot header gives no addresses");
  const virtual = program.entry ?? 0n;
  const home = program.segments.find(({ address, size }) => address <= virtual && virtual < address + BigInt(size));
  return {
    entry: entry ?? Number(virtual + (home?.physicalAddress === undefined ? 0n : home.physicalAddress - home.address)),
    segments: program.segments.map((segment) => ({
      ...segment,
      address: Number(segment.physicalAddress ?? segment.address),
    })),
  };
}

interface Facts {
  /** Where they are written down. */
  readonly address: number;
  readonly commandLine: Uint8Array;
  readonly ramSize: number;
  /** Its start and end, or nothing. */
  readonly module: readonly number[];
  readonly framebuffer?: Framebuffer;
  readonly acpiRoot: Bytes;
}

export function loadMultiboot(request: KernelRequest, header: MultibootHeader, acpiRoot: Bytes): LoadedKernel {
  const { program, initrd, ramSize } = request;
  const { entry, segments } = placeKernel(program, header);
  const moduleStart = alignUp(Math.max(HIGH_MEMORY, ...segments.map(({ address, size }) => address + size)), PAGE_SIZE);
  const moduleEnd = moduleStart + (initrd?.length ?? 0);
  const taken = segments.some(
    ({ address, size }) => address < INFORMATION.address + INFORMATION.room && address + size > INFORMATION.address,
  );
  const address = taken ? alignUp(moduleEnd, PAGE_SIZE) : INFORMATION.address;
  checkRam(request, Math.max(moduleEnd, address + INFORMATION.room));
  // As with GRUB's first version and QEMU, the command line starts with the kernel's name in version 1.
  const commandLine = cString(
    [header.version === 1 ? program.name : "", request.commandLine].filter(Boolean).join(" "),
  );
  if (commandLine.length > LONGEST_COMMAND_LINE)
    throw new UserError("the kernel's command line is too long.\nShorten -o.");

  const pieces = segments.flatMap(({ address, data, size }) => [
    { address, bytes: data },
    { address: address + data.length, bytes: new Uint8Array(size - data.length) },
  ]);
  return {
    pieces: initrd ? [...pieces, { address: moduleStart, bytes: initrd }] : pieces,
    start(call: BiosCall) {
      const framebuffer = header.video && setClosestMode(call, header.video);
      const facts = {
        address,
        commandLine,
        ramSize,
        module: initrd ? [moduleStart, moduleEnd] : [],
        framebuffer,
        acpiRoot,
      };
      call.memory.writeBytes(address, (header.version === 1 ? informationFields : informationTags)(facts));
      enterProtectedMode(call, BigInt(entry));
      call.regs.eax = LOADER_MAGIC[header.version];
      call.regs.ebx = address;
    },
  };
}

function memorySizes({ ramSize }: Facts): number[] {
  return u32(EXTENDED_DATA_AREA / KiB, (ramSize - HIGH_MEMORY) / KiB);
}

function describeFramebuffer({ address, stride, width, height, depth, colours }: Framebuffer): Uint8Array {
  return pack(
    u64(address),
    u32(stride, width, height),
    depth,
    DIRECT_COLOUR,
    zeros(2),
    ...colours.map(({ position, size }) => [position, size]),
  );
}

function informationFields(facts: Facts): Uint8Array {
  const { module, framebuffer } = facts;
  const extras: number[] = [];
  const place = (bytes: Bytes): number => {
    const address = facts.address + INFORMATION_SIZE + extras.length;
    extras.push(...bytes);
    extras.push(...zeros(-extras.length & 3));
    return address;
  };
  const map = memoryMap(facts.ramSize).flatMap(({ start, size, type }) => [
    ...u32(20),
    ...u64(start, size),
    ...u32(type),
  ]);
  const mapAddress = place(map);
  const modules = place(u32(...module, place(cString("initrd")), 0));
  const always =
    InformationFlag.Memory |
    InformationFlag.CommandLine |
    InformationFlag.Modules |
    InformationFlag.MemoryMap |
    InformationFlag.LoaderName;
  const fields = new Uint8Array(INFORMATION_SIZE);
  fields.set(
    pack(
      u32(always | (framebuffer ? InformationFlag.Framebuffer : 0)),
      memorySizes(facts),
      u32(0, place(facts.commandLine), module.length / 2, modules, 0, 0, 0, 0),
      u32(map.length, mapAddress, 0, 0, 0, place(cString(LOADER_NAME))),
      zeros(20),
      framebuffer ? describeFramebuffer(framebuffer) : [],
    ),
  );
  return pack(fields, extras);
}

function informationTags(facts: Facts): Uint8Array {
  const { module, framebuffer } = facts;
  const tag = (type: InformationTag, ...parts: Bytes[]): Uint8Array => {
    const body = pack(...parts);
    return pack(u32(type, 8 + body.length), body, zeros(-body.length & 7));
  };
  const map = memoryMap(facts.ramSize).map(({ start, size, type }) => u64(start, size, type));
  const tags = pack(
    tag(InformationTag.CommandLine, facts.commandLine),
    tag(InformationTag.LoaderName, cString(LOADER_NAME)),
    module.length > 0 ? tag(InformationTag.Module, u32(...module), cString("initrd")) : [],
    tag(InformationTag.Memory, memorySizes(facts)),
    tag(InformationTag.MemoryMap, u32(24, 0), ...map),
    framebuffer ? tag(InformationTag.Framebuffer, describeFramebuffer(framebuffer)) : [],
    tag(InformationTag.AcpiRoot, facts.acpiRoot),
    tag(InformationTag.End),
  );
  return pack(u32(8 + tags.length, 0), tags);
}
