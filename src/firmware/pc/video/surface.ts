/** A page of video memory as a grid of characters, whichever way the mode stores it. */
import { KiB } from "../../../core/bits.ts";
import type { BiosCall } from "../call.ts";
import { linear } from "../pack.ts";
import { Vector } from "../rom.ts";
import { Model, VIDEO_MODES, type VideoMode } from "./modes.ts";
import { Graphics, Sequencer, VgaPort, withRegisters } from "./registers.ts";

/** A run of cells in a row. */
export interface Span {
  readonly row: number;
  readonly column: number;
  readonly length: number;
}

export interface Surface {
  write(row: number, column: number, character: number, attribute: number, keepAttribute: boolean): void;
  /** The attribute above the character. */
  read(row: number, column: number): number;
  copy(to: Span, fromRow: number): void;
  clear(span: Span, attribute: number): void;
}

/** In a colour: combine it with what is there by exclusive or. A mode of 256 colours has no such bit. */
const XOR = 0x80;
const SPACE = 0x20;
const GLYPH_WIDTH = 8;

export function surfaceOf(call: BiosCall, page: number): Surface | undefined {
  const mode = VIDEO_MODES[call.bda.videoMode];
  if (!mode) return undefined;
  return mode.model === Model.Text ? new TextSurface(call, mode, page) : new PixelSurface(call, mode, page);
}

export class TextSurface implements Surface {
  private readonly start: number;
  private readonly columns: number;

  constructor(
    private readonly call: BiosCall,
    mode: VideoMode,
    page: number,
  ) {
    this.start = mode.address + page * call.bda.pageSize;
    this.columns = call.bda.columns;
  }

  write(row: number, column: number, character: number, attribute: number, keepAttribute: boolean): void {
    this.call.memory.write(this.address(row, column), keepAttribute ? 1 : 2, (attribute << 8) | character);
  }

  read(row: number, column: number): number {
    return this.call.memory.read(this.address(row, column), 2);
  }

  copy({ row, column, length }: Span, fromRow: number): void {
    const { memory } = this.call;
    memory.writeBytes(this.address(row, column), memory.readBytes(this.address(fromRow, column), 2 * length));
  }

  clear({ row, column, length }: Span, attribute: number): void {
    const blanks = new Uint8Array(2 * length).map((_, i) => (i & 1 ? attribute : SPACE));
    this.call.memory.writeBytes(this.address(row, column), blanks);
  }

  private address(row: number, column: number): number {
    return this.start + 2 * (row * this.columns + column);
  }
}

export class PixelSurface implements Surface {
  private readonly start: number;
  private readonly height: number;
  /** The bits that a pixel has in each plane, which is also the bytes across a character. */
  private readonly depth: number;
  private readonly planes: readonly number[];

  constructor(
    private readonly call: BiosCall,
    private readonly mode: VideoMode,
    page: number,
  ) {
    const planar = mode.model === Model.Planar;
    this.start = mode.address + (planar ? page * mode.pageSize : 0);
    this.height = Math.min(32, call.bda.characterHeight);
    this.depth = planar ? 1 : mode.bitsPerPixel;
    this.planes = planar ? [0, 1, 2, 3] : [0];
  }

  pixel(x: number, y: number): number {
    const { address, shift, mask } = this.locate(x, y);
    let colour = 0;
    this.eachPlane((plane) => (colour |= ((this.call.memory.read(address, 1) & mask) >> shift) << plane));
    return colour;
  }

  setPixel(x: number, y: number, colour: number): void {
    this.eachPlane((plane) => this.plot(x, y, colour, plane, true));
  }

  write(row: number, column: number, character: number, colour: number): void {
    const glyph = this.glyph(character);
    this.eachPlane((plane) => {
      for (const [line, bits] of glyph.entries()) {
        for (let x = 0; x < GLYPH_WIDTH; x++) {
          this.plot(column * GLYPH_WIDTH + x, row * this.height + line, colour, plane, (bits & (0x80 >> x)) !== 0);
        }
      }
    });
  }

  /** The character whose glyph has exactly the cell's lit pixels, or zero. */
  read(row: number, column: number): number {
    const lit = new Uint8Array(this.height);
    for (let line = 0; line < this.height; line++) {
      for (let x = 0; x < GLYPH_WIDTH; x++) {
        if (this.pixel(column * GLYPH_WIDTH + x, row * this.height + line) !== 0) lit[line] |= 0x80 >> x;
      }
    }
    for (let character = 0; character < 256; character++) {
      if (this.glyph(character).every((bits, line) => bits === lit[line])) return character;
    }
    return 0;
  }

  copy(to: Span, fromRow: number): void {
    const distance = (fromRow - to.row) * this.height;
    const { memory } = this.call;
    this.fill(to, (x, y) => memory.readBytes(this.locate(x, y + distance).address, to.length * this.depth));
  }

  clear(span: Span, colour: number): void {
    const planar = this.mode.model === Model.Planar;
    this.fill(span, (_x, _y, plane) =>
      new Uint8Array(span.length * this.depth).fill(planar ? -((colour >> plane) & 1) : colour),
    );
  }

  private fill({ row, column }: Span, bytesAt: (x: number, y: number, plane: number) => Uint8Array): void {
    const x = column * GLYPH_WIDTH;
    this.eachPlane((plane) => {
      for (let y = row * this.height; y < (row + 1) * this.height; y++) {
        this.call.memory.writeBytes(this.locate(x, y).address, bytesAt(x, y, plane));
      }
    });
  }

  /** The CGA's modes have a table of their own for the upper half of the font. */
  private glyph(character: number): Uint8Array {
    const upper = this.mode.model === Model.Cga && character >= 128;
    const font = linear(this.call.vector(upper ? Vector.UpperFont : Vector.GraphicsFont));
    return this.call.memory.readBytes(font + (upper ? character - 128 : character) * this.height, this.height);
  }

  private plot(x: number, y: number, colour: number, plane: number, lit: boolean): void {
    const { memory } = this.call;
    const { address, shift, mask } = this.locate(x, y);
    const bits = lit ? ((colour >> plane) << shift) & mask : 0;
    const old = memory.read(address, 1);
    memory.write(address, 1, colour & XOR && this.depth < 8 ? old ^ bits : (old & ~mask) | bits);
  }

  private locate(x: number, y: number): { address: number; shift: number; mask: number } {
    const { depth, mode } = this;
    const stride = (mode.width * depth) / 8;
    const line = mode.model === Model.Cga ? (y >> 1) * stride + (y & 1) * 8 * KiB : y * stride;
    const shift = 8 - depth - ((x * depth) & 7);
    return { address: this.start + ((line + ((x * depth) >> 3)) & 0xffff), shift, mask: ((1 << depth) - 1) << shift };
  }

  private eachPlane(action: (plane: number) => void): void {
    for (const plane of this.planes) {
      const onlyThisPlane = [
        [VgaPort.Sequencer, Sequencer.MapMask, 1 << plane],
        [VgaPort.Graphics, Graphics.ReadMap, plane],
        [VgaPort.Graphics, Graphics.Mode, 0],
        [VgaPort.Graphics, Graphics.BitMask, 0xff],
      ] as const;
      withRegisters(this.call, this.planes.length > 1 ? onlyThisPlane : [], () => action(plane));
    }
  }
}
