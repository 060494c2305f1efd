/** Our own bitmap font for code page 437, drawn at each height from one set of strokes. */
import { CP437 } from "../../../text/cp437.ts";
import { boxShape } from "./boxes.ts";
import { ACCENTS, STROKES } from "./strokes.ts";

export type FontHeight = 8 | 14 | 16;

/** Where each of the 16 rows of a stroke falls in a lower cell. */
const ROWS = { 8: "0001123345567777", 14: "00123456789abcdd", 16: "0123456789abcdef" };
/** In 8 rows, a letter with a tail has to stand higher. */
const ROWS_WITH_TAIL = "0001123344456677";
const SMALL_CAPITAL_ROWS = "5556678899abcdef";
const INVERSES: Readonly<Record<string, string>> = { "◘": "•", "◙": "○" };
const PEN = 0b1100_0000;

const fonts = new Map<FontHeight, Uint8Array>();

/** 256 glyphs of `height` bytes each. A byte is a row, with its leftmost pixel in bit 7. */
export function cp437Font(height: FontHeight): Uint8Array {
  let font = fonts.get(height);
  if (!font) {
    font = new Uint8Array(CP437.length * height);
    for (let code = 0; code < CP437.length; code++) font.set(glyph(CP437[code], height), code * height);
    fonts.set(height, font);
  }
  return font;
}

function glyph(character: string, height: FontHeight): Uint8Array {
  if (character in INVERSES) return glyph(INVERSES[character], height).map((row) => ~row);
  const rows = new Uint8Array(height);
  const shape = boxShape(character);
  if (shape) {
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < 8; x++) if (shape(x - 3, y + 1 - height / 2)) rows[y] |= 0x80 >> x;
    }
    return rows;
  }
  const strokes = STROKES[character] ?? accented(character);
  const placed = moveRows(strokes, height === 8 && /\de/.test(strokes) ? ROWS_WITH_TAIL : ROWS[height]);
  for (const stroke of placed.split(",")) draw(stroke, rows);
  return rows;
}

function accented(character: string): string {
  const [letter, accent] = character.normalize("NFD");
  if (!accent) return "";
  const below = accent === "\u0327";
  const body = letter === "i" ? STROKES.i.replace(/.*?,/, "") : STROKES[letter];
  return `${letter < "a" && !below ? moveRows(body, SMALL_CAPITAL_ROWS) : body}, ${ACCENTS[accent]}`;
}

function moveRows(strokes: string, rows: string): string {
  return strokes.replace(/(\d)(\w)/g, (_, x, y) => x + rows[Number.parseInt(y, 16)]);
}

function draw(stroke: string, rows: Uint8Array): void {
  const points = Array.from(stroke.matchAll(/(\d)(\w)/g), ([, x, y]) => [Number(x), Number.parseInt(y, 16)]);
  const ink = new Uint8Array(rows.length);
  points.forEach(([x, y], index) => {
    const [fromX, fromY] = points[Math.max(0, index - 1)];
    const steps = Math.max(1, Math.abs(x - fromX), Math.abs(y - fromY));
    for (let step = 0; step <= steps; step++) {
      const between = (from: number, to: number) => Math.round(from + ((to - from) * step) / steps);
      ink[between(fromY, y)] |= PEN >> between(fromX, x);
    }
  });
  ink.forEach((row, y) => {
    const span = 2 ** (32 - Math.clz32(row)) - (row & -row);
    rows[y] |= stroke.includes("#") && row !== 0 ? span : row;
  });
}
