import { createServer, type Socket } from "node:net";
import { KiB } from "../core/bits.ts";
import { listenOnLoopback } from "./listen.ts";
import { batched, type SerialEnd, SerialHistory } from "./serial-history.ts";

const MAX_WAITING_INPUT = 64 * KiB;
const INPUT_POLL_MS = 20;
const GOODBYE_MS = 500;
/** Any web page can make a browser send a request to a loopback port, and its body must not be typed on the guest. */
const BROWSER_REQUEST = /^(GET|POST|HEAD|OPTIONS) \//;

/** Offers a serial line on a loopback port, to one client at a time. Each gets the output that no other has had. */
export class TcpSerial {
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.accept(socket));
  private readonly history: SerialHistory;
  private client: Socket | undefined;
  private sent = 0;
  /** Input that has yet to reach the line, as it cannot while the machine is paused. */
  private underWay = 0;

  constructor(
    private readonly line: SerialEnd,
    private readonly type: (bytes: Uint8Array) => void,
  ) {
    line.onInput(() => {
      this.underWay = 0;
    });
    this.history = new SerialHistory(
      line,
      batched(() => this.flush()),
    );
  }

  listen(port: number, what: string): Promise<number> {
    return listenOnLoopback(this.server, port, what, "Name another port, or tcp:0 for any free one.");
  }

  async close(): Promise<void> {
    const { client } = this;
    this.history.close();
    this.server.close();
    this.client = undefined;
    if (!client) return;
    const impatience = setTimeout(() => client.destroy(), GOODBYE_MS);
    client.end(this.history.since(this.sent), () => client.destroy());
    await new Promise((resolve) => client.once("close", resolve));
    clearTimeout(impatience);
  }

  private accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    // A client that has finished sending may still be reading, but it gives way to the next.
    if (this.client && !this.client.readableEnded) {
      socket.destroy();
      return;
    }
    this.client?.destroy();
    this.client = socket;
    socket.on("close", () => {
      if (this.client === socket) this.client = undefined;
    });
    socket.on("drain", () => this.flush());
    socket.once("data", (bytes) => BROWSER_REQUEST.test(bytes.toString("latin1")) && socket.destroy());
    socket.on("data", (bytes) => {
      if (socket.destroyed) return;
      this.underWay += bytes.length;
      this.type(bytes);
      this.pace(socket);
    });
    this.flush();
  }

  private pace(socket: Socket): void {
    if (this.line.available + this.underWay < MAX_WAITING_INPUT || socket.destroyed) {
      socket.resume();
    } else {
      socket.pause();
      setTimeout(() => this.pace(socket), INPUT_POLL_MS).unref();
    }
  }

  private flush(): void {
    const { client, history } = this;
    if (!client || client.writableNeedDrain || this.sent === history.end) return;
    client.write(history.since(this.sent));
    this.sent = history.end;
  }
}
