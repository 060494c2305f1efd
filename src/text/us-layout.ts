/** A physical key, by its `KeyboardEvent.code`, and whether Shift goes with it. */
export interface Keystroke {
  readonly code: string;
  readonly shift: boolean;
}

/** What each key types alone, and with Shift. */
const LEGENDS: Record<string, string> = {
  ...Object.fromEntries(Array.from("ABCDEFGHIJKLMNOPQRSTUVWXYZ", (key) => [`Key${key}`, key.toLowerCase() + key])),
  ...Object.fromEntries(Array.from(")!@#$%^&*(", (shifted, digit) => [`Digit${digit}`, digit + shifted])),
  Backquote: "`~",
  Minus: "-_",
  Equal: "=+",
  BracketLeft: "[{",
  BracketRight: "]}",
  Backslash: "\\|",
  Semicolon: ";:",
  Quote: "'\"",
  Comma: ",<",
  Period: ".>",
  Slash: "/?",
  Space: " ",
  Enter: "\n",
  Tab: "\t",
  Backspace: "\b",
  Escape: "\x1b",
};

const KEYSTROKES = new Map<string, Keystroke>([
  ...Object.entries(LEGENDS).flatMap(([code, legend]) =>
    Array.from(legend, (character, index) => [character, { code, shift: index === 1 }] as const),
  ),
  ["\r", { code: "Enter", shift: false }],
  ["\x7f", { code: "Backspace", shift: false }],
]);

/** How to type a character on a US keyboard, if it has it. */
export function keysFor(character: string): Keystroke | undefined {
  return KEYSTROKES.get(character);
}
