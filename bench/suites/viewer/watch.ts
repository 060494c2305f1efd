/** Runs the command in its arguments and, if that serves a viewer, watches as the page does. Then prints a `Report`. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { WebSocket } from "ws";
import { decodePicture, Payload, unpack } from "../../../src/console/viewer/protocol.ts";
import { ExitStatus } from "../../../src/session/ending.ts";

export interface Report {
  /** Seconds, from the command's start to its exit. */
  readonly time: number;
  /** Milliseconds from one picture that changes the whole screen to the next. */
  readonly "frame-interval": number;
  /** The bytes of all pictures after the guest had time to draw its first. */
  readonly "later-pictures": number;
}

const SETTLING_MS = 2000;
/** Only the part that the guest is drawing at that moment may be missing from a whole redraw. */
const WHOLE = 0.9;
const pictures: { time: number; bytes: number; whole: boolean }[] = [];

function watch(address: string): void {
  const socket = new WebSocket(`${address}socket`);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => socket.send(JSON.stringify({ type: "watch", machine: 0 }));
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") return;
    const { kind, body } = unpack(data as ArrayBuffer);
    if (kind !== Payload.Picture) return;
    const { width, height, patches } = decodePicture(body);
    const area = patches.reduce((sum, patch) => sum + patch.width * patch.height, 0);
    pictures.push({ time: performance.now(), bytes: body.length, whole: area >= WHOLE * width * height });
    socket.send(JSON.stringify({ type: "drawn" }));
  };
}

const [command, ...args] = process.argv.slice(2);
const start = performance.now();
const child = spawn(command, args, { stdio: ["ignore", "inherit", "pipe"] });
createInterface(child.stderr).on("line", (line) => {
  const [address] = /http:\S+/.exec(line) ?? [];
  if (address) watch(address);
  else console.error(line);
});
const [status] = await once(child, "close");
const end = performance.now();
if (status !== ExitStatus.Success && status !== ExitStatus.Limit) throw new Error(`it ended with status ${status}`);
const watched = args.includes("--view");
if (watched && pictures.length === 0) throw new Error("the viewer sent no picture");

const settled = (pictures[0]?.time ?? 0) + SETTLING_MS;
const later = pictures.filter(({ time }) => time > settled);
const report: Report = {
  time: (end - start) / 1000,
  "frame-interval": watched ? (end - settled) / Math.max(1, later.filter(({ whole }) => whole).length) : 0,
  "later-pictures": later.reduce((sum, { bytes }) => sum + bytes, 0),
};
console.log(JSON.stringify(report));
