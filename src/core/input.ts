/** A keyboard device, as the host presses its keys. */
export interface Keyboard {
  /** `code` names a physical key, as `KeyboardEvent.code` does in a browser: "KeyA", "ShiftLeft". */
  key(code: string, down: boolean): void;
}

export interface MouseReport {
  /** Movement to the right, and downwards. */
  readonly dx: number;
  readonly dy: number;
  /** Notches towards the user. */
  readonly wheel: number;
  /** Bit 0 is the left button, bit 1 the right, and bit 2 the middle. */
  readonly buttons: number;
}

export interface Mouse {
  move(report: MouseReport): void;
}
