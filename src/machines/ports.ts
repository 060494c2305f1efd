/** The host's ends of a machine's serial lines and network cables. */
import { KiB } from "../core/bits.ts";
import type { NetworkLink } from "../core/network.ts";
import type { SerialPort } from "../core/serial.ts";

const KEPT_OUTPUT = 256 * KiB;

/** The latest output of a serial line. A reader that comes late or falls behind costs nothing more. */
class RecentOutput {
  /** How many bytes there have been in all. */
  end = 0;
  private readonly ring = new Uint8Array(KEPT_OUTPUT);

  add(byte: number): void {
    this.ring[this.end++ & (KEPT_OUTPUT - 1)] = byte;
  }

  /** For what was printed before a snapshot, which no listener is to hear again. */
  recall(bytes: Uint8Array): void {
    for (const byte of bytes.subarray(-KEPT_OUTPUT)) this.add(byte);
  }

  /** A copy of what is still kept from `position` on. */
  since(position: number): Uint8Array {
    const start = Math.max(position, this.end - KEPT_OUTPUT);
    const bytes = new Uint8Array(this.end - start);
    const first = this.ring.subarray(start % KEPT_OUTPUT).subarray(0, bytes.length);
    bytes.set(first);
    bytes.set(this.ring.subarray(0, bytes.length - first.length), first.length);
    return bytes;
  }
}

export class SerialLine implements SerialPort {
  readonly output = new RecentOutput();
  /** Set while the guest repeats what the host has already heard. */
  muted = false;
  private chunks: Uint8Array[] = [];
  private taken = 0;
  private waiting = 0;
  private readonly inputListeners: (() => void)[] = [];
  private outputListeners: readonly ((byte: number) => void)[] = [];

  get available(): number {
    return this.waiting;
  }

  /** What the guest has yet to read. */
  get backlog(): readonly Uint8Array[] {
    return this.chunks.map((chunk, index) => chunk.subarray(index === 0 ? this.taken : 0));
  }

  set backlog(chunks: readonly Uint8Array[]) {
    this.chunks = [...chunks];
    this.taken = 0;
    this.waiting = chunks.reduce((sum, { length }) => sum + length, 0);
  }

  write(byte: number): void {
    if (this.muted) return;
    this.output.add(byte);
    for (const listener of this.outputListeners) listener(byte);
  }

  read(): number | undefined {
    if (this.waiting === 0) return undefined;
    const byte = this.chunks[0][this.taken++];
    this.waiting--;
    if (this.taken === this.chunks[0].length) {
      this.chunks.shift();
      this.taken = 0;
    }
    return byte;
  }

  onInput(listener: () => void): void {
    this.inputListeners.push(listener);
  }

  /** `listener` runs during the guest's instruction, so it can stop the machine at that very byte. */
  onOutput(listener: (byte: number) => void): () => void {
    this.outputListeners = [...this.outputListeners, listener];
    return () => {
      this.outputListeners = this.outputListeners.filter((other) => other !== listener);
    };
  }

  /** Only for `Machine`. Everyone else uses `Machine.input`. */
  deliver(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.chunks.push(bytes);
    this.waiting += bytes.length;
    for (const listener of this.inputListeners) listener();
  }
}

const MAX_WAITING_FRAMES = 1024;

export class NetworkCable implements NetworkLink {
  /** Set during a replay, when the recording supplies the network's answers. */
  muted = false;
  private plug: (frame: Uint8Array) => void = () => {};
  private frames: Uint8Array[] = [];
  private readonly listeners: (() => void)[] = [];

  constructor(readonly mac: Uint8Array) {}

  /** Where the card's frames go. With nothing plugged in, they are lost. */
  get send(): (frame: Uint8Array) => void {
    return this.muted ? () => {} : this.plug;
  }

  set send(plug: (frame: Uint8Array) => void) {
    this.plug = plug;
  }

  /** What the card has yet to receive. */
  get backlog(): readonly Uint8Array[] {
    return [...this.frames];
  }

  set backlog(frames: readonly Uint8Array[]) {
    this.frames = [...frames];
  }

  get available(): number {
    return this.frames.length;
  }

  receive(): Uint8Array | undefined {
    return this.frames.shift();
  }

  onFrame(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** Only for `Machine`. Everyone else uses `Machine.input`. */
  deliver(frame: Uint8Array): void {
    if (this.frames.length < MAX_WAITING_FRAMES) this.frames.push(frame);
    for (const listener of this.listeners) listener();
  }
}
