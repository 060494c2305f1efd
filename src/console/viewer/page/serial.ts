import { COPY_KEYS, PASTE_KEYS } from "./shortcuts.ts";
import { SerialTerminal } from "./terminal.ts";
import { TypingArea } from "./typing-area.ts";
import { find, onPress, setText, Tabs } from "./widgets.ts";

/** A terminal for each of a machine's serial ports. */
export class SerialPorts {
  private readonly terminals: SerialTerminal[];
  private readonly tabs: Tabs;
  private readonly area: TypingArea;
  private obstacle: string | undefined;

  constructor(
    private readonly card: HTMLElement,
    count: number,
    send: (port: number, bytes: Uint8Array) => void,
  ) {
    const frame = find(".terminals", card);
    card.hidden = count === 0;
    this.tabs = new Tabs(find(".tabs", card), () => this.focus());
    this.terminals = Array.from({ length: count }, (_, port) => {
      const pane = frame.appendChild(document.createElement("div"));
      this.tabs.add(`Serial ${port}`, pane);
      const resized = () => setText(find(".size", card), this.shown.size);
      return new SerialTerminal(pane, (bytes) => send(port, bytes), resized);
    });
    this.area = new TypingArea(
      frame,
      () => this.focus(),
      () => this.showHint(),
    );
    onPress(find("[name=copy]", card), () => this.shown.copy());
    onPress(find("[name=paste]", card), async () => {
      this.focus();
      this.shown.paste(await navigator.clipboard.readText());
    });
    this.showHint();
  }

  write(port: number, bytes: Uint8Array, earlier: boolean): void {
    this.terminals[port].write(bytes, earlier);
    if (bytes.length > 0) this.tabs.markUnread(port);
  }

  focus(): void {
    if (this.terminals.length > 0) this.shown.focus();
  }

  /** @param obstacle Why the guest takes no input now, if it does not. */
  showInput(obstacle: string | undefined): void {
    this.obstacle = obstacle;
    find<HTMLButtonElement>(".input", this.card).disabled = !!obstacle;
    this.showHint();
  }

  private get shown(): SerialTerminal {
    return this.terminals[this.tabs.current];
  }

  private showHint(): void {
    setText(find(".hint", this.card), this.area.hint(`${COPY_KEYS} copies, ${PASTE_KEYS} pastes.`, this.obstacle));
  }
}
