/** The make codes of a PC keyboard, from Microsoft's Keyboard Scan Code Specification. */

/** Comes before the codes of the keys that were added to the AT's keyboard. */
export const EXTENDED = 0xe0;
/** Comes before the code of a key that was released, in sets 2 and 3. */
export const BREAK_PREFIX = 0xf0;
/** Marks the code of a key that was released, in set 1. */
const BREAK_BIT = 0x80;

export type ScanCodeSet = 1 | 2 | 3;

/** Each key by its `KeyboardEvent.code`, then its codes in sets 1, 2 and 3. Set 3 lacks the newest keys. */
const TABLE = `
  Escape 01 76 08    F1 3b 05 07    F2 3c 06 0f    F3 3d 04 17    F4 3e 0c 1f    F5 3f 03 27    F6 40 0b 2f
  F7 41 83 37    F8 42 0a 3f    F9 43 01 47    F10 44 09 4f    F11 57 78 56    F12 58 07 5e
  PrintScreen e037 e07c 57    ScrollLock 46 7e 5f    Pause e046 e07e 62

  Backquote 29 0e 0e    Digit1 02 16 16    Digit2 03 1e 1e    Digit3 04 26 26    Digit4 05 25 25
  Digit5 06 2e 2e    Digit6 07 36 36    Digit7 08 3d 3d    Digit8 09 3e 3e    Digit9 0a 46 46
  Digit0 0b 45 45    Minus 0c 4e 4e    Equal 0d 55 55    IntlYen 7d 6a 5d    Backspace 0e 66 66

  Tab 0f 0d 0d    KeyQ 10 15 15    KeyW 11 1d 1d    KeyE 12 24 24    KeyR 13 2d 2d    KeyT 14 2c 2c
  KeyY 15 35 35    KeyU 16 3c 3c    KeyI 17 43 43    KeyO 18 44 44    KeyP 19 4d 4d
  BracketLeft 1a 54 54    BracketRight 1b 5b 5b    Backslash 2b 5d 5c

  CapsLock 3a 58 14    KeyA 1e 1c 1c    KeyS 1f 1b 1b    KeyD 20 23 23    KeyF 21 2b 2b    KeyG 22 34 34
  KeyH 23 33 33    KeyJ 24 3b 3b    KeyK 25 42 42    KeyL 26 4b 4b    Semicolon 27 4c 4c    Quote 28 52 52
  Enter 1c 5a 5a

  ShiftLeft 2a 12 12    IntlBackslash 56 61 13    KeyZ 2c 1a 1a    KeyX 2d 22 22    KeyC 2e 21 21
  KeyV 2f 2a 2a    KeyB 30 32 32    KeyN 31 31 31    KeyM 32 3a 3a    Comma 33 41 41    Period 34 49 49
  Slash 35 4a 4a    IntlRo 73 51 51    ShiftRight 36 59 59

  ControlLeft 1d 14 11    MetaLeft e05b e01f 8b    AltLeft 38 11 19    NonConvert 7b 67 85    Space 39 29 29
  Convert 79 64 86    KanaMode 70 13 87    AltRight e038 e011 39    MetaRight e05c e027 8c
  ContextMenu e05d e02f 8d    ControlRight e01d e014 58

  Insert e052 e070 67    Home e047 e06c 6e    PageUp e049 e07d 6f    Delete e053 e071 64    End e04f e069 65
  PageDown e051 e07a 6d    ArrowUp e048 e075 63    ArrowLeft e04b e06b 61    ArrowDown e050 e072 60
  ArrowRight e04d e074 6a

  NumLock 45 77 76    NumpadDivide e035 e04a 77    NumpadMultiply 37 7c 7e    NumpadSubtract 4a 7b 84
  Numpad7 47 6c 6c    Numpad8 48 75 75    Numpad9 49 7d 7d    NumpadAdd 4e 79 7c    Numpad4 4b 6b 6b
  Numpad5 4c 73 73    Numpad6 4d 74 74    Numpad1 4f 69 69    Numpad2 50 72 72    Numpad3 51 7a 7a
  Numpad0 52 70 70    NumpadDecimal 53 71 71    NumpadEnter e01c e05a 79    NumpadEqual 59 0f -
  NumpadComma 7e 6d -

  Power e05e e037 -    Sleep e05f e03f -    WakeUp e063 e05e -    AudioVolumeMute e020 e023 -
  AudioVolumeDown e02e e021 -    AudioVolumeUp e030 e032 -
`;

const KEYS = new Map(
  Array.from(TABLE.matchAll(/(\S+) (\S+) (\S+) (\S+)/g), ([, name, ...codes]) => [
    name,
    codes.map((code) => (code === "-" ? 0 : Number.parseInt(code, 16))),
  ]),
);

/** In sets 1 and 2, Pause sends all of this when it is pressed, and nothing when it is released. */
const PAUSE = {
  1: [0xe1, 0x1d, 0x45, 0xe1, 0x9d, 0xc5],
  2: [0xe1, 0x14, 0x77, 0xe1, 0xf0, 0x14, 0xf0, 0x77],
};

/** What a keyboard sends when a key goes down or up; nothing, for a key that it lacks. */
export function scanCodes(key: string, down: boolean, set: ScanCodeSet): number[] {
  if (key === "Pause" && set !== 3) return down ? PAUSE[set] : [];
  const code = KEYS.get(key)?.[set - 1];
  if (!code) return [];
  const prefix = code >> 8 === EXTENDED ? [EXTENDED] : [];
  const last = code & 0xff;
  if (down) return [...prefix, last];
  return set === 1 ? [...prefix, last | BREAK_BIT] : [...prefix, BREAK_PREFIX, last];
}

const SET_2_TO_1 = Uint8Array.from({ length: 256 }, (_, byte) => byte);
for (const [set1, set2] of KEYS.values()) SET_2_TO_1[set2 & 0xff] = set1 & 0xff;
// These belong to no key above: an overrun, the answer "set 2", and SysRq.
Object.assign(SET_2_TO_1, { 0: 0xff, 2: 0x41, 132: 0x54 });

/** What an 8042 makes of a byte from the keyboard, when it translates set 2 to set 1. */
export function translateScanCode(byte: number, afterBreakPrefix: boolean): number {
  return SET_2_TO_1[byte] | (afterBreakPrefix ? BREAK_BIT : 0);
}
