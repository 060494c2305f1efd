import { type Notice, RUN_ENDED, unpack } from "../protocol.ts";
import type { Request } from "../requests.ts";
import type { Link } from "./situation.ts";

export interface Listener {
  notice(notice: Notice): void;
  payload(payload: ReturnType<typeof unpack>): void;
  linkChanged(): void;
}

const RETRY_MS = 500;
const PATIENCE_MS = 10_000;

/** The WebSocket to the emulator. When it breaks, it tries for a while to come back by itself. */
export class Connection {
  link: Link = "connecting";
  private socket: WebSocket | undefined;
  private retry: number | undefined;
  private deadline: number | undefined;

  constructor(private readonly listener: Listener) {
    this.keepTrying();
  }

  /** What is sent while there is no connection is dropped, rather than typed at some later moment. */
  send(request: Request): void {
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(request));
  }

  /** Starts again, if it had given up. */
  tryAgain(): void {
    if (this.link === "lost") this.reconnect();
  }

  private reconnect(): void {
    this.become("reconnecting");
    this.keepTrying();
  }

  private keepTrying(): void {
    this.deadline = window.setTimeout(() => this.giveUp(), PATIENCE_MS);
    this.open();
  }

  private giveUp(): void {
    clearTimeout(this.retry);
    const { socket } = this;
    this.socket = undefined;
    socket?.close();
    this.become("lost");
  }

  private open(): void {
    const socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
    this.socket = socket;
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      clearTimeout(this.deadline);
      this.become("open");
    };
    socket.onmessage = ({ data }) => {
      if (typeof data === "string") this.listener.notice(JSON.parse(data));
      else this.listener.payload(unpack(data));
    };
    socket.onclose = ({ code }) => {
      if (socket !== this.socket) return;
      if (code === RUN_ENDED) this.become("ended");
      else if (this.link === "open") this.reconnect();
      else this.retry = window.setTimeout(() => this.open(), RETRY_MS);
    };
  }

  private become(link: Link): void {
    this.link = link;
    this.listener.linkChanged();
  }
}
