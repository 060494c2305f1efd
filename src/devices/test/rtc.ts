import { lowWord } from "../../core/bits.ts";
import { type Clock, MICROSECOND, SECOND } from "../../core/clock.ts";
import type { Device, IoRegion } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { anyWidthRegisters, trigger } from "./registers.ts";

/** The line stays low this long after an acknowledgement, so that a guest with ticks to catch up on still gets on. */
const PAUSE_AFTER_ACKNOWLEDGE = 80 * MICROSECOND;

/**
 * The test machines' clock, `rtc`. No tick is lost: each wants its own acknowledgement.
 * Ticks are worked out from the time, so a high frequency costs nothing.
 */
export class TestClock implements Device {
  readonly state;
  readonly registers: IoRegion;

  constructor(
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
    log: Log,
  ) {
    this.state = defineState(1, {
      seconds: 0,
      microseconds: 0,
      hertz: 0,
      /** When the oldest tick that is not acknowledged came, or will come. */
      nextTick: Infinity,
      raise: clock.timer(() => irq.set(true)),
    });
    this.registers = anyWidthRegisters("rtc", log, 0x200, {
      0x000: trigger("TRIGGER_READ", () => this.latch()),
      0x010: { name: "SEC", read: () => this.state.seconds },
      0x020: { name: "USEC", read: () => this.state.microseconds },
      0x100: { name: "HZ", read: () => this.state.hertz, write: (hertz) => this.setFrequency(lowWord(hertz)) },
      0x110: trigger("INTERRUPT_ACK", () => this.acknowledge()),
    });
  }

  private latch(): void {
    const microseconds = this.clock.epoch * 1000 + Math.floor(this.clock.now() / MICROSECOND);
    this.state.seconds = Math.floor(microseconds / 1e6);
    this.state.microseconds = Math.floor(microseconds % 1e6);
  }

  private setFrequency(hertz: number): void {
    const { state } = this;
    if (hertz === state.hertz) return;
    const now = this.clock.now();
    const waiting = state.nextTick > now ? 0 : Math.floor(((now - state.nextTick) * state.hertz) / SECOND) + 1;
    state.hertz = hertz;
    state.nextTick = hertz === 0 ? Infinity : now + ((1 - waiting) * SECOND) / hertz;
    this.irq.set(state.nextTick <= now);
    state.raise.at(state.nextTick);
  }

  private acknowledge(): void {
    const { state } = this;
    const now = this.clock.now();
    if (state.nextTick > now) return;
    state.nextTick += SECOND / state.hertz;
    this.irq.set(false);
    state.raise.at(Math.max(state.nextTick, now + PAUSE_AFTER_ACKNOWLEDGE));
  }
}
