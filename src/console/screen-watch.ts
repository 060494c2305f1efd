import type { Frame, Rectangle, Screen } from "../core/screen.ts";

const MAX_RECTANGLES = 128;
const watches = new WeakMap<Screen, Set<ScreenWatch>>();

/** A screen tells of each change only once, so everyone looks through here, and every watch hears of it. */
export function lookAt(screen: Screen): Frame {
  const { frame, changed } = screen.refresh();
  for (const watch of watches.get(screen) ?? []) watch.note(frame, changed);
  return frame;
}

/** Collects what changed on a screen, in bounded space, until its owner is ready for it. */
export class ScreenWatch {
  private frame: Frame | undefined;
  private changed: Rectangle[] = [];

  constructor(readonly screen: Screen) {
    watches.set(screen, (watches.get(screen) ?? new Set()).add(this));
  }

  /** Only for `lookAt`. */
  note(frame: Frame, changed: readonly Rectangle[]): void {
    const { width, height } = frame;
    const resized = width !== this.frame?.width || height !== this.frame.height;
    this.frame = frame;
    this.changed.push(...changed);
    const area = this.changed.reduce((sum, part) => sum + part.width * part.height, 0);
    if (resized || area > width * height || this.changed.length > MAX_RECTANGLES) {
      this.changed = [{ x: 0, y: 0, width, height }];
    }
  }

  /** What `lookAt` has found since the last call, if anything. At first, that is the whole picture. */
  take(): { frame: Frame; changed: Rectangle[] } | undefined {
    return this.frame && this.changed.length > 0 ? { frame: this.frame, changed: this.changed.splice(0) } : undefined;
  }

  close(): void {
    watches.get(this.screen)?.delete(this);
  }
}
