/** Setting a mode, a font or the cursor. */
import { alignUp, KiB } from "../../../core/bits.ts";
import type { BiosCall } from "../call.ts";
import { DataArray } from "../data-area.ts";
import { DATA_AREA, VIDEO_MEMORY } from "../layout.ts";
import { linear } from "../pack.ts";
import { Vector } from "../rom.ts";
import { DEFAULT_MODE, Model, VIDEO_MODES, type VideoMode } from "./modes.ts";
import { defaultPalette, toGrey } from "./palettes.ts";
import {
  Crtc,
  Graphics,
  Sequencer,
  Vbe,
  VgaPort,
  withRegisters,
  writeAttribute,
  writeCrtcPair,
  writeDac,
  writeVbe,
} from "./registers.ts";
import { videoRom } from "./rom.ts";

export const PAGES = 8;
/** In a mode's number, and in `videoControl`. */
export const KEEP_MEMORY = 0x80;
/** In `videoControl`. */
export const NO_CURSOR_EMULATION = 0x01;

/** `modeSetOptions`. */
export enum ModeOption {
  VgaActive = 0x01,
  SumToGrey = 0x02,
  KeepPalette = 0x08,
  Lines400 = 0x10,
}

const MEMORY_256_KIB = 0x60;
const ENHANCED_COLOUR_SWITCHES = 0xf9;
const USUAL_CURSOR = 0x0607;
const BLANK = [0x20, 0x07];
const SEQUENCER_RUNNING = 3;
const GLYPH_SLOT = 32;
/** What a CGA's mode register would hold in modes 0 to 7. */
const CGA_MODES = [0x2c, 0x28, 0x2d, 0x29, 0x2a, 0x2e, 0x1e, 0x29];

export function initialiseVideo(call: BiosCall): void {
  call.setVector(0x10, videoRom.service);
  call.setVector(Vector.UpperFont, videoRom.fonts[8] + 128 * 8);
  Object.assign(call.bda, {
    videoControl: MEMORY_256_KIB,
    videoSwitches: ENHANCED_COLOUR_SWITCHES,
    modeSetOptions: ModeOption.VgaActive | ModeOption.Lines400,
  });
  setMode(call, DEFAULT_MODE);
}

/** Returns false if there is no such mode. */
export function setMode(call: BiosCall, request: number): boolean {
  const { bda, memory } = call;
  const number = request & ~KEEP_MEMORY;
  const mode = VIDEO_MODES[number];
  if (!mode) return false;
  const text = mode.model === Model.Text;
  const font = videoRom.fonts[mode.characterHeight as 8 | 14 | 16];
  programRegisters(call, mode);
  if (!(request & KEEP_MEMORY)) {
    const blank = new Uint8Array(mode.address === VIDEO_MEMORY ? 64 * KiB : 32 * KiB);
    memory.writeBytes(mode.address, text ? blank.map((_, i) => BLANK[i & 1]) : blank);
  }
  if (text) loadFont(call, { address: linear(font), height: mode.characterHeight, first: 0, count: 256, block: 0 });
  call.setVector(Vector.GraphicsFont, font);
  memory.writeBytes(DATA_AREA + DataArray.Cursors, new Uint8Array(2 * PAGES));
  Object.assign(bda, {
    videoMode: number,
    vbeMode: 0,
    columns: text ? mode.width : mode.width / 8,
    lastRow: (text ? mode.height : mode.height / mode.characterHeight) - 1,
    characterHeight: mode.characterHeight,
    pageSize: mode.pageSize,
    pageStart: 0,
    activePage: 0,
    cursorShape: text ? USUAL_CURSOR : 0,
    cgaMode: CGA_MODES[number] ?? 0,
    cgaPalette: number === 6 ? 0x3f : 0x30,
    videoControl: (bda.videoControl & ~KEEP_MEMORY) | (request & KEEP_MEMORY),
  });
  return true;
}

