import type { MouseReport } from "../../../core/input.ts";
import { decodePicture, type MachineSummary } from "../protocol.ts";
import { GuestKeyboard, type KeyboardOutput } from "./keyboard.ts";
import { followMouse } from "./mouse.ts";
import { download, pngOf } from "./picture.ts";
import { isCopy, PASTE_KEYS } from "./shortcuts.ts";
import { TypingArea } from "./typing-area.ts";
import { find, onPress, setText, Tabs, toast } from "./widgets.ts";

export interface DisplayOutput extends KeyboardOutput {
  mouse(report: MouseReport): void;
  /** Asks the user whether to press Ctrl-Alt-Del. */
  confirmCtrlAltDel(): Promise<boolean>;
}

/** A machine's screens, with its keyboard and mouse. */
export class Display {
  private readonly canvases: HTMLCanvasElement[];
  private readonly tabs: Tabs;
  private readonly glass: HTMLElement;
  private readonly field: HTMLTextAreaElement;
  private readonly keyboard: GuestKeyboard;
  private readonly area: TypingArea | undefined;
  private obstacle: string | undefined;

  constructor(
    private readonly card: HTMLElement,
    private readonly summary: Pick<MachineSummary, "name" | "screens" | "scaleDown" | "keyboard" | "mouse">,
    private readonly output: DisplayOutput,
  ) {
    this.glass = find(".glass", card);
    this.field = find("textarea", card);
    this.tabs = new Tabs(find(".tabs", card), () => this.layOut());
    this.canvases = Array.from({ length: summary.screens }, (_, index) => {
      const canvas = this.glass.appendChild(document.createElement("canvas"));
      this.tabs.add(summary.screens === 1 ? "Screen" : `Screen ${index}`, canvas);
      return canvas;
    });
    card.hidden = summary.screens === 0;
    new ResizeObserver(() => this.layOut()).observe(this.glass);

    this.offer("save", true, async () => download(await this.png(), this.fileName()));
    this.offer("full-screen", document.fullscreenEnabled, () => this.glass.requestFullscreen());
    this.offer("mouse", summary.mouse, () => this.glass.requestPointerLock());
    followMouse(this.glass, output.mouse);
    document.addEventListener("pointerlockchange", () => this.showHint());

    this.keyboard = new GuestKeyboard(this.field, output);
    this.connectKeyboard();
    if (summary.keyboard)
      this.area = new TypingArea(
        this.glass,
        () => this.focus(),
        () => this.showHint(),
      );
    this.showHint();
  }

  draw(index: number, body: Uint8Array): void {
    const canvas = this.canvases[index];
    const { width, height, patches } = decodePicture(body);
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
      this.layOut();
    }
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    for (const { x, y, width, pixels } of patches) context.putImageData(new ImageData(pixels, width), x, y);
  }

  /** Returns false if there is nothing to type on. */
  focus(): boolean {
    this.field.focus();
    return document.activeElement === this.field;
  }

  /**
   * @param obstacle Why the guest takes no input now, if it does not.
   * @param pasting How much of a paste it has yet to get.
   */
  showInput(obstacle: string | undefined, pasting: number): void {
    this.obstacle = obstacle;
    this.keyboard.pasting = pasting;
    for (const button of this.card.querySelectorAll<HTMLButtonElement>(".input")) button.disabled = !!obstacle;
    if (obstacle && document.pointerLockElement === this.glass) document.exitPointerLock();
    this.showHint();
  }

  private connectKeyboard(): void {
    const { card, field, keyboard, output, summary } = this;
    const layout = find<HTMLSelectElement>("[name=layout]", card);
    layout.onchange = () => {
      keyboard.keys.byPosition = layout.value === "positions";
    };
    field.disabled = layout.hidden = !summary.keyboard;
    this.glass.addEventListener("mousedown", (event) => this.focus() && event.preventDefault());
    field.addEventListener("keydown", (event) => {
      if (!isCopy(event)) return;
      event.preventDefault();
      navigator.clipboard.write([new ClipboardItem({ "image/png": this.png() })]).then(
        () => toast("Copied the screen as a picture."),
        () => toast("The browser did not allow copying."),
      );
    });
    this.offer("paste", summary.keyboard, async () => keyboard.paste(await navigator.clipboard.readText()));
    this.offer("ctrl-alt-del", summary.keyboard, async () => {
      if (!(await output.confirmCtrlAltDel())) return;
      output.stopPaste();
      keyboard.keys.chord("ControlLeft", "AltLeft", "Delete");
    });
    onPress(find("[name=stop-paste]", card), () => {
      this.focus();
      output.stopPaste();
    });
  }

  private showHint(): void {
    const { area, obstacle } = this;
    const { pasting } = this.keyboard;
    // One character is what a dead key or a phone's keyboard gives.
    const isPasting = pasting > 1;
    const left = `${pasting.toLocaleString("en")} characters`;
    const progress = obstacle ? `Paused with ${left} to paste.` : `Pasting: ${left} to go.`;
    let hint = area?.hint(`${PASTE_KEYS} pastes.`, isPasting ? progress : obstacle) ?? "This machine has no keyboard.";
    if (document.pointerLockElement === this.glass) hint = "Press Esc to release the mouse.";
    setText(find(".hint", this.card), hint);
    find("[name=stop-paste]", this.card).hidden = !isPasting;
  }

  private offer(name: string, offered: boolean, action: () => unknown): void {
    const button = find(`[name=${name}]`, this.card);
    button.hidden = !offered;
    onPress(button, () => {
      this.focus();
      return action();
    });
  }

  /** Unless -Y says otherwise, the picture is enlarged by whole steps, which keeps it sharp. */
  private layOut(): void {
    const canvas = this.canvases[this.tabs.current];
    if (!canvas) return;
    const { width, height, style } = canvas;
    this.glass.style.setProperty("--shape", `${width} / ${height}`);
    const room = Math.min(this.glass.clientWidth / width, this.glass.clientHeight / height);
    const { scaleDown } = this.summary;
    const asked = scaleDown < 0 ? -scaleDown : 1 / scaleDown;
    const sharp = Math.max(1, Math.floor(room * devicePixelRatio) / devicePixelRatio);
    const scale = document.fullscreenElement ? room : Math.min(room, asked === 1 ? sharp : asked);
    style.width = `${width * scale}px`;
    style.imageRendering = Number.isInteger(scale * devicePixelRatio) ? "pixelated" : "auto";
    const zoom = scale === 1 ? "" : ` at ${Math.round(100 * scale)}%`;
    find(".resolution", this.card).textContent = `${width} × ${height}${zoom}`;
  }

  private png(): Promise<Blob> {
    return pngOf(this.canvases[this.tabs.current], this.summary.scaleDown);
  }

  private fileName(): string {
    const screen = this.tabs.current === 0 ? "" : `-screen${this.tabs.current}`;
    return `${this.summary.name.replace(/[^\p{L}\p{N}]+/gu, "-")}${screen}.png`;
  }
}
