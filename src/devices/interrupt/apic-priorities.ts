import type { RegisterTable } from "../../core/device.ts";
import { has, highest, put } from "./bitmap.ts";

const WORDS = 8;
const PRIORITY_CLASS = 0xf0;

/** The vectors that a local APIC has accepted, and which of them comes next (Intel SDM 3, 10.8). */
export class ApicPriorities {
  /** Part of the APIC's state. */
  readonly state = {
    task: 0,
    requested: new Int32Array(WORDS),
    inService: new Int32Array(WORDS),
    levelTriggered: new Int32Array(WORDS),
  };

  get processorPriority(): number {
    return Math.max(this.state.task, Math.max(0, highest(this.state.inService)) & PRIORITY_CLASS);
  }

  /** The requested vector that may interrupt the CPU now, or -1. */
  get deliverable(): number {
    const vector = highest(this.state.requested);
    return vector >= 0 && (vector & PRIORITY_CLASS) > this.processorPriority ? vector : -1;
  }

  request(vector: number, levelTriggered: boolean): void {
    put(this.state.requested, vector, true);
    put(this.state.levelTriggered, vector, levelTriggered);
  }

  beginService(vector: number): void {
    put(this.state.requested, vector, false);
    put(this.state.inService, vector, true);
  }

  /** Returns the vector if it was level-triggered, since its source has to be told; else -1. */
  endService(): number {
    const vector = highest(this.state.inService);
    if (vector < 0) return vector;
    put(this.state.inService, vector, false);
    return has(this.state.levelTriggered, vector) ? vector : -1;
  }

  registers(): RegisterTable {
    const { inService, levelTriggered, requested } = this.state;
    const words = (offset: number, name: string, bitmap: Int32Array) =>
      Array.from(bitmap, (_, i) => [offset + 16 * i, { name: `${name}${i}`, read: () => bitmap[i] }]);
    return Object.fromEntries([
      [0x0a0, { name: "PPR", read: () => this.processorPriority }],
      ...words(0x100, "ISR", inService),
      ...words(0x180, "TMR", levelTriggered),
      ...words(0x200, "IRR", requested),
    ]);
  }
}
