import type { Socket } from "node:net";
import { ByteQueue } from "./byte-queue.ts";
import { Flag, LARGEST_SEGMENT, type Segment } from "./tcp-segment.ts";

/** The most that waits in each direction, before the sender is held back. */
const WINDOW = 0xffff;
const SEND_BUFFER = 512 * 1024;
/** More would overflow the frames that may wait for a card, as soon as a few connections were busy. */
const MOST_IN_FLIGHT = 128;
const BURST = 32;
/** RFC 7323, section 2.3. */
const LARGEST_SCALE = 14;
const SEGMENT_SIZE = { least: 64, usual: 536 };
const MOST_EARLY_SEGMENTS = 64;
const DUPLICATES_FOR_RESEND = 3;
const TIMEOUT_MS = { first: 250, longest: 8000 };
const MOST_RETRIES = 20;
const NOTHING = Buffer.alloc(0);

/** How far sequence number `a` is past `b`. */
function past(a: number, b: number): number {
  return (a - b) | 0;
}

/** Our end of a TCP connection with a guest (RFC 9293). Its bytes come from, and go to, a socket of the host's. */
export class TcpConnection {
  private established = false;
  private closed = false;

  /** SND.UNA: the number of our SYN, and then of the first byte of `outgoing`. */
  private unacknowledged: number;
  /** SND.NXT, and the furthest that it has been, counted from `unacknowledged`. */
  private sent = 0;
  private mostSent = 0;
  private readonly outgoing = new ByteQueue();
  private hostEnded = false;
  private finAcknowledged = false;
  private guestWindow = 0;
  /** Undefined if the guest does not scale windows. Ours need no scaling, so we answer with a shift of 0. */
  private guestScale: number | undefined = 0;
  private segmentSize = SEGMENT_SIZE.usual;
  private duplicates = 0;
  private retries = 0;
  private timer: NodeJS.Timeout | undefined;
  private timerDelay = 0;

  /** RCV.NXT, once the guest's SYN has come. */
  private expected: number | undefined;
  private early: Segment[] = [];
  private advertised = WINDOW;
  private guestEnded = false;

  /** @param syn The guest's, if it is the one that opens the connection. */
  constructor(
    private readonly socket: Socket,
    private readonly transmit: (segment: Segment) => void,
    private readonly onClosed: () => void,
    initialSequence: number,
    syn?: Segment,
  ) {
    this.unacknowledged = initialSequence;
    if (syn) this.synchronise(syn);
    socket.on("error", () => this.abort());
    socket.on("data", (data: Buffer) => {
      this.outgoing.add(data);
      if (this.outgoing.length >= SEND_BUFFER) socket.pause();
      this.push();
    });
    socket.on("end", () => {
      this.hostEnded = true;
      this.push();
    });
    if (socket.connecting) socket.on("connect", () => this.push());
    else this.push();
  }

  receive(segment: Segment): void {
    const { flags, sequence, acknowledged } = segment;
    const acknowledgesSyn = (flags & Flag.ACK) !== 0 && past(acknowledged, this.unacknowledged) === 1;
    if (flags & Flag.RST) {
      const ahead = past(sequence, this.expected ?? 0);
      if (this.expected === undefined ? acknowledgesSyn : ahead >= 0 && ahead <= WINDOW) this.drop();
      return;
    }
    if (!this.established) {
      if (!acknowledgesSyn || this.mostSent === 0) return;
      if (flags & Flag.SYN) this.synchronise(segment);
      if (this.expected === undefined) return;
      this.established = true;
      this.advance(1);
    }
    if (flags & Flag.ACK) this.takeAcknowledgement(segment);
    if (flags & Flag.SYN) this.acknowledge();
    else if (segment.data.length > 0 || flags & Flag.FIN) this.takeData(segment);
    // A probe of our window, or a keep-alive.
    else if (past(sequence, this.expected ?? 0) < 0) this.acknowledge();
    this.push();
    if (this.guestEnded && this.finAcknowledged && this.socket.writableLength === 0) this.close();
  }

  /** Resets both sides. */
  abort(): void {
    this.send(Flag.RST, this.mostSent);
    this.drop();
  }

  private drop(): void {
    if (!this.socket.destroyed && !this.socket.connecting && !this.guestEnded) this.socket.resetAndDestroy();
    this.close();
  }

  private close(): void {
    if (this.closed) return;
    this.closed = true;
    this.keepTimer(0);
    this.socket.destroy();
    this.onClosed();
  }

  private synchronise({ sequence, maximumSize = SEGMENT_SIZE.usual, windowScale }: Segment): void {
    this.guestScale = windowScale && Math.min(windowScale, LARGEST_SCALE);
    this.expected = sequence + 1;
    this.segmentSize = Math.max(SEGMENT_SIZE.least, Math.min(maximumSize, LARGEST_SEGMENT));
  }

