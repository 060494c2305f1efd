/** What a boot loader does for an ARM kernel: Linux's Documentation/arm/booting.rst, and U-Boot's image header. */
import { alignUp, KiB, MiB } from "../core/bits.ts";
import { UserError } from "../core/errors.ts";
import { unpacked } from "../loaders/gzip.ts";
import type { Program } from "../loaders/program.ts";
import { rawProgram } from "../loaders/raw.ts";
import type { DeviceTree } from "./device-tree.ts";

export interface MemoryRange {
  readonly start: number;
  readonly size: number;
}

export interface BootFacts {
  readonly ram: MemoryRange;
  readonly initrd?: MemoryRange;
  readonly commandLine?: string;
}

const ZIMAGE_MAGIC = 0x016f_2818;
const ZIMAGE_MAGIC_AT = 0x24;
/** Past where it will unpack itself to, so that it need not move first. */
const ZIMAGE_OFFSET = 32 * MiB;
/** Where QEMU puts a file with no format, and so where course kernels are linked. */
const RAW_OFFSET = 64 * KiB;

enum UImage {
  Magic = 0x2705_1956,
  HeaderSize = 64,
  ArchitectureArm = 2,
  TypeMulti = 4,
  TypeKernelNoLoad = 14,
  CompressionGzip = 1,
}

enum Atag {
  Core = 0x5441_0001,
  Mem = 0x5441_0002,
  Cmdline = 0x5441_0009,
  Initrd2 = 0x5442_0005,
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function isUImage(bytes: Uint8Array): boolean {
  return bytes.length > UImage.HeaderSize && viewOf(bytes).getUint32(0) === UImage.Magic;
}

/** Gives a zImage, a uImage or a file with no format its place in RAM. */
export function placeImage({ name, bytes }: Program, ram: MemoryRange): Program {
  const at = (data: Uint8Array, address: number, entry = address): Program =>
    rawProgram(name, data, { address: BigInt(address), skip: 0, entry: BigInt(entry) });
  const anywhere = (data: Uint8Array): Program => {
    const isZImage =
      data.length > ZIMAGE_MAGIC_AT + 4 && viewOf(data).getUint32(ZIMAGE_MAGIC_AT, true) === ZIMAGE_MAGIC;
    return at(data, ram.start + (isZImage && ram.size >= 4 * ZIMAGE_OFFSET ? ZIMAGE_OFFSET : RAW_OFFSET));
  };
  if (!isUImage(bytes)) return anywhere(bytes);

  const header = viewOf(bytes);
  const [architecture, type, compression] = bytes.subarray(29, 32);
  const refuse = (problem: string): never => {
    throw new UserError(`${name} is a uImage that ${problem}.\nMake it again with: mkimage -A arm -T kernel -C none`);
  };
  const contents = bytes.subarray(UImage.HeaderSize).subarray(0, header.getUint32(12));
  if (contents.length < header.getUint32(12)) refuse("has been cut short");
  if (architecture !== UImage.ArchitectureArm) refuse("is not for 32-bit ARM");
  if (type === UImage.TypeMulti) refuse("holds several files");
  if (compression > UImage.CompressionGzip) refuse("is compressed with something other than gzip");
  const data = compression === UImage.CompressionGzip ? unpacked(name, contents) : contents;
  return type === UImage.TypeKernelNoLoad ? anywhere(data) : at(data, header.getUint32(16), header.getUint32(20));
}

/** An initial RAM disk, without the header that U-Boot wants on it. */
export function bareInitrd(bytes: Uint8Array): Uint8Array {
  return isUImage(bytes) ? bytes.subarray(UImage.HeaderSize) : bytes;
}

/** The lowest address for the initial RAM disk and the device tree that an unpacking kernel leaves alone. */
export function safeAddress(ram: MemoryRange, kernelEnd: number): number {
  return alignUp(Math.max(kernelEnd, ram.start + Math.min(ram.size / 2, 128 * MiB)), 4 * KiB);
}

/** Fills in the nodes that are a boot loader's to fill in. */
export function completeTree({ root }: DeviceTree, { ram, initrd, commandLine }: BootFacts, seed: Uint8Array): void {
  const cells = (count: string, value: number): number[] => ((root.cell(count) ?? 1) === 2 ? [0, value] : [value]);
  for (const name of root.children.keys()) if (/^memory(@|$)/.test(name)) root.children.delete(name);
  root.child(`memory@${ram.start.toString(16)}`, {
    device_type: "memory",
    reg: [...cells("#address-cells", ram.start), ...cells("#size-cells", ram.size)],
  });
  const chosen = root.child("chosen", { "rng-seed": seed });
  if (commandLine !== undefined) chosen.set({ bootargs: commandLine });
  if (initrd) chosen.set({ "linux,initrd-start": initrd.start, "linux,initrd-end": initrd.start + initrd.size });
}

/** The tagged list, for a kernel from before device trees. */
export function taggedList({ ram, initrd, commandLine }: BootFacts, bigEndian: boolean): Uint8Array {
  const tag = (kind: Atag, words: readonly number[], text = new Uint8Array()): number[] => {
    const bytes = new Uint8Array(8 + 4 * words.length + alignUp(text.length, 4));
    for (const [index, word] of [bytes.length / 4, kind, ...words].entries()) {
      viewOf(bytes).setUint32(4 * index, word, !bigEndian);
    }
    bytes.set(text, 8 + 4 * words.length);
    return [...bytes];
  };
  return Uint8Array.from([
    ...tag(Atag.Core, [1, 4 * KiB, 0]),
    ...tag(Atag.Mem, [ram.size, ram.start]),
    ...(initrd ? tag(Atag.Initrd2, [initrd.start, initrd.size]) : []),
    ...(commandLine ? tag(Atag.Cmdline, [], new TextEncoder().encode(`${commandLine}\0`)) : []),
    ...new Uint8Array(8),
  ]);
}
