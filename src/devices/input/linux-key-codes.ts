/** Keys by their `KeyboardEvent.code`, in the order of Linux's input-event-codes.h from 1. A dash skips a code. */
const KEYS = `
  Escape Digit1 Digit2 Digit3 Digit4 Digit5 Digit6 Digit7 Digit8 Digit9 Digit0 Minus Equal Backspace
  Tab KeyQ KeyW KeyE KeyR KeyT KeyY KeyU KeyI KeyO KeyP BracketLeft BracketRight Enter
  ControlLeft KeyA KeyS KeyD KeyF KeyG KeyH KeyJ KeyK KeyL Semicolon Quote Backquote
  ShiftLeft Backslash KeyZ KeyX KeyC KeyV KeyB KeyN KeyM Comma Period Slash ShiftRight
  NumpadMultiply AltLeft Space CapsLock F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 NumLock ScrollLock
  Numpad7 Numpad8 Numpad9 NumpadSubtract Numpad4 Numpad5 Numpad6 NumpadAdd Numpad1 Numpad2 Numpad3
  Numpad0 NumpadDecimal - - IntlBackslash F11 F12 IntlRo - - Convert KanaMode NonConvert -
  NumpadEnter ControlRight NumpadDivide PrintScreen AltRight -
  Home ArrowUp PageUp ArrowLeft ArrowRight End ArrowDown PageDown Insert Delete -
  AudioVolumeMute AudioVolumeDown AudioVolumeUp Power NumpadEqual - Pause - NumpadComma - - IntlYen
  MetaLeft MetaRight ContextMenu`;

export const LINUX_KEY_CODES: ReadonlyMap<string, number> = new Map(
  KEYS.trim()
    .split(/\s+/)
    .flatMap((name, index) => (name === "-" ? [] : [[name, index + 1] as const])),
);