  private takeAcknowledgement({ acknowledged, flags, window: field, data }: Segment): void {
    const window = flags & Flag.SYN ? field : field << (this.guestScale ?? 0);
    const count = past(acknowledged, this.unacknowledged);
    if (count < 0 || count > this.mostSent) return;
    const isDuplicate = count === 0 && this.sent > 0 && data.length === 0 && window === this.guestWindow;
    // What was sent into a closed window is lost.
    if (this.guestWindow === 0 && window > 0) this.sent = 0;
    this.guestWindow = window;
    this.retries = 0;
    if (isDuplicate && ++this.duplicates === DUPLICATES_FOR_RESEND) this.sendData(0, this.segmentSize);
    if (count === 0) return;
    const wasRecovering = this.duplicates >= DUPLICATES_FOR_RESEND;
    this.finAcknowledged = count > this.outgoing.length;
    this.outgoing.drop(count);
    this.advance(count);
    // RFC 6582: an acknowledgement of only part points at the next hole.
    if (wasRecovering && this.sent > 0) this.sendData(0, this.segmentSize);
    if (this.outgoing.length < SEND_BUFFER) this.socket.resume();
  }

  private advance(count: number): void {
    this.unacknowledged = (this.unacknowledged + count) >>> 0;
    this.sent = Math.max(0, this.sent - count);
    this.mostSent -= count;
    this.duplicates = 0;
    this.timer?.refresh();
  }

  private takeData(segment: Segment): void {
    const ahead = ({ sequence }: Segment): number => past(sequence, this.expected ?? 0);
    if (ahead(segment) <= 0) this.early.push(segment);
    // A copy, since the data may be a small part of a large frame.
    else if (ahead(segment) <= WINDOW && segment.data.length <= LARGEST_SEGMENT) {
      this.early.push({ ...segment, data: Buffer.from(segment.data) });
    }
    this.early.sort((a, b) => ahead(a) - ahead(b)).splice(MOST_EARLY_SEGMENTS);
    while (!this.guestEnded && this.early.length > 0 && ahead(this.early[0]) <= 0) {
      const [next] = this.early.splice(0, 1);
      const skip = -ahead(next);
      const data = next.data.subarray(skip, skip + this.room);
      if (data.length > 0) this.socket.write(data, () => this.written());
      this.guestEnded = (next.flags & Flag.FIN) !== 0 && skip + data.length === next.data.length;
      this.expected = ((this.expected ?? 0) + data.length + (this.guestEnded ? 1 : 0)) >>> 0;
      if (this.guestEnded) this.socket.end();
    }
    this.acknowledge();
  }

  private get room(): number {
    return Math.max(0, WINDOW - this.socket.writableLength);
  }

  private written(): void {
    if (this.guestEnded && this.finAcknowledged && this.socket.writableLength === 0) this.close();
    else if (this.advertised < WINDOW / 2 && this.room >= WINDOW / 2) this.acknowledge();
  }

  /** Sends what the guest has room for, and sees that a timer runs while anything is owed to it. */
  private push(): void {
    if (this.closed) return;
    if (this.established && !this.finAcknowledged) this.fillWindow();
    if (!this.established) {
      if (this.sent === 0) this.send(Flag.SYN, 0);
      this.sent = this.mostSent = 1;
    }
    const isOwed = !this.established || (!this.finAcknowledged && (this.outgoing.length > 0 || this.hostEnded));
    this.keepTimer(isOwed ? Math.min(TIMEOUT_MS.first * 2 ** this.retries, TIMEOUT_MS.longest) : 0);
  }

  private fillWindow(): void {
    const { length } = this.outgoing;
    const window = Math.min(this.guestWindow, MOST_IN_FLIGHT * this.segmentSize);
    // Frames cost the machine less in bursts than two for each acknowledgement.
    if (this.sent > window - Math.min(window / 4, BURST * this.segmentSize) && this.sent < length) return;
    while (this.sent < length + (this.hostEnded ? 1 : 0)) {
      const size = Math.min(this.segmentSize, window - this.sent);
      const wanted = Math.min(this.segmentSize, length - this.sent);
      // With more in flight, a sliver of window is not worth a segment.
      if (size < wanted && (size <= 0 || this.sent > 0)) break;
      this.sent += this.sendData(this.sent, Math.max(size, 0));
    }
  }

  /** A timer that runs with that delay is left alone. 0 stands for none. */
  private keepTimer(delay: number): void {
    if (delay === this.timerDelay) return;
    clearTimeout(this.timer);
    this.timerDelay = delay;
    this.timer = delay > 0 ? setTimeout(() => this.timedOut(), delay) : undefined;
  }

  private timedOut(): void {
    this.keepTimer(0);
    this.sent = 0;
    if (++this.retries > MOST_RETRIES) this.abort();
    else if (this.established && this.guestWindow === 0) this.sendData(0, 1);
    this.push();
  }

  /** Returns how many sequence numbers it took. */
  private sendData(offset: number, size: number): number {
    const data = this.outgoing.peek(offset, size);
    const isLast = offset + data.length === this.outgoing.length;
    const fin = isLast && this.hostEnded;
    this.send((isLast ? Flag.PSH : 0) | (fin ? Flag.FIN : 0), offset, data);
    const taken = data.length + (fin ? 1 : 0);
    this.mostSent = Math.max(this.mostSent, offset + taken);
    return taken;
  }

  private acknowledge(): void {
    this.send(0, this.guestWindow === 0 ? 0 : this.mostSent);
  }

  private send(flags: number, offset: number, data: Buffer = NOTHING): void {
    if (this.closed) return;
    this.advertised = this.room;
    this.transmit({
      sequence: this.unacknowledged + offset,
      acknowledged: this.expected ?? 0,
      flags: flags | (this.expected === undefined ? 0 : Flag.ACK),
      window: this.advertised,
      data,
      windowScale: this.guestScale === undefined ? undefined : 0,
    });
  }
}
