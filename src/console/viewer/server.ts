import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createRequire } from "node:module";
import type { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import { KiB } from "../../core/bits.ts";
import { LOOPBACK } from "../../core/network.ts";
import { listenOnLoopback } from "../listen.ts";
import { PacedKeyboard } from "../paced-keyboard.ts";
import { lookAt } from "../screen-watch.ts";
import { reply, serveFile } from "./files.ts";
import { Gate } from "./gate.ts";
import { type Activity, IDLE, type Notice, RUN_ENDED } from "./protocol.ts";
import type { ViewedRun } from "./run.ts";
import { Visitor } from "./visitor.ts";

// An `import` would parse each of its files twice, the first time to find what it exports.
const { WebSocketServer } = createRequire(import.meta.url)("ws") as typeof import("ws");

export interface ViewerOptions {
  /** 0, the default, takes any free port. */
  readonly port?: number;
  /** Where the built page is. */
  readonly folder?: URL;
}

const MAX_MESSAGE = 64 * KiB;
const MAX_VISITORS = 32;
const MAX_CONNECTIONS = 256;
const TICK_MS = 20;
/** After each tick, the guest has at least this many times as long as the tick took. */
const GUEST_SHARE = 2;
const SAMPLE_MS = 500;
const GOODBYE_MS = 500;

/** Serves the page and its WebSocket. With no page connected, it does nothing but finish a paste. */
export class Viewer {
  private readonly gate = new Gate();
  private readonly http = createServer((request, response) => this.answer(request, response));
  // An answer to each ping would pile up for a client that never reads, and browsers send none.
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MESSAGE, autoPong: false });
  private readonly visitors = new Set<Visitor>();
  private readonly keyboards: PacedKeyboard[];
  private sample: { time: number; totals: Activity[]; rates: Activity[] } | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly run: ViewedRun,
    private readonly options: ViewerOptions = {},
  ) {
    this.keyboards = run.machines.map((machine) => {
      const send = (code: string, down: boolean) => machine.input({ kind: "key", code, down });
      return new PacedKeyboard(send, () => run.paused);
    });
    this.http.maxConnections = MAX_CONNECTIONS;
    this.http.on("upgrade", (request, socket, head) => this.upgrade(request, socket, head));
  }

  /** Returns the address to open. */
  async listen(): Promise<string> {
    const wayOut = "Name another with --view=PORT, or give --view alone for any free one.";
    const port = await listenOnLoopback(this.http, this.options.port ?? 0, "the viewer", wayOut);
    return `http://${LOOPBACK}:${port}/${this.gate.token}/`;
  }

  /** Shows each page how the run ended, and waits a moment for that to arrive. */
  async close(): Promise<void> {
    for (const keyboard of this.keyboards) keyboard.stop();
    for (const visitor of this.visitors) visitor.holdNothingBack();
    this.update();
    clearTimeout(this.timer);
    this.http.close();
    const sockets = Array.from(this.visitors, ({ socket }) => socket);
    const impatience = setTimeout(() => sockets.map((socket) => socket.terminate()), GOODBYE_MS);
    for (const socket of sockets) socket.close(RUN_ENDED);
    await new Promise((resolve) => this.sockets.close(resolve));
    clearTimeout(impatience);
    this.http.closeAllConnections();
  }

  private answer(request: IncomingMessage, response: ServerResponse): void {
    const path = this.gate.admit(request);
    if (path === undefined) reply(response, 403, "Open the whole address that gxemul-ts printed when it started.\n");
    else if (path === "") response.writeHead(308, { Location: `/${this.gate.token}/` }).end();
    else serveFile(response, path, this.options.folder ?? new URL("viewer/", import.meta.url));
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const refuse = (status: string) => socket.end(`HTTP/1.1 ${status}\r\n\r\n`, () => socket.destroy());
    socket.on("error", () => socket.destroy());
    if (this.gate.admit(request) !== "/socket") refuse("403 Forbidden");
    else if (this.visitors.size >= MAX_VISITORS) refuse("503 Service Unavailable");
    else this.sockets.handleUpgrade(request, socket, head, (accepted) => this.welcome(accepted));
  }

  private welcome(socket: WebSocket): void {
    const visitor = new Visitor(socket, this.run, this.keyboards, () => this.update());
    this.visitors.add(visitor);
    socket.on("close", () => this.visitors.delete(visitor));
    const machines = this.run.machines.map(({ screens, serialLines, ...machine }) => {
      const { name, scaleDown, keyboard, mouse, reboots, replayed } = machine;
      const counts = { screens: screens.length, serialPorts: serialLines.length };
      return { name, ...counts, scaleDown, keyboard, mouse, reboots, replayed };
    });
    visitor.tell({ type: "hello", machines });
    if (!this.timer) this.tick();
  }

  private tick(): void {
    this.timer = undefined;
    if (this.visitors.size === 0) return;
    const start = performance.now();
    this.update();
    const cost = performance.now() - start;
    this.timer = setTimeout(() => this.tick(), Math.max(TICK_MS - cost, GUEST_SHARE * cost));
  }

  private update(): void {
    const visitors = [...this.visitors];
    for (const screen of new Set(visitors.flatMap((visitor) => visitor.wantedScreens))) lookAt(screen);
    const status = this.status();
    for (const visitor of visitors) {
      visitor.tell(status);
      visitor.sendOutput();
      visitor.sendPictures();
    }
  }

  private status(): Notice {
    const { paused, held, save, ending } = this.run;
    const machines = this.activity().map((activity, index) => {
      return { activity, pasting: this.keyboards[index].waiting, ending: this.run.machines[index].ending };
    });
    return { type: "status", paused, held, machines, save, ending };
  }

  private activity(): Activity[] {
    const { sample } = this;
    const time = performance.now();
    if (sample && time - sample.time < SAMPLE_MS) return sample.rates;
    const totals = this.run.machines.map((machine) => machine.counters());
    const rates = totals.map((total, index) => {
      if (!sample) return IDLE;
      const rate = (key: keyof Activity) =>
        Math.round((1000 * (total[key] - sample.totals[index][key])) / (time - sample.time));
      return { instructions: rate("instructions"), bytesRead: rate("bytesRead"), bytesWritten: rate("bytesWritten") };
    });
    this.sample = { time, totals, rates };
    return rates;
  }
}
