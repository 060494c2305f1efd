import { keysFor } from "../../../text/us-layout.ts";
import { KeyTranslator } from "../../keys.ts";
import { LONGEST_PASTE } from "../../paced-keyboard.ts";
import { isCopy, isMac, isPaste } from "./shortcuts.ts";
import { toast } from "./widgets.ts";

const MOST_NAMED = 8;

export interface KeyboardOutput {
  key(code: string, down: boolean): void;
  /** A US keyboard has each of its characters. */
  paste(text: string): void;
  stopPaste(): void;
}

function tellLeftOut(characters: readonly string[]): void {
  const kinds = [...new Set(characters)];
  if (kinds.length === 0) return;
  const nameOf = (character: string): string =>
    /[\p{C}\p{Z}\p{M}]/u.test(character)
      ? `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`
      : character;
  const names = kinds.slice(0, MOST_NAMED).map(nameOf).join(" ") + (kinds.length > MOST_NAMED ? " …" : "");
  const count = characters.length === 1 ? "1 character" : `${characters.length} characters`;
  toast(`Left out ${count} that a US keyboard lacks: ${names}`);
}

/** The guest's keyboard. It listens on a hidden text field, since only there do dead keys and pasting work. */
export class GuestKeyboard {
  readonly keys: KeyTranslator;
  /** How much of a paste the guest has yet to get. */
  pasting = 0;

  constructor(
    field: HTMLTextAreaElement,
    private readonly output: KeyboardOutput,
  ) {
    this.keys = new KeyTranslator(output.key);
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
      const text = field.value;
      field.value = "";
      if (text !== "" && !this.keys.byPosition) this.paste(text);
    };
    field.addEventListener("compositionend", takeText);
    field.addEventListener("input", (event) => (event as InputEvent).isComposing || takeText());
  }

  paste(text: string): void {
    const characters = Array.from(text.replace(/\r\n?/g, "\n"));
    if (characters.length + this.pasting > LONGEST_PASTE) {
      toast(
        `Nothing was pasted: the keyboard takes at most ${LONGEST_PASTE.toLocaleString("en")} characters at a time.`,
      );
      return;
    }
    this.keys.releaseAll();
    this.output.paste(characters.filter((character) => keysFor(character)).join(""));
    tellLeftOut(characters.filter((character) => !keysFor(character)));
  }

  private keyDown(event: KeyboardEvent): void {
    const { code, key } = event;
    const composing = event.isComposing || key === "Dead" || key === "Process";
    // A phone's keyboard names no keys, and gives only text.
    if (
      isPaste(event) ||
      isCopy(event) ||
      (key === "Unidentified" && code === "") ||
      (composing && !this.keys.byPosition)
    )
      return;
    event.preventDefault();
    if (key === "Escape" && this.pasting > 0) {
      this.output.stopPaste();
      return;
    }
    // With Control on a layout that is not Latin, the key's place is all that says which shortcut is meant.
    const shortcut = event.ctrlKey && /^[^ -~]$/.test(key);
    const composed = event.getModifierState("AltGraph") || (isMac && event.altKey);
    if (!this.keys.down({ code, key: shortcut && !composed ? code : key, composed })) tellLeftOut([key]);
  }
}
