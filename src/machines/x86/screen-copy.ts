import type { TextCells } from "../../devices/video/vga/screen.ts";
import { CP437 } from "../../text/cp437.ts";

const COLUMNS = 160;
const ROWS = 64;
const BLANK = 0x20;
/** In a copied cell. Of the attributes, only this is kept: it is how menus show their choice. */
const HIGHLIGHT = 0x100;
const LIGHT_GREY = 7;
/** When more lines than this all go at once, the screen shows something new rather than something edited. */
const PAGE_LINES = 3;
const REVERSE = "\x1b[7m";
const NORMAL = "\x1b[m";
const utf8 = new TextEncoder();

function simplified(cell: number): number {
  const character = cell & 0xff;
  return (CP437[character] === " " ? BLANK : character) | (((cell >> 12) & 7) === LIGHT_GREY ? HIGHLIGHT : 0);
}

/**
 * Keeps a copy of a text screen on a terminal. Text that flows down the screen comes out as plain lines, and escape
 * sequences are used only to go back or to highlight. The terminal is never cleared, so it keeps its history.
 */
export class ScreenCopy {
  /** What the terminal shows, and where its cursor is. The row is negative once its line has scrolled away. */
  readonly state = {
    cells: new Uint16Array(COLUMNS * ROWS).fill(BLANK),
    row: 0,
    column: 0,
    columnKnown: true as boolean,
    highlighted: false as boolean,
  };

  constructor(private readonly output: (byte: number) => void) {}

  send(text: string): void {
    this.highlight(false);
    this.emit(text);
  }

  /** It stays on from one character to the next, so that a highlighted phrase stays whole too. */
  highlight(on: boolean): void {
    if (on !== this.state.highlighted) this.emit(on ? REVERSE : NORMAL);
    this.state.highlighted = on;
  }

  put(row: number, column: number, cell: number): void {
    if (row >= ROWS || column >= COLUMNS || this.state.cells[row * COLUMNS + column] === simplified(cell)) return;
    this.state.cells[row * COLUMNS + column] = simplified(cell);
    this.write(row, column, column + 1);
  }

  moveTo(row: number, column: number, toWrite = false): void {
    const { state } = this;
    if (row >= ROWS || column > COLUMNS) return;
    if (row > state.row && column > state.column && !toWrite) {
      // After a line feed, the column is about to change anyway.
      this.moveTo(row, state.column);
      return;
    }
    if (column < state.column && (row !== state.row || column !== state.column - 1 || column === 0))
      this.returnCarriage();
    if (row < state.row) this.send(`\x1b[${state.row - row}A`);
    if (row > state.row && toWrite && state.column > 0) this.returnCarriage();
    if (row > state.row) {
      this.send("\n".repeat(row - state.row));
      // Some terminals go back to the first column at a line feed, and some do not.
      state.columnKnown &&= state.column === 0;
    }
    state.row = row;
    if (!state.columnKnown && (toWrite || column !== state.column)) this.returnCarriage();
    if (column < state.column) this.send("\b".repeat(state.column-- - column));
    this.advanceTo(column);
  }

  scroll(lines: number): void {
    const { state } = this;
    const moved = Math.min(lines, ROWS) * COLUMNS;
    state.cells.copyWithin(0, moved).fill(BLANK, state.cells.length - moved);
    state.row = Math.max(-ROWS, state.row - lines);
  }

  /** Brings the terminal up to date. Returns whether it was not. */
  update(screen: TextCells): boolean {
    const wanted = gridOf(screen);
    if (wanted.every((cell, at) => cell === this.state.cells[at])) return false;
    this.followScrolling(linesOf(this.state.cells), linesOf(wanted));
    for (let row = 0; row < ROWS; row++) {
      const [line, shown] = [wanted, this.state.cells].map((grid) => grid.subarray(row * COLUMNS, (row + 1) * COLUMNS));
      const differs = (cell: number, column: number): boolean => cell !== shown[column];
      const first = line.findIndex(differs);
      const last = line.findLastIndex(differs);
      shown.set(line);
      if (first >= 0) this.write(row, first, last + 1);
    }
    this.highlight(false);
    return true;
  }

  /** Takes the screen as already shown, and goes on from its cursor on a new line. */
  adopt(screen: TextCells): void {
    this.send("\r\n");
    this.state.cells.set(gridOf(screen));
    Object.assign(this.state, {
      row: Math.floor(Math.max(0, screen.cursor) / screen.columns),
      column: 0,
      columnKnown: true,
    });
  }

  /** Finds how far the screen has moved up, from the lines that it has in common with the copy. */
  private followScrolling(before: readonly string[], after: readonly string[]): void {
    const kept = before.map(
      (_, lines) => before.filter((line, row) => line && after[row - lines]?.startsWith(line)).length,
    );
    const most = Math.max(...kept);
    const used = before.findLastIndex(Boolean) + 1;
    if (most > 0) this.scroll(kept.indexOf(most));
    else if (before.filter(Boolean).length > PAGE_LINES || !after.some(Boolean))
      this.scroll(Math.max(used, this.state.row));
  }

  private write(row: number, from: number, to: number): void {
    this.moveTo(row, from, true);
    this.advanceTo(to);
  }

  private returnCarriage(): void {
    this.send("\r");
    Object.assign(this.state, { column: 0, columnKnown: true });
  }

  /** Moves right by writing what is there, so that phrases stay whole for whoever reads the stream. */
  private advanceTo(column: number): void {
    const { state } = this;
    for (; state.column < column; state.column++) {
      const cell = state.cells[state.row * COLUMNS + state.column];
      this.highlight((cell & HIGHLIGHT) !== 0);
      this.emit(CP437[cell & 0xff]);
    }
  }

  private emit(text: string): void {
    for (const byte of utf8.encode(text)) this.output(byte);
  }
}

function gridOf({ cells, columns, rows }: TextCells): Uint16Array {
  const grid = new Uint16Array(COLUMNS * ROWS).fill(BLANK);
  for (let row = 0; row < Math.min(rows, ROWS); row++) {
    for (let column = 0; column < Math.min(columns, COLUMNS); column++) {
      grid[row * COLUMNS + column] = simplified(cells[row * columns + column]);
    }
  }
  return grid;
}

function linesOf(grid: Uint16Array): string[] {
  return Array.from({ length: ROWS }, (_, row) =>
    String.fromCharCode(...grid.subarray(row * COLUMNS, (row + 1) * COLUMNS)).trimEnd(),
  );
}
