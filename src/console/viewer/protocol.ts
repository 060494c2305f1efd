/** What the server tells the page. Both come from one build, so nothing here is a lasting format. */
import type { Frame, Rectangle } from "../../core/screen.ts";

export interface MachineSummary {
  readonly name: string;
  readonly screens: number;
  readonly serialPorts: number;
  /** As `-Y`. */
  readonly scaleDown: number;
  readonly keyboard: boolean;
  readonly mouse: boolean;
  /** As `--reboot`. Without it, a guest that restarts has ended. */
  readonly reboots: boolean;
  /** A replay takes no input. */
  readonly replayed: boolean;
}

/** Each is a rate, for one second. */
export interface Activity {
  readonly instructions: number;
  readonly bytesRead: number;
  readonly bytesWritten: number;
}

export const IDLE: Activity = { instructions: 0, bytesRead: 0, bytesWritten: 0 };

/** Why a machine or the run has ended. */
export interface Farewell {
  /** A word or two, such as "Powered off". */
  readonly state: string;
  readonly reason: string;
  readonly failed: boolean;
}

export interface MachineStatus {
  readonly activity: Activity;
  /** How much of a paste has yet to be typed on its keyboard. */
  readonly pasting: number;
  readonly ending?: Farewell;
}

/** How the latest save stands. */
export interface SaveReport {
  /** Tells one save from the next. */
  readonly number: number;
  /** "outdated" is saved, but a disk that it needs has been written to since. */
  readonly phase: "saving" | "saved" | "outdated" | "failed";
  readonly headline: string;
  /** The command that resumes it. */
  readonly command?: string;
  readonly advice?: string;
}

export interface Status {
  readonly paused: boolean;
  /** By something other than the page, such as a debugger. */
  readonly held?: boolean;
  readonly machines: readonly MachineStatus[];
  readonly save?: SaveReport;
  readonly ending?: Farewell;
}

/** Sent as JSON text. */
export type Notice =
  | { readonly type: "hello"; readonly machines: readonly MachineSummary[] }
  | { readonly type: "message"; readonly text: string }
  | ({ readonly type: "status" } & Status);

/** A binary message starts with three words: one of these, the machine, and the screen or the serial port. */
export enum Payload {
  Picture,
  Output,
  /** Output from before the page connected, which replaces whatever it shows. */
  EarlierOutput,
}

const HEADER_WORDS = 3;
/** The WebSocket status with which the server says that the run is over. */
export const RUN_ENDED = 4000;

/** @param spent An earlier message, whose memory is used again if it is large enough. */
export function pack(kind: Payload, machine: number, index: number, body: Uint8Array, spent?: Uint8Array): Uint8Array {
  const size = 4 * HEADER_WORDS + body.length;
  const fits = spent && spent.buffer.byteLength >= size;
  const message = new Uint8Array(fits ? spent.buffer : new ArrayBuffer(size), 0, size);
  new Uint32Array(message.buffer, 0, HEADER_WORDS).set([kind, machine, index]);
  message.set(body, 4 * HEADER_WORDS);
  return message;
}

export function unpack(message: ArrayBuffer): { kind: Payload; machine: number; index: number; body: Uint8Array } {
  const [kind, machine, index] = new Uint32Array(message, 0, HEADER_WORDS);
  return { kind, machine, index, body: new Uint8Array(message, 4 * HEADER_WORDS) };
}

const COLOUR = 0x00ff_ffff;
const MOST_REPEATS = 0xff;

/** Fresh memory for each picture would cost more than the encoding does. */
let scratch = new Int32Array(0);

/** The size of the frame, then each rectangle with its pixels. The result lasts until the next call. */
export function encodePicture(frame: Frame, changed: readonly Rectangle[]): Uint8Array {
  const pixels = wordsOf(frame.pixels);
  const most = changed.reduce((sum, { width, height }) => sum + 4 + width * height, 2);
  if (scratch.length < most) scratch = new Int32Array(most);
  scratch.set([frame.width, frame.height]);
  let length = 2;
  for (const { x, y, width, height } of changed) {
    scratch.set([x, y, width, height], length);
    length += 4;
    for (let row = y, start = y * frame.width + x; row < y + height; row++, start += frame.width) {
      length = appendRuns(pixels.subarray(start, start + width), scratch, length);
    }
  }
  return new Uint8Array(scratch.buffer, 0, 4 * length);
}

/**
 * Where a pixel's alpha would be goes the number of times that it repeats, so a plain screen is small and a busy one
 * is no larger than it was. Returns the new length of `runs`.
 */
function appendRuns(row: Int32Array, runs: Int32Array, length: number): number {
  let last = length - 1;
  for (let x = 0, repeats = 0; x < row.length; x++) {
    repeats = x > 0 && row[x] === row[x - 1] ? (repeats + 1) & MOST_REPEATS : 0;
    if (repeats === 0) last++;
    runs[last] = (row[x] & COLOUR) | (repeats << 24);
  }
  return last + 1;
}

export interface Patch extends Rectangle {
  readonly pixels: Uint8ClampedArray<ArrayBuffer>;
}

export function decodePicture(body: Uint8Array): { width: number; height: number; patches: Patch[] } {
  const words = wordsOf(body);
  const patches: Patch[] = [];
  for (let at = 2; at < words.length; ) {
    const [x, y, width, height] = words.subarray(at, at + 4);
    at += 4;
    const pixels = new Int32Array(width * height);
    for (let done = 0; done < pixels.length; at++) {
      for (let left = words[at] >>> 24; left >= 0; left--) pixels[done++] = words[at] | ~COLOUR;
    }
    patches.push({ x, y, width, height, pixels: new Uint8ClampedArray(pixels.buffer) });
  }
  return { width: words[0], height: words[1], patches };
}

function wordsOf(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}
