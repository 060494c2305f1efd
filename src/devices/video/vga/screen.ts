import { type Clock, SECOND } from "../../../core/clock.ts";
import type { Ram } from "../../../core/memory.ts";
import type { Screen } from "../../../core/screen.ts";
import { CP437 } from "../../../text/cp437.ts";
import { BLACK, Picture } from "../picture.ts";
import { Scanout, type VideoMode } from "../scanout.ts";
import type { DispiRegisters } from "./dispi.ts";
import { cursorAddress, dacColours, graphicsPainter, type Painter, textPainter } from "./painters.ts";
import { crtcRaster, type Raster } from "./raster.ts";
import {
  Attribute,
  AttributeMode,
  ClockingMode,
  Graphics,
  GraphicsMisc,
  PALETTE_ADDRESS_SOURCE,
  ROW_SCAN,
  Sequencer,
  type VgaState,
} from "./registers.ts";
import { planeWords } from "./window.ts";

export interface TextCells {
  readonly columns: number;
  readonly rows: number;
  /** Row by row: a character in the low byte, and its attribute in the high one. */
  readonly cells: Uint16Array;
  /** An index into `cells`, or -1 when the cursor is hidden or off the screen. */
  readonly cursor: number;
}

/** Blinking text is on for 16 frames, and off for 16. */
const BLINK_PHASE = (16 * SECOND) / 70;
/** What the monitor shows before anyone has set a mode. */
const NO_SIGNAL = { width: 640, height: 480 };

/** The monitor on a VGA. */
export class VgaScreen implements Screen {
  private readonly picture = new Picture();
  private readonly words: Int32Array;
  private readonly linear = new Scanout(() => this.linearMode() as VideoMode, this.picture);
  /** The registers that the last planar picture was drawn with. */
  private drawnWith: string | undefined;

  constructor(
    private readonly state: VgaState,
    private readonly memory: Ram,
    private readonly dispi: DispiRegisters,
    private readonly clock: Clock,
  ) {
    this.words = planeWords(memory);
  }

  invalidate(): void {
    this.linear.invalidate();
    this.drawnWith = undefined;
  }

  refresh(): ReturnType<Screen["refresh"]> {
    if (this.linearMode()) {
      this.drawnWith = undefined;
      return this.linear.refresh();
    }
    this.linear.invalidate();
    const { state } = this;
    const blinkedOff = this.showsText && Math.floor(this.clock.now() / BLINK_PHASE) % 2 === 1;
    const banks = [state.sequencer, state.crtc, state.graphics, state.attribute, state.dispi].map(({ data }) => data);
    const registers = [...banks, state.dac.colours, state.dac.mask, blinkedOff].join(" ");
    if (this.memory.takeDirtyPages().length > 0 || registers !== this.drawnWith) {
      this.draw(this.raster(), this.showsText ? textPainter(state, this.words, blinkedOff) : graphicsPainter(state));
    }
    this.drawnWith = registers;
    return this.picture.take();
  }

  text(): string | undefined {
    const text = this.textCells();
    if (!text) return undefined;
    const all = Array.from(text.cells, (cell) => CP437[cell & 0xff]).join("");
    const line = (row: number) => all.slice(row * text.columns, (row + 1) * text.columns).trimEnd();
    return Array.from({ length: text.rows }, (_, row) => line(row)).join("\n");
  }

  textCells(): TextCells | undefined {
    const raster = this.raster();
    if (!this.showsText || raster.columns === 1) return undefined;
    const { columns, start, pitch } = raster;
    const rows = Math.floor(raster.lines / raster.linesPerRow / (raster.doubleScan ? 2 : 1));
    const counters = Array.from(
      { length: columns * rows },
      (_, i) => start + Math.floor(i / columns) * pitch + (i % columns),
    );
    const cells = Uint16Array.from(counters, (counter) => this.words[raster.offsetOf(counter, 0)]);
    return { columns, rows, cells, cursor: counters.indexOf(cursorAddress(this.state)) };
  }

  private get showsText(): boolean {
    return !this.dispi.mode && !(this.state.graphics.data[Graphics.Miscellaneous] & GraphicsMisc.GraphicsMode);
  }

  /** What to show, unless it has to be put together from the planes. */
  private linearMode(): VideoMode | undefined {
    const { state } = this;
    const { mode } = this.dispi;
    const blank =
      !(state.attribute.index & PALETTE_ADDRESS_SOURCE) ||
      state.sequencer.data[Sequencer.ClockingMode] & ClockingMode.ScreenOff;
    if (!blank && mode && mode.format.bits > 4) return { ...mode, palette: dacColours(state) };
    const { columns, dotsPerColumn, dotWidth, lines } = this.raster();
    if (!blank && columns > 1) return undefined;
    const size = columns > 1 ? { width: columns * dotsPerColumn * dotWidth, height: lines } : NO_SIGNAL;
    return { ...size, memory: undefined, offset: 0, pitch: 0, format: { bits: 8 } };
  }

  private raster(): Raster {
    const { mode } = this.dispi;
    if (!mode) return crtcRaster(this.state);
    return {
      columns: mode.width / 8,
      dotsPerColumn: 8,
      dotWidth: 1,
      lines: mode.height,
      linesPerRow: 1,
      doubleScan: false,
      firstRowScan: 0,
      start: mode.offset >> 2,
      pitch: mode.pitch >> 2,
      splitLine: -1,
      offsetOf: (counter) => counter,
    };
  }

  private draw(raster: Raster, paint: Painter): void {
    const { picture, words } = this;
    const { columns, dotsPerColumn, dotWidth, offsetOf } = raster;
    const attribute = this.state.attribute.data;
    picture.resize(columns * dotsPerColumn * dotWidth, raster.lines);
    const { row } = picture;
    // Panning brings part of one more column into view.
    const dots = new Int32Array((columns + 2) * dotsPerColumn).fill(BLACK);
    const panning = attribute[Attribute.HorizontalPanning] & 0xf;
    let skipped = panning >= 8 ? 0 : dotsPerColumn === 9 ? panning + 1 : panning;

    for (let y = 0, counter = raster.start, rowScan = raster.firstRowScan; y < raster.lines; y++) {
      for (let column = 0; column <= columns; column++) {
        paint(dots, column * dotsPerColumn, words[offsetOf(counter + column, rowScan)], rowScan, counter + column);
      }
      if (dotWidth === 1) row.set(dots.subarray(skipped, skipped + row.length));
      else for (let x = 0; x < row.length; x++) row[x] = dots[skipped + (x >> 1)];
      picture.commit(y);

      if (y === raster.splitLine) {
        counter = rowScan = 0;
        if (attribute[Attribute.ModeControl] & AttributeMode.PanningAboveSplitOnly) skipped = 0;
      } else if (!raster.doubleScan || y % 2 === 1) {
        const rowEnds = rowScan === raster.linesPerRow - 1;
        rowScan = rowEnds ? 0 : (rowScan + 1) & ROW_SCAN;
        if (rowEnds) counter += raster.pitch;
      }
    }
  }
}
