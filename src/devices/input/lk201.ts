import { bits } from "../../core/bits.ts";
import type { Keyboard } from "../../core/input.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { SerialPeripheral } from "./serial-peripheral.ts";

/** Runs of consecutive key codes, by the first of each. Escape is F11, as on a VT220. */
const KEY_RUNS: Readonly<Record<number, string>> = {
  0x56: "F1 F2 F3 F4 F5",
  0x64: "F6 F7 F8 F9 F10",
  0x71: "F11 F12 F13 F14",
  0x7c: "F15 F16",
  0x80: "F17 F18 F19 F20",
  0x8a: "Home Insert Delete End PageUp PageDown",
  0x92: "Numpad0 - NumpadDecimal NumpadEnter Numpad1 Numpad2 Numpad3 Numpad4 Numpad5 Numpad6 NumpadAdd",
  0x9d: "Numpad7 Numpad8 Numpad9 NumpadSubtract NumLock NumpadDivide NumpadMultiply",
  0xa7: "ArrowLeft ArrowRight ArrowDown ArrowUp",
  0xae: "ShiftLeft ControlLeft CapsLock AltLeft",
  0xbc: "Backspace Enter Tab Backquote Digit1 KeyQ KeyA KeyZ - Digit2 KeyW KeyS KeyX IntlBackslash",
  0xcb: "Digit3 KeyE KeyD KeyC - Digit4 KeyR KeyF KeyV Space - Digit5 KeyT KeyG KeyB - Digit6 KeyY KeyH KeyN",
  0xe0: "Digit7 KeyU KeyJ KeyM - Digit8 KeyI KeyK Comma - Digit9 KeyO KeyL Period - Digit0 KeyP - Semicolon Slash",
  0xf5: "Equal BracketRight Backslash - Minus BracketLeft Quote",
};

const KEY_CODES = new Map(
  Object.entries(KEY_RUNS).flatMap(([first, run]) => run.split(" ").map((key, i) => [key, Number(first) + i] as const)),
);
const SAME_KEY: Readonly<Record<string, string | undefined>> = {
  Escape: "F11",
  ShiftRight: "ShiftLeft",
  ControlRight: "ControlLeft",
  AltRight: "AltLeft",
};

/** The lowest key code of divisions 1 to 14. Each division has its own mode. */
const DIVISIONS = [0xbf, 0x91, 0xbc, 0xbd, 0xb0, 0xad, 0xa6, 0xa9, 0x88, 0x56, 0x63, 0x6f, 0x7b, 0x7e];
const SHIFT_AND_CONTROL = 6;

enum Mode {
  DownOnly = 0,
  AutoRepeat = 1,
  DownUp = 3,
}

enum Command {
  RequestId = 0xab,
  Defaults = 0xd3,
  PowerUp = 0xfd,
}

enum Reply {
  AllUp = 0xb3,
  ModeChanged = 0xba,
}

/** In a byte from the host: that no parameter follows, and that the command is not a change of mode. */
const LAST_BYTE = 0x80;
const PERIPHERAL_COMMAND = 0x01;
const KEYBOARD_ID = [0x01, 0x00];

function defaultModes(): number[] {
  return Array.from({ length: 16 }, (_, division) => (division === SHIFT_AND_CONTROL ? Mode.DownUp : Mode.AutoRepeat));
}

/** DEC LK201 keyboard (VCB02 Technical Manual, appendix B). The host repeats its keys, and it makes no sound. */
export class Lk201 extends SerialPeripheral implements Stateful, Keyboard {
  readonly state = defineState(1, {
    output: [] as number[],
    modes: Uint8Array.from(defaultModes()),
    /** The keys that are down, of those whose release is reported. */
    held: [] as number[],
    inParameters: false as boolean,
  });

  key(name: string, down: boolean): void {
    const code = KEY_CODES.get(SAME_KEY[name] ?? name);
    if (code === undefined || name === "-") return;
    const { held, modes } = this.state;
    const division = 1 + DIVISIONS.indexOf(Math.max(...DIVISIONS.filter((first) => first <= code)));
    if (down && !held.includes(code)) {
      if (modes[division] === Mode.DownUp) held.push(code);
      this.send(code);
    } else if (!down && held.includes(code)) {
      held.splice(held.indexOf(code), 1);
      this.send(held.length === 0 ? Reply.AllUp : code);
    }
  }

  write(byte: number): void {
    const { state } = this;
    const isParameter = state.inParameters;
    state.inParameters = !(byte & LAST_BYTE);
    if (isParameter) return;
    const division = bits(byte, 6, 3);
    if (byte === Command.Defaults || byte === Command.PowerUp) state.modes.set(defaultModes());
    if (byte === Command.PowerUp) this.send(...KEYBOARD_ID, 0, 0);
    if (byte === Command.RequestId) this.send(...KEYBOARD_ID);
    if (!(byte & PERIPHERAL_COMMAND) && division >= 1 && division <= DIVISIONS.length) {
      state.modes[division] = bits(byte, 2, 1);
      this.send(Reply.ModeChanged);
    }
  }
}
