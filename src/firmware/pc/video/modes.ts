/** The VGA's standard modes, and what its registers hold in each (IBM VGA Technical Reference, chapter 2). */
import { KiB } from "../../../core/bits.ts";

export enum Model {
  Text,
  /** Pixels packed into bytes, with the odd lines 8 KiB after the even ones. */
  Cga,
  Planar,
  Packed,
}

export interface VideoMode {
  readonly model: Model;
  /** In characters for a text mode, else in pixels. */
  readonly width: number;
  readonly height: number;
  readonly bitsPerPixel: number;
  readonly characterHeight: number;
  /** Where its memory appears. */
  readonly address: number;
  readonly pageSize: number;
  readonly miscellaneous: number;
  /** From register 1. */
  readonly sequencer: readonly number[];
  readonly crtc: readonly number[];
  readonly attribute: readonly number[];
  readonly graphics: readonly number[];
  readonly palette: "cga" | "ega" | "monochrome" | "vga";
}

/** CRTC registers 0 to 5, for a line of 40 or 80 characters. Text is shifted by one against graphics. */
const HORIZONTAL = {
  text40: [0x2d, 0x27, 0x28, 0x90, 0x2b, 0xa0],
  text80: [0x5f, 0x4f, 0x50, 0x82, 0x55, 0x81],
  graphics40: [0x2d, 0x27, 0x28, 0x90, 0x2b, 0x80],
  graphics80: [0x5f, 0x4f, 0x50, 0x82, 0x54, 0x80],
};

/** By the lines on the screen: CRTC registers 06h and 07h, 10h to 12h, and 15h and 16h, and the polarity of the syncs. */
const VERTICAL = {
  350: { total: [0xbf, 0x1f], retrace: [0x83, 0x85, 0x5d], blanking: [0x63, 0xba], miscellaneous: 0xa3 },
  400: { total: [0xbf, 0x1f], retrace: [0x9c, 0x8e, 0x8f], blanking: [0x96, 0xb9], miscellaneous: 0x63 },
  480: { total: [0x0b, 0x3e], retrace: [0xea, 0x8c, 0xdf], blanking: [0xe7, 0x04], miscellaneous: 0xe3 },
};

interface Timing {
  readonly horizontal: keyof typeof HORIZONTAL;
  readonly lines: keyof typeof VERTICAL;
  readonly maxScanLine: number;
  readonly underline: number;
  readonly modeControl: number;
}

function timing({ horizontal, lines, maxScanLine, underline, modeControl }: Timing) {
  const { total, retrace, blanking, miscellaneous } = VERTICAL[lines];
  const offset = horizontal.endsWith("40") ? 20 : 40;
  const cursor = horizontal.startsWith("text") ? [0x0d, 0x0e] : [0, 0];
  const crtc = [...HORIZONTAL[horizontal], ...total, 0, maxScanLine, ...cursor, 0, 0, 0, 0];
  return { miscellaneous, crtc: [...crtc, ...retrace, offset, underline, ...blanking, modeControl, 0xff] };
}

const SIXTEEN = Array.from({ length: 16 }, (_, colour) => colour);
const EGA_COLOURS = SIXTEEN.map((colour) => (colour === 6 ? 0x14 : colour < 8 ? colour : colour + 0x30));
const CGA_COLOURS = SIXTEEN.map((colour) => (colour < 8 ? colour : colour + 8));
const MONOCHROME_TEXT = SIXTEEN.map((colour) => (colour < 8 ? 0 : 0x10) | (colour % 8 ? 8 : 0));
const HALF_CLOCK = 0x08;
const CLOCK_28_MHZ = 0x04;
const COLOUR_PORTS = 0x01;

function text(width: 40 | 80, monochrome = false): VideoMode {
  const underline = monochrome ? 0x0f : 0x1f;
  const { miscellaneous, crtc } = timing({
    horizontal: `text${width}`,
    lines: 400,
    maxScanLine: 0x4f,
    underline,
    modeControl: 0xa3,
  });
  return {
    model: Model.Text,
    width,
    height: 25,
    bitsPerPixel: 4,
    characterHeight: 16,
    address: monochrome ? 0xb_0000 : 0xb_8000,
    pageSize: (width / 20) * KiB,
    miscellaneous: (miscellaneous | CLOCK_28_MHZ) & ~(monochrome ? COLOUR_PORTS : 0),
    sequencer: [width === 40 ? HALF_CLOCK : 0, 0x03, 0, 0x02],
    crtc,
    attribute: monochrome ? [...MONOCHROME_TEXT, 0x0e, 0, 0x0f, 8, 0] : [...EGA_COLOURS, 0x0c, 0, 0x0f, 8, 0],
    graphics: [0, 0, 0, 0, 0, 0x10, monochrome ? 0x0a : 0x0e, 0x0f, 0xff],
    palette: monochrome ? "monochrome" : "ega",
  };
}

