/** The few keys that the page keeps from the guest. */

export const isMac = navigator.userAgent.includes("Mac");

export const COPY_KEYS = isMac ? "⌘C" : "Ctrl+Shift+C";
export const PASTE_KEYS = isMac ? "⌘V" : "Ctrl+Shift+V";
/** As in QEMU. */
export const LEAVE_KEYS = isMac ? "Ctrl+Option+G" : "Ctrl+Alt+G";

/** On a layout that is not Latin, the key's place is all that says which letter is meant. */
export function isLetter({ key, code }: KeyboardEvent, letter: string): boolean {
  return /^[ -~]$/.test(key) ? key.toUpperCase() === letter : code === `Key${letter}`;
}

function isClipboardKey(event: KeyboardEvent, letter: string): boolean {
  return isLetter(event, letter) && !event.altKey && (isMac ? event.metaKey : event.ctrlKey && event.shiftKey);
}

export function isCopy(event: KeyboardEvent): boolean {
  return isClipboardKey(event, "C");
}

export function isPaste(event: KeyboardEvent): boolean {
  return isClipboardKey(event, "V");
}

export function isLeave(event: KeyboardEvent): boolean {
  return isLetter(event, "G") && event.ctrlKey && event.altKey && !event.getModifierState("AltGraph");
}
