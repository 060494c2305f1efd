import { KeyTranslator } from "./keys.ts";

/** A BIOS keeps only 15 keys, so pasted text must not come faster than a guest reads it. */
const INTERVAL_MS = 15;
export const LONGEST_PASTE = 100_000;

interface KeyChange {
  readonly code: string;
  readonly down: boolean;
}

/** Types pasted text on a guest's keyboard, and waits while the guest does. Keys pressed meanwhile follow the text. */
export class PacedKeyboard {
  private readonly keys: KeyTranslator;
  private queue: (string | KeyChange)[] = [];
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly send: (code: string, down: boolean) => void,
    private readonly isPaused: () => boolean,
  ) {
    this.keys = new KeyTranslator(send);
  }

  /** How many characters and keys have yet to be typed. */
  get waiting(): number {
    return this.queue.length;
  }

  paste(text: string): void {
    for (const character of text.slice(0, Math.max(0, LONGEST_PASTE - this.waiting))) this.queue.push(character);
    if (this.timer === undefined) this.typeNext();
  }

  /** Returns false if there is no room for a press. There is always room for a release. */
  key(code: string, down: boolean): boolean {
    if (down && this.waiting >= LONGEST_PASTE) return false;
    if (this.waiting === 0) this.send(code, down);
    else this.queue.push({ code, down });
    return true;
  }

  /** Forgets what is waiting, but leaves no key held down. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const item of this.queue) if (typeof item !== "string" && !item.down) this.send(item.code, false);
    this.queue = [];
  }

  private typeNext(): void {
    this.timer = this.waiting > 0 ? setTimeout(() => this.typeNext(), INTERVAL_MS) : undefined;
    const item = this.isPaused() ? undefined : this.queue.shift();
    if (typeof item === "string") this.keys.type(item);
    else if (item) this.send(item.code, item.down);
  }
}
