import type { Keyboard } from "../../core/input.ts";
import type { SerialPort } from "../../core/serial.ts";
import { keysFor } from "../../text/us-layout.ts";

const ESCAPE = "\x1b";
const LONGEST_SEQUENCE = 8;

/** What terminals send for keys that are not characters, without the escape and the "[" or "O" after it. */
// biome-ignore format: a line for each group of keys
const SEQUENCES: Readonly<Record<string, string | undefined>> = {
  A: "ArrowUp", B: "ArrowDown", C: "ArrowRight", D: "ArrowLeft", H: "Home", F: "End",
  "1~": "Home", "2~": "Insert", "3~": "Delete", "4~": "End", "5~": "PageUp", "6~": "PageDown",
  P: "F1", Q: "F2", R: "F3", S: "F4", "15~": "F5", "17~": "F6",
  "18~": "F7", "19~": "F8", "20~": "F9", "21~": "F10", "23~": "F11", "24~": "F12",
};

/** Presses the keys that a terminal's input stands for. */
export class Typist {
  /** What was read to tell a sequence from the Escape key, and whether a line feed would only finish a CR LF. */
  readonly state = { ahead: "", afterReturn: false as boolean };

  constructor(
    private readonly input: SerialPort,
    private readonly keyboard: Keyboard,
  ) {}

  /** Types one key, if any input is waiting. */
  typeNext(): void {
    const { state } = this;
    const character = this.take();
    if (character === undefined) return;
    const finishesLine = state.afterReturn && character === "\n";
    state.afterReturn = character === "\r";
    const keys = finishesLine ? [] : character === ESCAPE ? this.afterEscape() : chordFor(character);
    for (const code of keys) this.keyboard.key(code, true);
    for (const code of keys.toReversed()) this.keyboard.key(code, false);
  }

  private take(): string | undefined {
    const { state } = this;
    const [character] = state.ahead;
    state.ahead = state.ahead.slice(1);
    const byte = character === undefined ? this.input.read() : undefined;
    return byte === undefined ? character : String.fromCharCode(byte);
  }

  private afterEscape(): string[] {
    let sequence = this.take() ?? "";
    if (sequence !== "[" && sequence !== "O") {
      this.state.ahead = sequence;
      return ["Escape"];
    }
    for (sequence = ""; /^[\d;]*$/.test(sequence) && sequence.length < LONGEST_SEQUENCE; )
      sequence += this.take() ?? "?";
    const key = SEQUENCES[sequence];
    return key ? [key] : [];
  }
}

/** The keys to hold together for a character, with the modifiers first. */
function chordFor(character: string): string[] {
  const stroke = keysFor(character);
  if (stroke) return stroke.shift ? ["ShiftLeft", stroke.code] : [stroke.code];
  const controlled = character < " " ? keysFor(String.fromCharCode(character.charCodeAt(0) + 0x40)) : undefined;
  return controlled ? ["ControlLeft", controlled.code] : [];
}
