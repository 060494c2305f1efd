/** The registers of the VGA, by the names of IBM's PS/2 Hardware Interface Technical Reference: Video Subsystem. */
import { defineState } from "../../../core/state.ts";

export enum Misc {
  ColourAddresses = 0x01,
  Clock28MHz = 0x04,
}

export enum Sequencer {
  ClockingMode = 1,
  MapMask,
  CharacterMapSelect,
  MemoryMode,
}

export enum ClockingMode {
  EightDots = 0x01,
  HalfDotClock = 0x08,
  ScreenOff = 0x20,
}

export enum MemoryMode {
  Sequential = 0x04,
  Chain4 = 0x08,
}

export enum Crtc {
  HorizontalTotal = 0x00,
  HorizontalDisplayEnd = 0x01,
  VerticalTotal = 0x06,
  Overflow,
  PresetRowScan,
  MaximumScanLine,
  CursorStart,
  CursorEnd,
  StartAddressHigh,
  CursorLocationHigh = 0x0e,
  VerticalRetraceStart = 0x10,
  VerticalRetraceEnd,
  VerticalDisplayEnd,
  Offset,
  UnderlineLocation,
  ModeControl = 0x17,
  LineCompare,
}

/** Single bits of several CRT controller registers. */
export const CrtcBit = {
  LineCompare8: 0x10,
  DoubleScan: 0x80,
  CursorOff: 0x20,
  Protect: 0x80,
  Doubleword: 0x40,
} as const;

/** A count of scan lines within a character row has five bits. */
export const ROW_SCAN = 0x1f;

export enum CrtcMode {
  Address13 = 0x01,
  Address14 = 0x02,
  ByteMode = 0x40,
}

export enum Graphics {
  SetReset,
  EnableSetReset,
  ColourCompare,
  DataRotate,
  ReadMapSelect,
  Mode,
  Miscellaneous,
  ColourDontCare,
  BitMask,
}

export enum GraphicsMode {
  WriteMode = 0x03,
  ReadCompare = 0x08,
  OddEven = 0x10,
  InterleavedShift = 0x20,
  Shift256 = 0x40,
}

export enum GraphicsMisc {
  GraphicsMode = 0x01,
  ChainOddEven = 0x02,
  /** Of the memory map field: 64 KiB at 0xa0000. */
  MapA0000 = 0x04,
}

export enum Attribute {
  ModeControl = 0x10,
  ColourPlaneEnable = 0x12,
  HorizontalPanning,
  ColourSelect,
}

export enum AttributeMode {
  LineGraphics = 0x04,
  Blink = 0x08,
  PanningAboveSplitOnly = 0x20,
  SelectP54 = 0x80,
}

/** In the attribute controller's address register. While it is clear, the screen is blank. */
export const PALETTE_ADDRESS_SOURCE = 0x20;
export const ALL_PLANES = 0x0f;

export function defineVgaState() {
  const bank = (size: number) => ({ index: 0, data: new Uint8Array(size) });
  return defineState(1, {
    misc: 0,
    featureControl: 0,
    sequencer: bank(5),
    crtc: bank(0x19),
    graphics: bank(9),
    attribute: bank(0x15),
    attributeDataNext: false as boolean,
    /** The indexes count bytes of `colours`: three for each entry. */
    dac: { mask: 0xff, readIndex: 0, writeIndex: 0, reading: false as boolean, colours: new Uint8Array(3 * 256) },
    /** One byte for each plane. */
    latches: 0,
    dispi: { index: 0, data: Uint16Array.of(0xb0c5, 0, 0, 0, 0, 0, 0, 0, 0, 0) },
    bigEndianPixels: false as boolean,
  });
}

export type VgaState = ReturnType<typeof defineVgaState>;
