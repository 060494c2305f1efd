import type { Mouse, MouseReport } from "../../core/input.ts";
import { defineState, type Stateful } from "../../core/state.ts";
import { SerialPeripheral } from "./serial-peripheral.ts";

enum Report {
  Right = 0x01,
  Middle = 0x02,
  Left = 0x04,
  Upwards = 0x08,
  Rightwards = 0x10,
  Position = 0x80,
}

/** A self-test report: revision 2, a mouse, no error. */
const SELF_TEST = [0xa2, 0x02, 0x00];
const FARTHEST = 127;
/** Movement beyond this many reports is lost. */
const MOST_REPORTS = 32;

/** DEC VSXXX-AA mouse (VCB02 Technical Manual, appendix C). */
export class Vsxxx extends SerialPeripheral implements Stateful, Mouse {
  readonly state = defineState(1, { output: [] as number[], streaming: false as boolean, x: 0, y: 0, buttons: 0 });

  move({ dx, dy, buttons }: MouseReport): void {
    const { state } = this;
    state.x = clamp(state.x + dx, FARTHEST * MOST_REPORTS);
    state.y = clamp(state.y - dy, FARTHEST * MOST_REPORTS);
    state.buttons =
      (buttons & 1 ? Report.Left : 0) | (buttons & 2 ? Report.Right : 0) | (buttons & 4 ? Report.Middle : 0);
    if (!state.streaming) return;
    do this.report();
    while (state.x !== 0 || state.y !== 0);
  }

  /** R starts the stream of reports, D stops it, P asks for one report, and T for a self-test. */
  write(byte: number): void {
    const { state } = this;
    const command = String.fromCharCode(byte & 0x7f);
    if (!"RDPT".includes(command)) return;
    state.streaming = command === "R";
    if (command === "P") this.report();
    if (command === "T") this.send(...SELF_TEST, state.buttons);
    if (command === "T" || command === "R") Object.assign(state, { x: 0, y: 0 });
  }

  private report(): void {
    const { state } = this;
    const x = clamp(state.x, FARTHEST);
    const y = clamp(state.y, FARTHEST);
    state.x -= x;
    state.y -= y;
    const signs = (x >= 0 ? Report.Rightwards : 0) | (y >= 0 ? Report.Upwards : 0);
    this.send(Report.Position | signs | state.buttons, Math.abs(x), Math.abs(y));
  }
}

function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value)) | 0;
}
