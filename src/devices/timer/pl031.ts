import { type Clock, MILLISECOND, SECOND } from "../../core/clock.ts";
import type { Device } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import { updatingRegisters } from "../registers.ts";

/** ARM PrimeCell PL031 real-time clock (DDI 0224). It is always running, and starts at the seconds since 1970. */
export class Pl031 implements Device {
  readonly state;

  readonly registers = updatingRegisters(0x1000, () => this.update(), {
    0x00: { name: "RTCDR", read: () => this.seconds() },
    0x04: { name: "RTCMR", read: () => this.state.match, write: (value) => this.setAlarm(value) },
    0x08: { name: "RTCLR", read: () => this.state.loaded, write: (value) => this.load(value) },
    0x0c: { name: "RTCCR", read: () => 1 },
    0x10: { name: "RTCIMSC", read: () => this.state.mask, write: (value) => (this.state.mask = value & 1) },
    0x14: { name: "RTCRIS", read: () => this.state.raised },
    0x18: { name: "RTCMIS", read: () => this.state.raised & this.state.mask },
    0x1c: { name: "RTCICR", write: (value) => (this.state.raised &= ~value) },
    ...primeCellId(0x0014_1031),
  });

  constructor(
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
  ) {
    const alarm = clock.timer(() => {
      this.state.raised = 1;
      this.update();
    });
    this.state = defineState(1, { offset: 0, match: 0, loaded: 0, mask: 0, raised: 0, alarm });
  }

  private seconds(): number {
    return (Math.floor(this.clock.date() / 1000) + this.state.offset) >>> 0;
  }

  private load(value: number): void {
    this.state.offset += value - this.seconds();
    this.state.loaded = value;
    this.setAlarm(this.state.match);
  }

  private setAlarm(match: number): void {
    const { clock, state } = this;
    const intoSecond = (clock.date() % 1000) * MILLISECOND;
    state.match = match;
    state.alarm.at(clock.now() + Math.max(0, ((match - this.seconds()) >>> 0) * SECOND - intoSecond));
  }

  private update(): void {
    this.irq.set((this.state.raised & this.state.mask) !== 0);
  }
}
