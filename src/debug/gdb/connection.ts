/** The packets of gdb's remote protocol: `$data#checksum`. Their text is Latin-1. */
import type { Socket } from "node:net";

export const PACKET_SIZE = 0x4000;
const INTERRUPT = "\x03";
const ESCAPE_MASK = 0x20;
const MOST_WAITING = 64;

function checksum(data: string): string {
  const sum = Buffer.from(data, "latin1").reduce((total, byte) => (total + byte) & 0xff, 0);
  return sum.toString(16).padStart(2, "0");
}

function flip(character: string): string {
  return String.fromCharCode(character.charCodeAt(0) ^ ESCAPE_MASK);
}

export class Connection {
  acknowledges = true;
  /** gdb wants the machine stopped, or has gone. */
  onInterrupt = (): void => {};
  closed = false;
  private pending = "";
  private lastSent = "";
  private readonly packets: string[] = [];
  private notify = (): void => {};

  constructor(private readonly socket: Socket) {
    socket.setNoDelay().setEncoding("latin1");
    socket.on("data", (text: string) => this.received(text));
    socket.on("error", () => {});
    socket.on("close", () => {
      this.closed = true;
      this.onInterrupt();
      this.notify();
    });
  }

  /** Undefined once the other end has gone. */
  async next(): Promise<string | undefined> {
    while (this.packets.length === 0 && !this.closed) await new Promise<void>((resolve) => (this.notify = resolve));
    return this.packets.shift();
  }

  send(data: string): void {
    const escaped = data.replace(/[$#}*]/g, (character) => `}${flip(character)}`);
    this.lastSent = `$${escaped}#${checksum(escaped)}`;
    this.socket.write(this.lastSent, "latin1");
  }

  close(): void {
    this.socket.destroySoon();
  }

  private received(text: string): void {
    this.pending += text;
    for (;;) {
      const [token, data, sum] = /^(?:\$([^#]*)#(..)|[^$])/s.exec(this.pending) ?? [];
      if (token === undefined) break;
      this.pending = this.pending.slice(token.length);
      if (data !== undefined) this.accept(data, sum);
      else if (token === INTERRUPT) setImmediate(() => this.onInterrupt());
      else if (token === "-") this.socket.write(this.lastSent, "latin1");
      // Anything else is not gdb. It may be a web page's request, with packets in its body.
      else if (!/[+\s]/.test(token)) return void this.socket.destroy();
    }
    if (this.pending.length > 4 * PACKET_SIZE || this.packets.length > MOST_WAITING) this.socket.destroy();
  }

  private accept(data: string, sum: string): void {
    const isWhole = sum.toLowerCase() === checksum(data);
    if (this.acknowledges) this.socket.write(isWhole ? "+" : "-");
    if (isWhole) this.packets.push(data.replace(/\}(.)/gs, (_, character) => flip(character)));
    this.notify();
  }
}
