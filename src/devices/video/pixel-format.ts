import { intensity, rgb } from "./picture.ts";

/** Where a colour lies in a pixel's value. */
export type Channel = readonly [shift: number, width: number];

/** Each pixel is an index into a palette. */
export interface IndexedFormat {
  readonly bits: 1 | 2 | 4 | 8;
  /** The leftmost pixel of a byte is in its low bits, rather than its high ones. */
  readonly lowBitsFirst?: boolean;
}

/** Each pixel is a little-endian value that holds its own colour. */
export interface DirectFormat {
  readonly bits: 16 | 24 | 32;
  readonly red: Channel;
  readonly green: Channel;
  readonly blue: Channel;
}

export type PixelFormat = IndexedFormat | DirectFormat;

/** Named from the most significant bit down, as Linux names them. */
export const XRGB1555: DirectFormat = { bits: 16, red: [10, 5], green: [5, 5], blue: [0, 5] };
export const RGB565: DirectFormat = { bits: 16, red: [11, 5], green: [5, 6], blue: [0, 5] };
export const RGB888: DirectFormat = { bits: 24, red: [16, 8], green: [8, 8], blue: [0, 8] };
export const XRGB8888: DirectFormat = { ...RGB888, bits: 32 };

export function swapRedAndBlue(format: DirectFormat): DirectFormat {
  return { ...format, red: format.blue, blue: format.red };
}

/** Fills `row` with the pixels that start at `bytes[at]`. */
export type RowDecoder = (bytes: Uint8Array, at: number, row: Int32Array) => void;

export function rowDecoder(format: PixelFormat, palette: Int32Array): RowDecoder {
  if (!("red" in format)) return indexedDecoder(format, palette);
  return format.bits === 16 ? highColourDecoder(format) : trueColourDecoder(format);
}

/** The colour of one pixel's value. */
export function directColour({ red, green, blue }: DirectFormat, value: number): number {
  const channel = ([shift, width]: Channel) => intensity(value >>> shift, width);
  return rgb(channel(red), channel(green), channel(blue));
}

function indexedDecoder({ bits, lowBitsFirst }: IndexedFormat, palette: Int32Array): RowDecoder {
  const mask = (1 << bits) - 1;
  const reverse = lowBitsFirst ? 0 : 8 - bits;
  return (bytes, at, row) => {
    for (let x = 0, bit = 0; x < row.length; x++, bit += bits) {
      row[x] = palette[(bytes[at + (bit >> 3)] >> ((bit & 7) ^ reverse)) & mask];
    }
  };
}

/** Widening only copies bits about, so the two bytes of a pixel can be looked up apart. */
function highColourDecoder(format: DirectFormat): RowDecoder {
  const low = Int32Array.from({ length: 256 }, (_, byte) => directColour(format, byte));
  const high = Int32Array.from({ length: 256 }, (_, byte) => directColour(format, byte << 8));
  return (bytes, at, row) => {
    for (let x = 0, from = at; x < row.length; x++, from += 2) row[x] = low[bytes[from]] | high[bytes[from + 1]];
  };
}

/** At 24 and 32 bits, each colour has a byte of its own. */
function trueColourDecoder(format: DirectFormat): RowDecoder {
  const step = format.bits / 8;
  const [red, green, blue] = [format.red, format.green, format.blue].map(([shift]) => shift >> 3);
  return (bytes, at, row) => {
    for (let x = 0, from = at; x < row.length; x++, from += step) {
      row[x] = rgb(bytes[from + red], bytes[from + green], bytes[from + blue]);
    }
  };
}
