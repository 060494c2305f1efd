import type { Frame, Rectangle } from "../../core/screen.ts";

/** A pixel of a `Frame`, as one word. */
export function rgb(red: number, green: number, blue: number): number {
  return red | (green << 8) | (blue << 16) | 0xff00_0000;
}

export const BLACK = rgb(0, 0, 0);

/** Widens an intensity of `width` bits to 8 by repeating it, so that full intensity stays full. */
export function intensity(value: number, width: number): number {
  let wide = (value & ((1 << width) - 1)) << (8 - width);
  for (let filled = width; filled < 8; filled *= 2) wide |= wide >> filled;
  return wide;
}

/** A frame that is drawn row by row, and that notices which pixels really changed. */
export class Picture {
  /** Draw a row here, then `commit` it. */
  row = new Int32Array(0);
  private words = new Int32Array(0);
  private frame: Frame = { width: 0, height: 0, pixels: new Uint8Array(0) };
  private changed: Rectangle[] = [];

  /** A new size makes the whole picture black, and changed. */
  resize(width: number, height: number): void {
    if (width === this.frame.width && height === this.frame.height) return;
    this.row = new Int32Array(width);
    this.words = new Int32Array(width * height).fill(BLACK);
    this.frame = { width, height, pixels: new Uint8Array(this.words.buffer) };
    this.changed = [{ x: 0, y: 0, width, height }];
  }

  /** Puts `row` at line `y`. Lines come from the top down. */
  commit(y: number): void {
    const { row, words } = this;
    const start = y * row.length;
    let left = 0;
    let right = row.length;
    while (left < right && row[left] === words[start + left]) left++;
    if (left === right) return;
    while (row[right - 1] === words[start + right - 1]) right--;
    words.set(row, start);
    this.noteChange(left, right, y);
  }

  /** The frame, and what changed in it since the last call. */
  take(): { frame: Frame; changed: Rectangle[] } {
    return { frame: this.frame, changed: this.changed.splice(0) };
  }

  private noteChange(left: number, right: number, y: number): void {
    const last = this.changed.at(-1);
    if (!last || y > last.y + last.height) {
      this.changed.push({ x: left, y, width: right - left, height: 1 });
      return;
    }
    const x = Math.min(last.x, left);
    const width = Math.max(last.x + last.width, right) - x;
    this.changed[this.changed.length - 1] = { x, y: last.y, width, height: Math.max(last.height, y + 1 - last.y) };
  }
}
