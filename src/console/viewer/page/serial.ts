import { Terminal } from "@xterm/xterm";
import { followTheme } from "./theme.ts";
import { find, Tabs } from "./widgets.ts";

/** Keeps each request well under the size that the server takes. */
const CHUNK = 4096;
const SCROLLBAR_WIDTH = 14;
/** Guests take a serial terminal to be this wide, so the font shrinks to make room. */
const USUAL_COLUMNS = 80;
const FONT_SIZES = [14, 13, 12, 11, 10];
/** The sequences that ask a terminal where its cursor is, and what it is. */
const QUERIES = [{ final: "n" }, { prefix: "?", final: "n" }, { final: "c" }, { prefix: ">", final: "c" }];
const FULL_RESET = "\x1bc";

class SerialTerminal {
  private readonly terminal = new Terminal({
    fontFamily: 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace',
    scrollback: 10_000,
    minimumContrastRatio: 4.5,
    // Firmware and course kernels end lines with a bare line feed, which a terminal on the host completes too.
    convertEol: true,
  });
  private replays = 0;

  constructor(
    private readonly pane: HTMLElement,
    send: (bytes: number[]) => void,
  ) {
    const { terminal } = this;
    followTheme((colours) => {
      terminal.options.theme = colours;
    });
    terminal.onData((text) => {
      const bytes = new TextEncoder().encode(text);
      for (let at = 0; at < bytes.length; at += CHUNK) send([...bytes.subarray(at, at + CHUNK)]);
    });
    terminal.onBinary((text) => send(Array.from(text, (byte) => byte.charCodeAt(0))));
    // An answer is typed on the guest. Only the terminal in use may give one, and never to a question from the past.
    const ignore = () => this.replays > 0 || !pane.matches(":focus-within");
    for (const query of QUERIES) terminal.parser.registerCsiHandler(query, ignore);
    new ResizeObserver(() => this.fit()).observe(pane);
  }

  write(bytes: Uint8Array, earlier: boolean): void {
    if (!earlier) {
      this.terminal.write(bytes);
      return;
    }
    this.replays++;
    this.terminal.write(FULL_RESET);
    this.terminal.write(bytes, () => this.replays--);
  }

  focus(): void {
    this.fit();
    this.terminal.focus();
  }

  /** A terminal can measure its cells only once it is visible. */
  private fit(): void {
    const { terminal, pane } = this;
    if (pane.clientWidth === 0) return;
    if (!terminal.element) terminal.open(pane);
    const cells = find(".xterm-screen", pane);
    if (cells.clientWidth === 0) return;
    const columns = () => Math.floor(((pane.clientWidth - SCROLLBAR_WIDTH) * terminal.cols) / cells.clientWidth);
    for (const size of FONT_SIZES) {
      terminal.options.fontSize = size;
      if (columns() >= USUAL_COLUMNS) break;
    }
    terminal.resize(columns(), Math.floor((pane.clientHeight * terminal.rows) / cells.clientHeight));
  }
}

/** A terminal for each of a machine's serial ports. */
export class SerialPorts {
  private readonly terminals: SerialTerminal[];
  private readonly tabs: Tabs;

  constructor(card: HTMLElement, count: number, send: (port: number, bytes: number[]) => void) {
    card.hidden = count === 0;
    this.tabs = new Tabs(find(".tabs", card), () => this.focus());
    this.terminals = Array.from({ length: count }, (_, port) => {
      const pane = find(".terminals", card).appendChild(document.createElement("div"));
      this.tabs.add(`Serial ${port}`, pane);
      return new SerialTerminal(pane, (bytes) => send(port, bytes));
    });
  }

  write(port: number, bytes: Uint8Array, earlier: boolean): void {
    this.terminals[port].write(bytes, earlier);
    if (bytes.length > 0) this.tabs.markUnread(port);
  }

  focus(): void {
    this.terminals[this.tabs.current]?.focus();
  }
}
