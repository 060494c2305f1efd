/** What the BIOS puts in its buffer for a key of a US keyboard: a scan code above a character. */

export enum Modifier {
  None,
  Shift,
  Control,
  Alt,
}

/** The characters of scan codes 0x00 to 0x39. */
const PLAIN = "\0\x1b1234567890-=\b\tqwertyuiop[]\r\0asdfghjkl;'`\0\\zxcvbnm,./\0*\0 ";
const SHIFTED = '\0\x1b!@#$%^&*()_+\b\0QWERTYUIOP{}\r\0ASDFGHJKL:"~\0|ZXCVBNM<>?\0*\0 ';
/** Scan codes 0x47 to 0x53. */
const KEYPAD = "789-456+1230.";
const KEYPAD_CONTROL = [0x77, 0x8d, 0x84, 0x8e, 0x73, 0x8f, 0x74, 0x90, 0x75, 0x91, 0x76, 0x92, 0x93];

export enum Scan {
  Digit1 = 0x02,
  Equal = 0x0d,
  Enter = 0x1c,
  Control = 0x1d,
  LeftShift = 0x2a,
  Slash = 0x35,
  RightShift = 0x36,
  PrintScreen = 0x37,
  Alt = 0x38,
  CapsLock = 0x3a,
  F1 = 0x3b,
  F10 = 0x44,
  NumLock = 0x45,
  ScrollLock = 0x46,
  Home = 0x47,
  Insert = 0x52,
  Delete = 0x53,
  F11 = 0x57,
  F12 = 0x58,
}

/** In place of a character or a scan code, it marks a key that the 84-key keyboard lacks. */
export const EXTENDED = 0xe0;

/** The keys that follow no rule, for each modifier. Zero is a combination that does nothing. */
const IRREGULAR: Readonly<Record<number, readonly number[] | undefined>> = {
  0x01: [0x011b, 0x011b, 0x011b, 0x0100],
  0x03: [0x0332, 0x0340, 0x0300, 0x7900],
  0x0e: [0x0e08, 0x0e08, 0x0e7f, 0x0e00],
  0x0f: [0x0f09, 0x0f00, 0x9400, 0xa500],
  0x1c: [0x1c0d, 0x1c0d, 0x1c0a, 0x1c00],
  0x37: [0x372a, 0x372a, 0x9600, 0x3700],
  0x39: [0x3920, 0x3920, 0x3920, 0x3920],
  0x4a: [0x4a2d, 0x4a2d, 0x8e00, 0x4a00],
  0x4e: [0x4e2b, 0x4e2b, 0x9000, 0x4e00],
  0x56: [0x565c, 0x567c, 0, 0],
};
const IRREGULAR_EXTENDED: typeof IRREGULAR = {
  [Scan.Enter]: [0xe00d, 0xe00d, 0xe00a, 0xa600],
  [Scan.Slash]: [0xe02f, 0xe02f, 0x9500, 0xa400],
};

export function isLetter(scan: number): boolean {
  return /[a-z]/.test(PLAIN[scan] ?? "");
}

export function isKeypad(scan: number): boolean {
  return scan >= Scan.Home && scan <= Scan.Delete;
}

export function keypadDigit(scan: number): number | undefined {
  const digit = Number.parseInt(KEYPAD[scan - Scan.Home], 10);
  return Number.isNaN(digit) ? undefined : digit;
}

/** Returns zero for a key that puts nothing in the buffer. */
export function keyCode(scan: number, extended: boolean, modifier: Modifier): number {
  const irregular = (extended ? IRREGULAR_EXTENDED : IRREGULAR)[scan];
  if (irregular) return irregular[modifier];
  if (isKeypad(scan)) return keypadCode(scan, extended, modifier);
  if (extended) return 0;
  if (scan >= Scan.F1 && scan <= Scan.F10) return ([0x3b, 0x54, 0x5e, 0x68][modifier] + scan - Scan.F1) << 8;
  if (scan === Scan.F11 || scan === Scan.F12) return (0x85 + 2 * modifier + scan - Scan.F11) << 8;
  return PLAIN.charCodeAt(scan) ? typewriterCode(scan, modifier) : 0;
}

function keypadCode(scan: number, extended: boolean, modifier: Modifier): number {
  const mark = extended ? EXTENDED : 0;
  if (modifier === Modifier.Alt) return extended ? (scan + 0x50) << 8 : 0;
  if (modifier === Modifier.Control) return (KEYPAD_CONTROL[scan - Scan.Home] << 8) | mark;
  return (scan << 8) | (modifier === Modifier.Shift && !extended ? KEYPAD.charCodeAt(scan - Scan.Home) : mark);
}

function typewriterCode(scan: number, modifier: Modifier): number {
  if (modifier === Modifier.Alt) return (scan >= Scan.Digit1 && scan <= Scan.Equal ? scan + 0x76 : scan) << 8;
  if (modifier !== Modifier.Control)
    return (scan << 8) | (modifier === Modifier.Shift ? SHIFTED : PLAIN).charCodeAt(scan);
  const [character] = (SHIFTED[scan] + PLAIN[scan]).match(/[A-Z[\\\]^_]/) ?? [];
  return character ? (scan << 8) | (character.charCodeAt(0) & 0x1f) : 0;
}

/** A code as the functions for the 84-key keyboard return it, or `undefined` if they skip it. */
export function asOldKeyboard(code: number): number | undefined {
  const scan = code >> 8;
  const character = code & 0xff;
  if (scan === EXTENDED) return ((character === "/".charCodeAt(0) ? Scan.Slash : Scan.Enter) << 8) | character;
  if (scan > 0x84) return undefined;
  return scan !== 0 && character === EXTENDED ? scan << 8 : code;
}
