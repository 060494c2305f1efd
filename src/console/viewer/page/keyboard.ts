import { KeyTranslator } from "../../keys.ts";
import { toast } from "./widgets.ts";

/** A BIOS keeps only 15 keys, so pasted text must not come faster than a guest reads it. */
const PASTE_INTERVAL_MS = 15;
const isMac = navigator.userAgent.includes("Mac");

export const PASTE_KEYS = isMac ? "⌘V" : "Ctrl+Shift+V";

/** The guest's keyboard. It listens on a hidden text field, since only there do dead keys and pasting work. */
export class GuestKeyboard {
  readonly keys: KeyTranslator;
  /** What is still to be typed, last character first. */
  private pending: string[] = [];
  private timer: number | undefined;

  constructor(field: HTMLTextAreaElement, send: (code: string, down: boolean) => void) {
    this.keys = new KeyTranslator(send);
    field.onkeydown = (event) => this.keyDown(event);
    field.onkeyup = ({ code, key }) => {
      // A Mac reports no releases while Command is down.
      if (key === "Meta") this.keys.releaseAll();
      else this.keys.up(code);
    };
    field.onblur = () => this.keys.releaseAll();
    field.onpaste = (event) => {
      event.preventDefault();
      this.paste(event.clipboardData?.getData("text") ?? "");
    };
    const takeText = () => {
      if (!this.keys.byPosition) for (const character of field.value) this.keys.type(character);
      field.value = "";
    };
    field.addEventListener("compositionend", takeText);
    field.addEventListener("input", (event) => (event as InputEvent).isComposing || takeText());
  }

  paste(text: string): void {
    this.pending = [...Array.from(text.replace(/\r\n?/g, "\n")).reverse(), ...this.pending];
    if (this.timer === undefined) this.typeNext();
  }

  private typeNext(): void {
    const character = this.pending.pop();
    this.timer = character ? window.setTimeout(() => this.typeNext(), PASTE_INTERVAL_MS) : undefined;
    if (character && !this.keys.type(character)) toast(`"${character}" is not on a US keyboard, and was left out.`);
  }

  private keyDown(event: KeyboardEvent): void {
    const { code, key } = event;
    const pasting = key.toLowerCase() === "v" && (isMac ? event.metaKey : event.ctrlKey && event.shiftKey);
    if (pasting || (!this.keys.byPosition && (event.isComposing || key === "Dead" || key === "Process"))) return;
    event.preventDefault();
    if (key === "Escape" && this.pending.length > 0) {
      this.pending = [];
      return;
    }
    // With Control on a layout that is not Latin, the key's place is all that says which shortcut is meant.
    const shortcut = event.ctrlKey && /^[^ -~]$/.test(key);
    const composed = event.getModifierState("AltGraph") || (isMac && event.altKey);
    this.keys.down({ code, key: shortcut && !composed ? code : key, composed });
  }
}
