/** The functions of INT 10h that move the cursor, and write characters and pixels. */
import { Seg } from "../../../cpus/x86/interface.ts";
import type { BiosCall, Functions } from "../call.ts";
import { DataArray } from "../data-area.ts";
import type { BiosTerminal } from "../hardware.ts";
import { DATA_AREA } from "../layout.ts";
import { Crtc, writeCrtcPair } from "./registers.ts";
import { PAGES, setCursorShape } from "./set-mode.ts";
import { PixelSurface, type Surface, surfaceOf, TextSurface } from "./surface.ts";

enum Control {
  Bell = 0x07,
  Backspace = 0x08,
  LineFeed = 0x0a,
  Return = 0x0d,
}

/** AL of function 13h. */
enum StringMode {
  MovesCursor = 1,
  HasAttributes = 2,
}

interface Position {
  readonly row: number;
  readonly column: number;
}

/** From one corner to the other, inclusive. */
interface Window {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

const WHOLE_SCREEN: Window = { top: 0, left: 0, bottom: 0xff, right: 0xff };

function cursorAddress(page: number): number {
  return DATA_AREA + DataArray.Cursors + 2 * (page % PAGES);
}

function cursorOf({ memory }: BiosCall, page: number): Position {
  const word = memory.read(cursorAddress(page), 2);
  return { row: word >> 8, column: word & 0xff };
}

function setCursor(call: BiosCall, page: number, { row, column }: Position): void {
  const { bda, memory } = call;
  memory.write(cursorAddress(page), 2, (row << 8) | column);
  if (page % PAGES === bda.activePage) writeCrtcPair(call, Crtc.Cursor, bda.pageStart / 2 + row * bda.columns + column);
}

function selectPage(call: BiosCall): void {
  const { bda, regs } = call;
  if (regs.al >= PAGES) return;
  bda.activePage = regs.al;
  bda.pageStart = regs.al * bda.pageSize;
  writeCrtcPair(call, Crtc.Start, surfaceOf(call, 0) instanceof PixelSurface ? bda.pageStart : bda.pageStart / 2);
  setCursor(call, regs.al, cursorOf(call, regs.al));
}

export function textFunctions(terminal: BiosTerminal): Functions {
  function write(call: BiosCall, page: number, { row, column }: Position, cell: number, keepAttribute: boolean): void {
    const surface = surfaceOf(call, page);
    surface?.write(row, column, cell & 0xff, cell >> 8, keepAttribute);
    if (surface instanceof TextSurface && page === call.bda.activePage)
      terminal.wrote(row, column, surface.read(row, column));
  }

  /** Moves the text up by `lines`, or down if that is negative. Zero clears the window. */
  function scroll(call: BiosCall, surface: Surface, window: Window, lines: number, attribute: number): void {
    const { columns, lastRow } = call.bda;
    const { top, left } = window;
    const bottom = Math.min(window.bottom, lastRow);
    const length = Math.min(window.right + 1, columns) - left;
    terminal.refresh();
    for (let step = 0; length > 0 && step <= bottom - top; step++) {
      const span = { row: lines < 0 ? bottom - step : top + step, column: left, length };
      if (lines !== 0 && step + Math.abs(lines) <= bottom - top) surface.copy(span, span.row + lines);
      else surface.clear(span, attribute);
    }
    if (lines > 0 && top === 0 && bottom === lastRow && length === columns) terminal.scrolled(lines);
    else terminal.refresh();
  }

  function scrollWindow(call: BiosCall, direction: 1 | -1): void {
    const { regs, bda } = call;
    const surface = surfaceOf(call, bda.activePage);
    const window = { top: regs.ch, left: regs.cl, bottom: regs.dh, right: regs.dl };
    if (surface) scroll(call, surface, window, direction * regs.al, regs.bh);
  }

  function teletype(call: BiosCall, page: number, character: number, attribute: number, keepAttribute: boolean): void {
    const { bda } = call;
    const surface = surfaceOf(call, page);
    let { row, column } = cursorOf(call, page);
    const isText = surface instanceof TextSurface;
    if (!isText || character === Control.Bell) terminal.print(character);
    if (character === Control.Backspace) column = Math.max(0, column - 1);
    else if (character === Control.Return) column = 0;
    else if (character === Control.LineFeed) row++;
    else if (character !== Control.Bell)
      write(call, page, { row, column: column++ }, (attribute << 8) | character, keepAttribute);

    if (column >= bda.columns) [row, column] = [row + 1, 0];
    if (row > bda.lastRow) {
      row = bda.lastRow;
      if (surface) scroll(call, surface, WHOLE_SCREEN, 1, isText ? surface.read(row, column) >> 8 : 0);
    }
    setCursor(call, page, { row, column });
    if (isText && page === bda.activePage) terminal.moved(row, column);
  }

  function repeat(call: BiosCall, keepAttribute: boolean): void {
    const { regs, bda } = call;
    const page = regs.bh % PAGES;
    const surface = surfaceOf(call, page);
    const { row, column } = cursorOf(call, page);
    const { columns, lastRow } = bda;
    const end = Math.min(column + regs.cx, (lastRow + 1 - row) * columns);
    const cell = (regs.bl << 8) | regs.al;
    // A run this long is a way of clearing the screen, which the terminal should see whole.
    const wholesale = end - column > columns;
    if (wholesale) terminal.refresh();
    for (let at = column; at < end; at++) {
      const position = { row: row + Math.floor(at / columns), column: at % columns };
      if (wholesale) surface?.write(position.row, position.column, regs.al, regs.bl, keepAttribute);
      else write(call, page, position, cell, keepAttribute);
    }
    if (wholesale) terminal.refresh();
  }

  function writeString(call: BiosCall): void {
    const { regs, memory } = call;
    const page = regs.bh % PAGES;
    const before = cursorOf(call, page);
    const step = regs.al & StringMode.HasAttributes ? 2 : 1;
    const text = memory.readBytes(call.address(Seg.ES, regs.bp), step * regs.cx);
    setCursor(call, page, { row: regs.dh, column: regs.dl });
    for (let at = 0; at < text.length; at += step)
      teletype(call, page, text[at], step === 2 ? text[at + 1] : regs.bl, false);
    if (!(regs.al & StringMode.MovesCursor)) setCursor(call, page, before);
  }

  const onPixels = (action: (surface: PixelSurface, regs: BiosCall["regs"]) => void) => (call: BiosCall) => {
    const surface = surfaceOf(call, call.regs.bh % PAGES);
    if (surface instanceof PixelSurface) action(surface, call.regs);
  };

  return {
    0x01: (call) => setCursorShape(call, call.regs.cx),
    0x02: (call) => setCursor(call, call.regs.bh, { row: call.regs.dh, column: call.regs.dl }),
    0x03: ({ regs, bda, memory }) =>
      Object.assign(regs, { cx: bda.cursorShape, dx: memory.read(cursorAddress(regs.bh), 2) }),
    // There is no light pen.
    0x04: ({ regs }) => (regs.ah = 0),
    0x05: selectPage,
    0x06: (call) => scrollWindow(call, 1),
    0x07: (call) => scrollWindow(call, -1),
    0x08: (call) => {
      const { row, column } = cursorOf(call, call.regs.bh);
      call.regs.ax = surfaceOf(call, call.regs.bh % PAGES)?.read(row, column) ?? 0;
    },
    0x09: (call) => repeat(call, false),
    0x0a: (call) => repeat(call, true),
    0x0c: onPixels((surface, { cx, dx, al }) => surface.setPixel(cx, dx, al)),
    0x0d: onPixels((surface, regs) => (regs.al = surface.pixel(regs.cx, regs.dx))),
    0x0e: (call) => teletype(call, call.bda.activePage, call.regs.al, call.regs.bl, true),
    0x13: writeString,
  };
}
