import { type Clock, SECOND } from "../../core/clock.ts";
import type { Device, IoRegion, RegisterTable } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { primeCellId } from "../primecell.ts";
import { updatingRegisters } from "../registers.ts";

enum Control {
  OneShot = 1 << 0,
  TimerSize = 1 << 1,
  TimerPre = 3 << 2,
  IntEnable = 1 << 5,
  TimerMode = 1 << 6,
  TimerEn = 1 << 7,
}

const PRESCALES = [1, 16, 256, 256];

/** One of the two counters. It is worked out from the clock, and needs an event only when it is to interrupt. */
class Counter {
  readonly state;

  constructor(
    private readonly clock: Clock,
    private readonly frequency: number,
    changed: () => void,
  ) {
    const zero = clock.timer(() => {
      this.state.raised = 1;
      changed();
    });
    // The counter held `start` at the time `since`.
    this.state = { load: 0, control: Control.IntEnable as number, start: 0xffff_ffff, since: 0, raised: 0, zero };
  }

  get interrupting(): boolean {
    return this.state.raised !== 0 && (this.state.control & Control.IntEnable) !== 0;
  }

  table(base: number, prefix: string): RegisterTable {
    const { state } = this;
    return {
      [base]: { name: `${prefix}Load`, read: () => state.load, write: (load) => this.change({ load, start: load }) },
      [base + 4]: { name: `${prefix}Value`, read: () => this.value() },
      [base + 8]: {
        name: `${prefix}Control`,
        read: () => state.control,
        write: (value) => this.change({ control: value & 0xef }),
      },
      [base + 12]: { name: `${prefix}IntClr`, write: () => this.change({ raised: 0 }) },
      [base + 16]: { name: `${prefix}RIS`, read: () => state.raised },
      [base + 20]: { name: `${prefix}MIS`, read: () => Number(this.interrupting) },
      [base + 24]: { name: `${prefix}BGLoad`, read: () => state.load, write: (load) => this.change({ load }) },
    };
  }

  private get range(): number {
    return this.state.control & Control.TimerSize ? 2 ** 32 : 2 ** 16;
  }

  private get period(): number {
    return this.state.control & Control.TimerMode ? (this.state.load % this.range) + 1 : this.range;
  }

  private get tick(): number {
    return (SECOND / this.frequency) * PRESCALES[(this.state.control & Control.TimerPre) >> 2];
  }

  private ticks(now: number): number {
    return this.state.control & Control.TimerEn ? Math.floor((now - this.state.since) / this.tick) : 0;
  }

  private value(now = this.clock.now()): number {
    const left = (this.state.start % this.range) - this.ticks(now);
    if (left >= 0 || this.state.control & Control.OneShot) return Math.max(0, left);
    return this.period - 1 - ((-left - 1) % this.period);
  }

  private change(changes: { load?: number; start?: number; control?: number; raised?: number }): void {
    const { state } = this;
    const now = this.clock.now();
    const running = state.control & Control.TimerEn;
    if (state.zero.deadline <= now) state.raised = 1;
    const start = running ? this.value(now) : state.start;
    const since = running && changes.start === undefined ? state.since + this.ticks(now) * this.tick : now;
    Object.assign(state, { start, since }, changes);

    const justLoaded = changes.start !== undefined || !running;
    const next = state.control & Control.OneShot ? Infinity : this.period;
    const ticks = state.start % this.range || (justLoaded ? 0 : next);
    state.zero.at(state.control & Control.TimerEn && !state.raised ? state.since + ticks * this.tick : Infinity);
  }
}

/** ARM SP804 dual timer (DDI 0271), with its combined interrupt. */
export class Sp804 implements Device {
  readonly state;
  readonly registers: IoRegion;

  /** @param frequency Of TIMCLK, in hertz. */
  constructor(clock: Clock, frequency: number, irq: InterruptLine) {
    const update = (): void => irq.set(first.interrupting || second.interrupting);
    const first = new Counter(clock, frequency, update);
    const second = new Counter(clock, frequency, update);
    this.state = defineState(1, { first: first.state, second: second.state });
    this.registers = updatingRegisters(0x1000, update, {
      ...first.table(0x00, "Timer1"),
      ...second.table(0x20, "Timer2"),
      ...primeCellId(0x0014_1804),
    });
  }
}