export function programRegisters(call: BiosCall, mode: VideoMode): void {
  const crtcPort = mode.miscellaneous & 1 ? VgaPort.ColourCrtc : VgaPort.MonochromeCrtc;
  call.bda.crtcPort = crtcPort;
  writeVbe(call, Vbe.Enable, 0);
  call.out(VgaPort.Miscellaneous, mode.miscellaneous);
  for (const [i, value] of [SEQUENCER_RUNNING, ...mode.sequencer].entries())
    call.outIndexed(VgaPort.Sequencer, i, value);
  // Until its top bit is cleared, this register protects the first eight.
  call.outIndexed(crtcPort, Crtc.RetraceEnd, 0);
  for (const [i, value] of mode.crtc.entries()) call.outIndexed(crtcPort, i, value);
  for (const [i, value] of mode.graphics.entries()) call.outIndexed(VgaPort.Graphics, i, value);
  for (const [i, value] of mode.attribute.entries()) writeAttribute(call, i, value);
  const options = call.bda.modeSetOptions;
  if (options & ModeOption.KeepPalette) return;
  const palette = defaultPalette(mode.palette);
  call.out(VgaPort.PixelMask, 0xff);
  writeDac(call, 0, (options & ModeOption.SumToGrey ? palette.map(toGrey) : palette).flat());
}

export interface FontSource {
  readonly address: number;
  readonly height: number;
  readonly first: number;
  readonly count: number;
  /** Which of the eight fonts in plane 2 it goes to. */
  readonly block: number;
}

export function loadFont(call: BiosCall, { address, height, first, count, block }: FontSource): void {
  const { memory } = call;
  const start = VIDEO_MEMORY + (block & 3) * 16 * KiB + (block & 4) * 2 * KiB;
  const plane2 = [
    [VgaPort.Sequencer, Sequencer.MapMask, 0x04],
    [VgaPort.Sequencer, Sequencer.MemoryMode, 0x06],
    [VgaPort.Graphics, Graphics.Mode, 0],
    [VgaPort.Graphics, Graphics.Miscellaneous, 0x04],
  ] as const;
  withRegisters(call, plane2, () => {
    for (let i = 0; i < count && first + i < 256; i++) {
      const glyph = memory.readBytes(address + i * height, Math.min(height, GLYPH_SLOT));
      memory.writeBytes(start + (first + i) * GLYPH_SLOT, glyph);
    }
  });
}

/** Fits as many rows of the new height on the screen as it has lines for. */
export function setCharacterHeight(call: BiosCall, height: number): void {
  const { bda } = call;
  const crtc = (index: Crtc): number => call.inIndexed(bda.crtcPort, index);
  if (height < 1 || height > GLYPH_SLOT) return;
  const lines = crtc(Crtc.DisplayEnd) + ((crtc(Crtc.Overflow) & 0x02) << 7) + ((crtc(Crtc.Overflow) & 0x40) << 3) + 1;
  const rows = Math.floor(lines / height);
  call.outIndexed(bda.crtcPort, Crtc.MaxScanLine, (crtc(Crtc.MaxScanLine) & -GLYPH_SLOT) | (height - 1));
  Object.assign(bda, { characterHeight: height, lastRow: rows - 1, pageSize: alignUp(2 * rows * bda.columns, 256) });
  setCursorShape(call, USUAL_CURSOR);
}

/** Programs give the lines of a CGA's cursor, of which there are eight, and they are scaled to the font. */
export function setCursorShape(call: BiosCall, shape: number): void {
  const { bda } = call;
  const height = bda.characterHeight;
  let start = (shape >> 8) & 0x3f;
  let end = shape & 0x1f;
  if (!(bda.videoControl & NO_CURSOR_EMULATION) && height > 8 && start < 8 && end < 8) {
    const thin = end === start + 1;
    end = Math.min(Math.floor(((end + 1) * height) / 8) - 1, thin ? height - 2 : height);
    start = thin ? end - 1 : Math.floor((start * height) / 8);
  }
  bda.cursorShape = shape;
  writeCrtcPair(call, Crtc.CursorShape, (start << 8) | end);
}
