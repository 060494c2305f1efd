/** The VGA's registers, as the video BIOS reaches them. */
import type { BiosCall } from "../call.ts";
import type { Colour } from "./palettes.ts";

export enum VgaPort {
  VbeIndex = 0x1ce,
  VbeData = 0x1cf,
  MonochromeCrtc = 0x3b4,
  Attribute = 0x3c0,
  Miscellaneous = 0x3c2,
  Sequencer = 0x3c4,
  PixelMask = 0x3c6,
  DacRead = 0x3c7,
  DacWrite = 0x3c8,
  DacData = 0x3c9,
  Graphics = 0x3ce,
  ColourCrtc = 0x3d4,
}

export enum Sequencer {
  Reset,
  Clocking,
  MapMask,
  CharacterMap,
  MemoryMode,
}

export enum Graphics {
  Rotate = 3,
  ReadMap = 4,
  Mode = 5,
  Miscellaneous = 6,
  BitMask = 8,
}

export enum Crtc {
  Overflow = 0x07,
  MaxScanLine = 0x09,
  CursorShape = 0x0a,
  Start = 0x0c,
  Cursor = 0x0e,
  RetraceEnd = 0x11,
  DisplayEnd = 0x12,
}

export enum Attribute {
  Mode = 0x10,
  Overscan = 0x11,
  ColourSelect = 0x14,
}

/** The Bochs display interface. */
export enum Vbe {
  Width = 1,
  Height,
  Depth,
  Enable,
  Bank,
  VirtualWidth,
  VirtualHeight,
  XOffset,
  YOffset,
  Memory64KiB,
}

/** The input status register, from the CRTC's port. Reading it makes the attribute port take an index next. */
const STATUS_OFFSET = 6;
const SCREEN_ON = 0x20;

export function readAttribute(call: BiosCall, index: number): number {
  call.in(call.bda.crtcPort + STATUS_OFFSET);
  const value = call.inIndexed(VgaPort.Attribute, index);
  writeAttribute(call, index, value);
  return value;
}

export function writeAttribute(call: BiosCall, index: number, value: number): void {
  call.in(call.bda.crtcPort + STATUS_OFFSET);
  for (const byte of [index, value, SCREEN_ON]) call.out(VgaPort.Attribute, byte);
}

/** Writes two CRTC registers, the high byte first. */
export function writeCrtcPair(call: BiosCall, index: Crtc, value: number): void {
  const port = call.bda.crtcPort;
  call.outIndexed(port, index, value >> 8);
  call.outIndexed(port, index + 1, value);
}

export function readDac(call: BiosCall, first: number, count: number): Colour[] {
  call.out(VgaPort.DacRead, first);
  const next = (): number => call.in(VgaPort.DacData);
  return Array.from({ length: count }, () => [next(), next(), next()]);
}

export function writeDac(call: BiosCall, first: number, components: Iterable<number>): void {
  call.out(VgaPort.DacWrite, first);
  for (const component of components) call.out(VgaPort.DacData, component);
}

export function readVbe(call: BiosCall, index: Vbe): number {
  call.out(VgaPort.VbeIndex, index, 2);
  return call.in(VgaPort.VbeData, 2);
}

export function writeVbe(call: BiosCall, index: Vbe, value: number): void {
  call.out(VgaPort.VbeIndex, index, 2);
  call.out(VgaPort.VbeData, value, 2);
}

/** Runs `action` with some registers changed, each given by its port, its index and its value. */
export function withRegisters<T>(
  call: BiosCall,
  changes: readonly (readonly [VgaPort, number, number])[],
  action: () => T,
): T {
  const before = changes.map(([port, index]) => call.inIndexed(port, index));
  for (const [port, index, value] of changes) call.outIndexed(port, index, value);
  const result = action();
  for (const [i, [port, index]] of changes.entries()) call.outIndexed(port, index, before[i]);
  return result;
}
