/** The attribute controller and the DAC: from the bytes of one character clock to the colours of its dots. */
import { bits } from "../../../core/bits.ts";
import { intensity, rgb } from "../picture.ts";
import { Dispi, Enable } from "./dispi.ts";
import { crtcAddress } from "./raster.ts";
import {
  ALL_PLANES,
  Attribute,
  AttributeMode,
  Crtc,
  CrtcBit,
  Graphics,
  GraphicsMode,
  ROW_SCAN,
  Sequencer,
  type VgaState,
} from "./registers.ts";

/** Paints one character clock at `dots[x]` onwards. `planes` has a byte from each, fetched at `counter`. */
export type Painter = (dots: Int32Array, x: number, planes: number, rowScan: number, counter: number) => void;

enum TextAttribute {
  SecondFont = 0x08,
  Blink = 0x80,
  /** Blue on black, whatever the other two bits, is what a monochrome adapter underlined. */
  UnderlineMask = 0x77,
  Underline = 0x01,
}

/** The characters whose eighth dot may be repeated as the ninth, so that lines join. */
const LINE_GRAPHICS = { first: 0xc0, last: 0xdf };
const GLYPH_SIZE = 32;

export function dacColours({ dac, dispi }: VgaState): Int32Array {
  const width = dispi.data[Dispi.ENABLE] & Enable.DAC_8BIT ? 8 : 6;
  return Int32Array.from({ length: 256 }, (_, index) => {
    const channel = (which: number) => intensity(dac.colours[3 * (index & dac.mask) + which], width);
    return rgb(channel(0), channel(1), channel(2));
  });
}

function sixteenColours(state: VgaState): Int32Array {
  const attribute = state.attribute.data;
  const dac = dacColours(state);
  const select = attribute[Attribute.ColourSelect] << 4;
  const fromPalette = attribute[Attribute.ModeControl] & AttributeMode.SelectP54 ? 0x0f : 0x3f;
  return Int32Array.from({ length: 16 }, (_, colour) => {
    const entry = attribute[colour & attribute[Attribute.ColourPlaneEnable] & ALL_PLANES];
    return dac[((entry & fromPalette) | (select & ~fromPalette)) & 0xff];
  });
}

/** The cursor does not blink, so that a screen at rest stays at rest. */
export function textPainter(state: VgaState, words: Int32Array, blinkedOff: boolean): Painter {
  const colours = sixteenColours(state);
  const crtc = state.crtc.data;
  const mode = state.attribute.data[Attribute.ModeControl];
  const maps = state.sequencer.data[Sequencer.CharacterMapSelect];
  const fontB = bits(maps, 1, 0) * 0x4000 + bits(maps, 4, 4) * 0x2000;
  const fontA = bits(maps, 3, 2) * 0x4000 + bits(maps, 5, 5) * 0x2000;
  const cursor = cursorAddress(state);
  const cursorTop = crtc[Crtc.CursorStart] & ROW_SCAN;
  const cursorBottom = crtc[Crtc.CursorEnd] & ROW_SCAN;
  const underline = crtc[Crtc.UnderlineLocation] & ROW_SCAN;
  const blinkBit = mode & AttributeMode.Blink ? TextAttribute.Blink : 0;

  return (dots, x, planes, rowScan, counter) => {
    const character = planes & 0xff;
    const attribute = (planes >> 8) & 0xff;
    const font = attribute & TextAttribute.SecondFont ? fontA : fontB;
    let lit = bits(words[font + character * GLYPH_SIZE + rowScan], 23, 16) << 1;
    const joins = character >= LINE_GRAPHICS.first && character <= LINE_GRAPHICS.last;
    if (joins && mode & AttributeMode.LineGraphics) lit |= (lit >> 1) & 1;
    if (rowScan === underline && (attribute & TextAttribute.UnderlineMask) === TextAttribute.Underline) lit = -1;
    if (blinkedOff && attribute & blinkBit) lit = 0;
    if (counter === cursor && rowScan >= cursorTop && rowScan <= cursorBottom) lit = -1;
    const foreground = colours[attribute & 0xf];
    const background = colours[(attribute & ~blinkBit) >> 4];
    for (let dot = 0; dot < 9; dot++) dots[x + dot] = lit & (0x100 >> dot) ? foreground : background;
  };
}

/** -1 while the cursor is hidden. */
export function cursorAddress(state: VgaState): number {
  return state.crtc.data[Crtc.CursorStart] & CrtcBit.CursorOff ? -1 : crtcAddress(state, Crtc.CursorLocationHigh);
}

export function graphicsPainter(state: VgaState): Painter {
  const mode = state.graphics.data[Graphics.Mode];
  if (mode & GraphicsMode.Shift256) return bytePainter(dacColours(state));
  return (mode & GraphicsMode.InterleavedShift ? cgaPainter : planarPainter)(sixteenColours(state));
}

/** Each plane gives one pixel, two dots wide. */
function bytePainter(colours: Int32Array): Painter {
  return (dots, x, planes) => {
    for (let dot = 0; dot < 8; dot++) dots[x + dot] = colours[(planes >> (8 * (dot >> 1))) & 0xff];
  };
}

/** Each plane gives one bit of each pixel. */
function planarPainter(colours: Int32Array): Painter {
  return (dots, x, planes) => {
    for (let dot = 0; dot < 8; dot++) {
      const spread = (planes >> (7 - dot)) & 0x0101_0101;
      dots[x + dot] = colours[(spread | (spread >> 7) | (spread >> 14) | (spread >> 21)) & 0xf];
    }
  };
}

/** The even planes give two bits each of the first four pixels, and the odd planes of the rest. */
function cgaPainter(colours: Int32Array): Painter {
  return (dots, x, planes) => {
    for (let dot = 0; dot < 8; dot++) {
      const pairs = planes >> (8 * (dot >> 2) + 6 - 2 * (dot & 3));
      dots[x + dot] = colours[(pairs & 0x3) | ((pairs >> 14) & 0xc)];
    }
  };
}
