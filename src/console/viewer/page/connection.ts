import { type Notice, RUN_ENDED, unpack } from "../protocol.ts";
import type { Request } from "../requests.ts";

export interface Listener {
  notice(notice: Notice): void;
  payload(payload: ReturnType<typeof unpack>): void;
  closed(forGood: boolean): void;
}

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 4000;

/** The WebSocket to the emulator. It comes back by itself until the run has ended. */
export class Connection {
  private socket: WebSocket;
  private retryMs = FIRST_RETRY_MS;

  constructor(private readonly listener: Listener) {
    this.socket = this.open();
  }

  /** What is sent while there is no connection is dropped, rather than typed at some later moment. */
  send(request: Request): void {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(request));
  }

  private open(): WebSocket {
    const socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      this.retryMs = FIRST_RETRY_MS;
    };
    socket.onmessage = ({ data }) => {
      if (typeof data === "string") this.listener.notice(JSON.parse(data));
      else this.listener.payload(unpack(data));
    };
    socket.onclose = ({ code }) => {
      this.listener.closed(code === RUN_ENDED);
      if (code === RUN_ENDED) return;
      setTimeout(() => {
        this.socket = this.open();
      }, this.retryMs);
      this.retryMs = Math.min(2 * this.retryMs, LAST_RETRY_MS);
    };
    return socket;
  }
}