const CGA = { model: Model.Cga, height: 200, characterHeight: 8, address: 0xb_8000, pageSize: 16 * KiB } as const;

const fourColours: VideoMode = {
  ...CGA,
  ...timing({ horizontal: "graphics40", lines: 400, maxScanLine: 0xc1, underline: 0, modeControl: 0xa2 }),
  width: 320,
  bitsPerPixel: 2,
  sequencer: [0x09, 0x03, 0, 0x02],
  attribute: [0, 0x13, 0x15, 0x17, 2, 4, ...CGA_COLOURS.slice(6), 0x01, 0, 0x03, 0, 0],
  graphics: [0, 0, 0, 0, 0, 0x30, 0x0f, 0x0f, 0xff],
  palette: "cga",
};

const twoColours: VideoMode = {
  ...CGA,
  ...timing({ horizontal: "graphics80", lines: 400, maxScanLine: 0xc1, underline: 0, modeControl: 0xc2 }),
  width: 640,
  bitsPerPixel: 1,
  sequencer: [0x01, 0x01, 0, 0x06],
  attribute: [...SIXTEEN.map((colour) => colour && 0x17), 0x01, 0, 0x01, 0, 0],
  graphics: [0, 0, 0, 0, 0, 0, 0x0d, 0x0f, 0xff],
  palette: "cga",
};

function planar(width: 320 | 640, height: 200 | 350 | 480, colours: readonly number[]): VideoMode {
  const doubled = height === 200;
  const horizontal = width === 320 ? "graphics40" : "graphics80";
  return {
    ...timing({
      horizontal,
      lines: doubled ? 400 : height,
      maxScanLine: doubled ? 0xc0 : 0x40,
      underline: height === 350 ? 0x0f : 0,
      modeControl: 0xe3,
    }),
    model: Model.Planar,
    width,
    height,
    bitsPerPixel: 4,
    characterHeight: { 200: 8, 350: 14, 480: 16 }[height],
    address: 0xa_0000,
    pageSize: 2 ** Math.ceil(Math.log2((width * height) / 8)),
    sequencer: [width === 320 ? 0x09 : 0x01, 0x0f, 0, 0x06],
    attribute: [...colours, 0x01, 0, 0x0f, 0, 0],
    graphics: [0, 0, 0, 0, 0, 0, 0x05, 0x0f, 0xff],
    palette: doubled ? "cga" : "ega",
  };
}

export const packed: VideoMode = {
  ...timing({ horizontal: "graphics80", lines: 400, maxScanLine: 0x41, underline: 0x40, modeControl: 0xa3 }),
  model: Model.Packed,
  width: 320,
  height: 200,
  bitsPerPixel: 8,
  characterHeight: 8,
  address: 0xa_0000,
  pageSize: 64 * KiB,
  sequencer: [0x01, 0x0f, 0, 0x0e],
  attribute: [...SIXTEEN, 0x41, 0, 0x0f, 0, 0],
  graphics: [0, 0, 0, 0, 0, 0x40, 0x05, 0x0f, 0xff],
  palette: "vga",
};

const WHITE_ON_BLACK = SIXTEEN.map((colour) => (colour & 1 ? 0x3f : 0));

export const DEFAULT_MODE = 0x03;

export const VIDEO_MODES: Readonly<Record<number, VideoMode | undefined>> = {
  0x00: text(40),
  0x01: text(40),
  0x02: text(80),
  0x03: text(80),
  0x04: fourColours,
  0x05: fourColours,
  0x06: twoColours,
  0x07: text(80, true),
  0x0d: planar(320, 200, CGA_COLOURS),
  0x0e: planar(640, 200, CGA_COLOURS),
  0x0f: planar(640, 350, WHITE_ON_BLACK),
  0x10: planar(640, 350, EGA_COLOURS),
  0x11: planar(640, 480, WHITE_ON_BLACK),
  0x12: planar(640, 480, EGA_COLOURS),
  0x13: packed,
};
