import { decodePicture, type MachineSummary } from "../protocol.ts";
import type { Request } from "../requests.ts";
import { GuestKeyboard, PASTE_KEYS } from "./keyboard.ts";
import { followMouse } from "./mouse.ts";
import { find, Tabs, toast } from "./widgets.ts";

/** A machine's screens, with its keyboard and mouse. */
export class Display {
  private readonly canvases: HTMLCanvasElement[];
  private readonly tabs: Tabs;
  private readonly glass: HTMLElement;
  private readonly field: HTMLTextAreaElement;

  constructor(
    private readonly card: HTMLElement,
    private readonly summary: MachineSummary,
    machine: number,
    send: (request: Request) => void,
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

    this.onClick("save", true, () => this.save());
    this.onClick("full-screen", document.fullscreenEnabled, () => this.glass.requestFullscreen());
    this.onClick("mouse", summary.mouse, () => this.glass.requestPointerLock());
    followMouse(this.glass, (report) => send({ type: "mouse", machine, ...report }));
    this.connectKeyboard(new GuestKeyboard(this.field, (code, down) => send({ type: "key", machine, code, down })));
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

  private connectKeyboard(keyboard: GuestKeyboard): void {
    const { card, field, summary } = this;
    const layout = find<HTMLSelectElement>("[name=layout]", card);
    layout.onchange = () => {
      keyboard.keys.byPosition = layout.value === "positions";
      this.focus();
    };
    field.disabled = find(".foot", card).hidden = !summary.keyboard;
    this.glass.addEventListener("mousedown", (event) => this.focus() && event.preventDefault());
    this.onClick("ctrl-alt-del", summary.keyboard, () => keyboard.keys.chord("ControlLeft", "AltLeft", "Delete"));
    this.onClick("paste", summary.keyboard, async () => keyboard.paste(await navigator.clipboard.readText()));

    const hint = () => {
      const typing = `Typing goes to the guest. ${PASTE_KEYS} pastes.`;
      const idle = document.activeElement === field ? typing : "Click the screen to type on the guest's keyboard.";
      find(".hint", card).textContent = document.pointerLockElement ? "Press Esc to release the mouse." : idle;
    };
    for (const type of ["focusin", "focusout", "pointerlockchange"]) document.addEventListener(type, hint);
    hint();
  }

  private onClick(name: string, offered: boolean, action: () => unknown): void {
    const button = find(`[name=${name}]`, this.card);
    button.hidden = !offered;
    button.onclick = async () => {
      this.focus();
      try {
        await action();
      } catch {
        toast(`The browser did not allow "${button.textContent}".`);
      }
    };
  }

  /** Unless -Y says otherwise, the picture is enlarged by whole steps, which keeps it sharp. */
  private layOut(): void {
    const canvas = this.canvases[this.tabs.current];
    if (!canvas) return;
    const { width, height, style } = canvas;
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

  private save(): void {
    const href = this.canvases[this.tabs.current].toDataURL("image/png");
    const download = `${this.summary.name.replace(/[^\p{L}\p{N}]+/gu, "-")}.png`;
    Object.assign(document.createElement("a"), { href, download }).click();
  }
}
