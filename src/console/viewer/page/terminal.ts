import { Terminal } from "@xterm/xterm";
import { isCopy, isLetter, isMac } from "./shortcuts.ts";
import { followTheme } from "./theme.ts";
import { find, toast } from "./widgets.ts";

const SCROLLBAR_WIDTH = 14;
/** Guests take a serial terminal to be this large, so the font shrinks a little to make room. Past that, lines wrap. */
const USUAL = { columns: 80, rows: 24 };
const FONT_SIZES = [15, 14, 13];
/** Each row is clipped, and at some sizes a font's underscore lies just below the height that the font claims. */
const LINE_HEIGHT = 1.1;
/** The sequences that ask a terminal where its cursor is, what it is, and which modes it is in. */
const QUERIES = [
  ...[{ final: "n" }, { prefix: "?", final: "n" }, { final: "c" }, { prefix: ">", final: "c" }],
  ...[
    { intermediates: "$", final: "p" },
    { prefix: "?", intermediates: "$", final: "p" },
  ],
];
const FULL_RESET = "\x1bc";

/** A terminal that fills `pane`. */
export class SerialTerminal {
  private readonly terminal = new Terminal({
    fontFamily: 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace',
    lineHeight: LINE_HEIGHT,
    scrollback: 10_000,
    minimumContrastRatio: 4.5,
    // Firmware and course kernels end lines with a bare line feed, which a terminal on the host completes too.
    convertEol: true,
  });
  /** xterm.js would drop bytes that are not UTF-8, where this leaves a mark. */
  private decoder = new TextDecoder();
  private replays = 0;

  constructor(
    private readonly pane: HTMLElement,
    send: (bytes: Uint8Array) => void,
    private readonly resized: () => void,
  ) {
    const { terminal } = this;
    followTheme((colours) => {
      terminal.options.theme = colours;
    });
    terminal.onData((text) => send(new TextEncoder().encode(text)));
    terminal.onBinary((text) => send(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
    terminal.attachCustomKeyEventHandler((event) => !this.copiesOn(event));
    // An answer is typed on the guest. Only the terminal in use may give one, and never to a question from the past.
    const ignore = () => this.replays > 0 || !pane.matches(":focus-within");
    for (const query of QUERIES) terminal.parser.registerCsiHandler(query, ignore);
    new ResizeObserver(() => this.fit()).observe(pane);
  }

  get size(): string {
    return `${this.terminal.cols} × ${this.terminal.rows}`;
  }

  /** @param earlier Whether this is output from the past, which replaces whatever is shown. */
  write(bytes: Uint8Array, earlier: boolean): void {
    if (!earlier) {
      this.terminal.write(this.decoder.decode(bytes, { stream: true }));
      return;
    }
    this.replays++;
    this.decoder = new TextDecoder();
    this.terminal.write(FULL_RESET + this.decoder.decode(bytes, { stream: true }), () => this.replays--);
  }

  focus(): void {
    this.fit();
    this.terminal.focus();
  }

  paste(text: string): void {
    this.terminal.paste(text);
  }

  /** Copies the selection, or else everything, since a keyboard or a finger cannot select. */
  async copy(): Promise<void> {
    const { terminal } = this;
    const selected = terminal.hasSelection();
    if (!selected) terminal.selectAll();
    const text = terminal.getSelection();
    // So that the next Ctrl+C goes to the guest.
    terminal.clearSelection();
    await navigator.clipboard.writeText(selected ? text : text.trimEnd());
    toast(selected ? "Copied the selection." : "Copied all of the terminal's text.");
  }

  private copiesOn(event: KeyboardEvent): boolean {
    const control = !isMac && event.ctrlKey && !event.altKey && !event.shiftKey;
    const ofSelection = control && (isLetter(event, "C") || event.key === "Insert") && this.terminal.hasSelection();
    if (event.type !== "keydown" || !(ofSelection || isCopy(event))) return false;
    event.preventDefault();
    this.copy().catch(() => toast("The browser did not allow copying."));
    return true;
  }

  /** A terminal can measure its cells only once it is visible. */
  private fit(): void {
    const { terminal, pane } = this;
    if (pane.clientWidth === 0) return;
    if (!terminal.element) {
      terminal.open(pane);
      find("textarea", pane).tabIndex = -1;
    }
    const cells = find(".xterm-screen", pane);
    if (cells.clientWidth === 0) return;
    const columns = () => Math.floor(((pane.clientWidth - SCROLLBAR_WIDTH) * terminal.cols) / cells.clientWidth);
    const rows = () => Math.floor((pane.clientHeight * terminal.rows) / cells.clientHeight);
    for (const size of FONT_SIZES) {
      terminal.options.fontSize = size;
      if (columns() >= USUAL.columns && rows() >= USUAL.rows) break;
    }
    terminal.resize(columns(), rows());
    this.resized();
  }
}
