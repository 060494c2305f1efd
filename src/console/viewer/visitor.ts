import type { WebSocket } from "ws";
import { KiB, MiB } from "../../core/bits.ts";
import type { Screen } from "../../core/screen.ts";
import type { PacedKeyboard } from "../paced-keyboard.ts";
import { ScreenWatch } from "../screen-watch.ts";
import type { SerialEnd } from "../serial-history.ts";
import { encodePicture, type Notice, Payload, pack } from "./protocol.ts";
import { parseRequest, type Request } from "./requests.ts";
import type { ViewedMachine, ViewedRun } from "./run.ts";

/** While more than this waits to be sent, nothing is added to it. */
const MAX_BACKLOG = 256 * KiB;
const MAX_UNDRAWN_PICTURES = 3;
const MAX_WAITING_INPUT = 4 * MiB;
const MAX_HELD_KEYS = 32;
const POLICY_VIOLATION = 1008;
/** They are also part of the page's own shortcuts, which work during a pause. */
const MODIFIER = /^(Shift|Control|Alt|Meta)/;
const PAUSED = "The machine is paused, so that was not typed.";
const NOT_READING = "The guest has too much unread input, so the rest was not typed.";

/** One connected page. Nothing is queued for it: it is sent what it lacks whenever it is ready. */
export class Visitor {
  private watched: { readonly machine: number; readonly watches: ScreenWatch[] } = { machine: 0, watches: [] };
  private undrawn = 0;
  /** The last picture that has gone out completely. */
  private spent: Uint8Array | undefined;
  private lastStatus = "";
  private backlogLimit = MAX_BACKLOG;
  private readonly outputSent = new Map<SerialEnd, number>();
  private readonly heldKeys = new Map<PacedKeyboard, Set<string>>();
  private heldButtons: ViewedMachine | undefined;

  /**
   * @param keyboards By machine.
   * @param announce Brings every page up to date at once.
   */
  constructor(
    readonly socket: WebSocket,
    private readonly run: ViewedRun,
    private readonly keyboards: readonly PacedKeyboard[],
    private readonly announce: () => void,
  ) {
    socket.on("error", () => {});
    socket.on("close", () => this.leave());
    socket.on("message", (data, binary) => {
      if (socket.readyState !== socket.OPEN) return;
      const request = binary ? undefined : parseRequest(data.toString());
      if (!request || !this.serve(request)) socket.close(POLICY_VIOLATION, "malformed request");
    });
  }

  /** The screens that it could take a picture of now. */
  get wantedScreens(): Screen[] {
    return this.ready && this.undrawn < MAX_UNDRAWN_PICTURES ? this.watched.watches.map(({ screen }) => screen) : [];
  }

  /** For the last update, since there will be no later one to make up for it. */
  holdNothingBack(): void {
    this.backlogLimit = Infinity;
  }

  /** Sends a notice, unless it is the one sent last. */
  tell(notice: Notice): void {
    const text = JSON.stringify(notice);
    if (!this.ready || text === this.lastStatus) return;
    this.lastStatus = text;
    this.socket.send(text);
  }

  sendPictures(): void {
    if (this.wantedScreens.length === 0) return;
    this.watched.watches.forEach((watch, index) => {
      const news = watch.take();
      if (!news) return;
      this.undrawn++;
      const body = encodePicture(news.frame, news.changed);
      const message = pack(Payload.Picture, this.watched.machine, index, body, this.spent);
      this.spent = undefined;
      this.socket.send(message, () => {
        this.spent = message;
      });
    });
  }

  sendOutput(): void {
    this.run.machines.forEach(({ serialLines }, machine) => {
      serialLines.forEach((line, port) => {
        const sent = this.outputSent.get(line);
        if (!this.ready || sent === line.output.end) return;
        this.outputSent.set(line, line.output.end);
        const kind = sent === undefined ? Payload.EarlierOutput : Payload.Output;
        this.socket.send(pack(kind, machine, port, line.output.since(sent ?? 0)));
      });
    });
  }

  private get ready(): boolean {
    return this.socket.readyState === this.socket.OPEN && this.socket.bufferedAmount < this.backlogLimit;
  }

  /** Returns false if the request names something that is not there. */
  private serve(request: Request): boolean {
    const { run } = this;
    if (request.type === "drawn") this.undrawn = Math.max(0, this.undrawn - 1);
    if (request.type === "pause") run.paused = request.paused;
    if (request.type === "saveState") run.saveState?.(this.announce);
    if (!("machine" in request)) return true;
    const machine = run.machines[request.machine];
    if (!machine) return false;
    const keyboard = this.keyboards[request.machine];

    switch (request.type) {
      case "watch":
        for (const watch of this.watched.watches) watch.close();
        this.watched = { machine: request.machine, watches: machine.screens.map((screen) => new ScreenWatch(screen)) };
        break;
      case "reset":
      case "powerOff":
        if (machine.ending) break;
        keyboard.stop();
        machine.input({ kind: request.type });
        run.paused = false;
        break;
      case "key":
        this.key(keyboard, request.code, request.down);
        break;
      case "paste":
        keyboard.paste(request.text);
        break;
      case "stopPaste":
        keyboard.stop();
        break;
      case "mouse": {
        const { dx, dy, wheel, buttons } = request;
        if (run.paused) break;
        this.heldButtons = buttons === 0 ? undefined : machine;
        machine.input({ kind: "mouse", dx, dy, wheel, buttons });
        break;
      }
      case "serial": {
        const line = machine.serialLines[request.port];
        if (!line) return false;
        if (run.paused) this.tell({ type: "message", text: PAUSED });
        else if (line.available > MAX_WAITING_INPUT) this.tell({ type: "message", text: NOT_READING });
        else machine.input({ kind: "serial", port: request.port, bytes: Uint8Array.from(request.bytes) });
      }
    }
    return true;
  }

  private key(keyboard: PacedKeyboard, code: string, down: boolean): void {
    const held = this.heldKeys.get(keyboard) ?? new Set();
    this.heldKeys.set(keyboard, held);
    if (!down) {
      if (held.delete(code)) keyboard.key(code, false);
    } else if (this.run.paused) {
      if (!MODIFIER.test(code)) this.tell({ type: "message", text: PAUSED });
    } else if (held.size < MAX_HELD_KEYS && keyboard.key(code, true)) {
      held.add(code);
    }
  }

  /** A page that goes away must not leave a key or a button held down. */
  private leave(): void {
    for (const watch of this.watched.watches) watch.close();
    for (const [keyboard, held] of this.heldKeys) for (const code of held) this.key(keyboard, code, false);
    this.heldButtons?.input({ kind: "mouse", dx: 0, dy: 0, wheel: 0, buttons: 0 });
  }
}
