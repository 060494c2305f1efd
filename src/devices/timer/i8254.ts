import { bits } from "../../core/bits.ts";
import { type Clock, SECOND } from "../../core/clock.ts";
import { type Device, type DeviceRegister, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import { defineState } from "../../core/state.ts";
import { fromBcd, toBcd } from "./bcd.ts";

/** The PC's 14.31818 MHz crystal, divided by 12. */
const PIT_FREQUENCY = 1_193_182;
const TICK = SECOND / PIT_FREQUENCY;

enum Mode {
  TerminalCount = 0,
  OneShot = 1,
  Rate = 2,
  SquareWave = 3,
  SoftwareStrobe = 4,
  HardwareStrobe = 5,
}

enum Access {
  Latch = 0,
  Low = 1,
  High = 2,
  Both = 3,
}

enum ReadBack {
  Counter0 = 0x02,
  NoStatus = 0x10,
  NoCount = 0x20,
}

enum Status {
  Bcd = 0x01,
  NullCount = 0x40,
  Output = 0x80,
}

const READ_BACK = 3;
const NONE = -1;

function powerOnCounter(gate: boolean) {
  return {
    /** The low six bits of the control word. */
    control: (Access.Both << 4) | (Mode.SquareWave << 1),
    gate,
    /** The count that was last written, or 0 while there is none. */
    written: 0,
    /** The count that the counting element started from, or 0 while it waits for a count or a trigger. */
    initial: 0,
    /** The tick at which it started, and the tick at which the gate stopped it. */
    start: 0,
    stop: Infinity,
    /** The tick at which a periodic counter goes over to `written`. */
    reload: Infinity,
    lowWritten: NONE,
    lowRead: false,
    latchedCount: NONE,
    latchedStatus: NONE,
  };
}

type Counter = ReturnType<typeof powerOnCounter>;

/** Intel 8254 programmable interval timer. Counts are worked out from the clock when they are looked at. */
export class I8254 implements Device {
  readonly state;

  readonly registers = registers8(4, {
    0: this.counterRegister(0),
    1: this.counterRegister(1),
    2: this.counterRegister(2),
    3: { name: "Control Word", read: () => 0xff, write: (value) => this.control(value) },
  });

  /** `irq` is the output of counter 0. The gate of counter 2 starts low, and the others high. */
  constructor(
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
  ) {
    this.state = defineState(1, {
      counters: [true, true, false].map(powerOnCounter),
      edge: clock.timer(() => this.pulse()),
    });
  }

  gate(index: number): boolean {
    return this.state.counters[index].gate;
  }

  setGate(index: number, high: boolean): void {
    const counter = this.state.counters[index];
    if (high === counter.gate) return;
    counter.gate = high;
    const mode = modeOf(counter);
    const now = this.ticks();
    if (!high) {
      if (!isTriggered(mode)) counter.stop = now;
    } else if (isTriggered(mode) || isPeriodic(mode)) {
      this.load(counter);
    } else if (counter.stop !== Infinity) {
      counter.start += now - counter.stop;
      counter.stop = Infinity;
    }
    this.changed(counter);
  }

  output(index: number): boolean {
    return this.outputOf(this.state.counters[index]);
  }

  private counterRegister(index: number): DeviceRegister {
    return {
      name: `Counter ${index}`,
      read: () => this.read(this.state.counters[index]),
      write: (value) => this.write(this.state.counters[index], value),
    };
  }

  private control(value: number): void {
    const { counters } = this.state;
    const counter = counters[bits(value, 7, 6)];
    if (bits(value, 7, 6) === READ_BACK) {
      for (const [index, selected] of counters.entries()) {
        if (!(value & (ReadBack.Counter0 << index))) continue;
        if (!(value & ReadBack.NoCount)) this.latchCount(selected);
        if (!(value & ReadBack.NoStatus)) this.latchStatus(selected);
      }
    } else if (bits(value, 5, 4) === Access.Latch) {
      this.latchCount(counter);
    } else {
      Object.assign(counter, powerOnCounter(counter.gate), { control: bits(value, 5, 0) });
      this.changed(counter);
    }
  }

  private latchCount(counter: Counter): void {
    if (counter.latchedCount === NONE) counter.latchedCount = this.countOf(counter);
  }

  private latchStatus(counter: Counter): void {
    if (counter.latchedStatus !== NONE) return;
    const output = this.outputOf(counter) ? Status.Output : 0;
    const loaded = counter.initial !== 0 && counter.initial === counter.written && counter.reload === Infinity;
    counter.latchedStatus = output | (loaded ? 0 : Status.NullCount) | counter.control;
  }

  private read(counter: Counter): number {
    const { latchedStatus, latchedCount } = counter;
    counter.latchedStatus = NONE;
    if (latchedStatus !== NONE) return latchedStatus;
    const count = latchedCount === NONE ? this.countOf(counter) : latchedCount;
    const access = accessOf(counter);
    const high = access === Access.High || counter.lowRead;
    counter.lowRead = access === Access.Both && !high;
    if (!counter.lowRead) counter.latchedCount = NONE;
    return high ? count >> 8 : count & 0xff;
  }

  private write(counter: Counter, byte: number): void {
    const access = accessOf(counter);
    const mode = modeOf(counter);
    if (access === Access.Both && counter.lowWritten === NONE) {
      counter.lowWritten = byte;
      if (mode === Mode.TerminalCount) counter.initial = 0;
    } else {
      const value = access === Access.Low ? byte : (byte << 8) | Math.max(0, counter.lowWritten);
      const elapsed = this.elapsed(counter);
      counter.lowWritten = NONE;
      counter.written = (counter.control & Status.Bcd ? fromBcd(value) : value) || modulus(counter);
      if (isPeriodic(mode) && counter.initial !== 0 && counter.gate) {
        counter.reload = counter.start + elapsed - (elapsed % counter.initial) + counter.initial;
      } else if (!isTriggered(mode)) {
        this.load(counter);
      }
    }
    this.changed(counter);
  }

  private load(counter: Counter): void {
    counter.initial = counter.written;
    counter.start = this.ticks();
    counter.stop = counter.gate ? Infinity : counter.start;
    counter.reload = Infinity;
  }

  private ticks(): number {
    return Math.floor(this.clock.now() / TICK);
  }

  private elapsed(counter: Counter): number {
    const now = Math.min(this.ticks(), counter.stop);
    if (now >= counter.reload) {
      counter.initial = counter.written;
      counter.start = counter.reload;
      counter.reload = Infinity;
    }
    return now - counter.start;
  }

  private countOf(counter: Counter): number {
    const elapsed = this.elapsed(counter);
    const { initial } = counter;
    const mode = modeOf(counter);
    const range = modulus(counter);
    let count = initial + range - (elapsed % range);
    if (initial === 0) count = counter.written;
    else if (mode === Mode.Rate) count = initial - (elapsed % initial);
    else if (mode === Mode.SquareWave) count = (initial - 2 * ((elapsed % initial) % Math.ceil(initial / 2))) & ~1;
    return counter.control & Status.Bcd ? toBcd(count % range) : count % range;
  }

  private outputOf(counter: Counter): boolean {
    const elapsed = this.elapsed(counter);
    const { initial } = counter;
    const mode = modeOf(counter);
    if (initial === 0) return mode !== Mode.TerminalCount;
    if (mode === Mode.Rate) return !counter.gate || elapsed % initial !== initial - 1;
    if (mode === Mode.SquareWave) return !counter.gate || elapsed % initial < initial / 2;
    return mode >= Mode.SoftwareStrobe ? elapsed !== initial : elapsed >= initial;
  }

  /** Only rising edges interrupt, so the line is not lowered until just before each. */
  private changed(counter: Counter): void {
    if (counter !== this.state.counters[0]) return;
    if (modeOf(counter) === Mode.TerminalCount && !this.outputOf(counter)) this.irq.set(false);
    this.scheduleEdge();
  }

  private pulse(): void {
    this.irq.set(false);
    this.irq.set(true);
    this.scheduleEdge();
  }

  private scheduleEdge(): void {
    const [counter] = this.state.counters;
    const elapsed = this.elapsed(counter);
    const { initial, start, stop } = counter;
    const mode = modeOf(counter);
    let edge = mode >= Mode.SoftwareStrobe ? initial + 1 : initial;
    if (isPeriodic(mode)) edge += elapsed - (elapsed % initial);
    const coming = initial !== 0 && stop === Infinity && edge > elapsed;
    this.state.edge.at(coming ? Math.floor((start + edge) * TICK) + 1 : Infinity);
  }
}

/** Modes 6 and 7 are 2 and 3 again. */
function modeOf({ control }: Counter): Mode {
  const mode = bits(control, 3, 1);
  return mode > Mode.HardwareStrobe ? mode - 4 : mode;
}

function accessOf({ control }: Counter): Access {
  return bits(control, 5, 4);
}

function modulus({ control }: Counter): number {
  return control & Status.Bcd ? 10_000 : 0x1_0000;
}

function isPeriodic(mode: Mode): boolean {
  return mode === Mode.Rate || mode === Mode.SquareWave;
}

function isTriggered(mode: Mode): boolean {
  return mode === Mode.OneShot || mode === Mode.HardwareStrobe;
}
