import { type Clock, MICROSECOND, MILLISECOND, SECOND } from "../../core/clock.ts";
import { type Device, registers8 } from "../../core/device.ts";
import type { InterruptLine } from "../../core/interrupt.ts";
import type { Log } from "../../core/log.ts";
import { defineState } from "../../core/state.ts";
import { fromBcd, toBcd } from "./bcd.ts";

export enum Rtc {
  Seconds = 0,
  SecondsAlarm = 1,
  Minutes = 2,
  MinutesAlarm = 3,
  Hours = 4,
  HoursAlarm = 5,
  Weekday = 6,
  Day = 7,
  Month = 8,
  Year = 9,
  A = 10,
  B = 11,
  C = 12,
  D = 13,
}

enum A {
  Rate = 0x0f,
  Crystal32k = 0x20,
  DividerReset = 0x60,
  UpdateInProgress = 0x80,
}

export enum RtcControl {
  DaylightSaving = 0x01,
  Hours24 = 0x02,
  Binary = 0x04,
  Set = 0x80,
}

/** The flags of register C. Register B enables each with the same bit. */
enum Flag {
  Update = 0x10,
  Alarm = 0x20,
  Periodic = 0x40,
  Interrupt = 0x80,
}

const SOURCES = Flag.Update | Flag.Alarm | Flag.Periodic;
const VALID_RAM_AND_TIME = 0x80;
const PM = 0x80;
const ALARM_ANY = 0xc0;
const RAM_SIZE = 128;
const DAY = 86_400;
/** The 244 µs of warning, and the 1984 µs that an update takes with a 32 kHz crystal. */
const UPDATE_TIME = 2228 * MICROSECOND;
/** Interrupts that are owed come this many times as fast, and for at most so long a lapse. */
const CATCH_UP = { speed: 16, longest: 10 * SECOND };
const TIME_REGISTERS = [Rtc.Seconds, Rtc.Minutes, Rtc.Hours, Rtc.Weekday, Rtc.Day, Rtc.Month, Rtc.Year];

/** Motorola MC146818A real-time clock, with the 128 bytes of its successors. It keeps UTC. */
export class Mc146818 implements Device {
  readonly state;

  /** The index and data ports of a PC. Bit 7 of the index is the board's NMI mask. */
  readonly registers = registers8(2, {
    0: { name: "Index", read: () => 0xff, write: (value) => this.select(value) },
    1: { name: "Data", read: () => this.read(this.state.index), write: (value) => this.write(this.state.index, value) },
  });

  constructor(
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
    private readonly log: Log,
  ) {
    const ram = new Uint8Array(RAM_SIZE);
    ram[Rtc.A] = A.Crystal32k | 6;
    ram[Rtc.B] = RtcControl.Hours24;
    this.state = defineState(1, {
      /** Its time registers count only while the clock is stopped. */
      ram,
      index: 0,
      /** The divider's count is the machine's time plus `phase`. The calendar is its whole seconds plus `base`. */
      phase: (clock.epoch % 1000) * MILLISECOND,
      base: Math.floor(clock.epoch / 1000),
      weekdayShift: 0,
      /** The divider's second in which the time was written. Until it ends, a date that is half set stays as it is. */
      writtenIn: Infinity,
      /** Whether the guest has had a chance to learn the phase. */
      observed: false as boolean,
      /** The divider's count when register C was last brought up to date. */
      flagsAt: 0,
      wakeUp: clock.timer(() => this.wakeUp()),
      /** Periodic interrupts that fell due while the host was busy. Guests tell the time by counting them. */
      owed: 0,
    });
  }

  reset(): void {
    this.state.flagsAt = this.divider();
  }

  read(index: number): number {
    const { ram } = this.state;
    if (index === Rtc.A) return ram[Rtc.A] | (this.updating() ? A.UpdateInProgress : 0);
    if (index === Rtc.C) return this.takeFlags();
    if (index === Rtc.D) return VALID_RAM_AND_TIME;
    if (this.running && TIME_REGISTERS.includes(index)) this.latchTime();
    return ram[index];
  }

  write(index: number, value: number): void {
    const { ram } = this.state;
    if (index > Rtc.B) {
      if (index > Rtc.D) ram[index] = value;
      return;
    }
    this.collectFlags();
    const { running, dividing } = this;
    const setsTime = TIME_REGISTERS.includes(index);
    const stops = index === Rtc.A ? (value & A.DividerReset) === A.DividerReset : value & RtcControl.Set;
    if (running && (setsTime || (index >= Rtc.A && stops))) this.latchTime();

    ram[index] = index === Rtc.A ? value & ~A.UpdateInProgress : value;
    if (index === Rtc.B && value & RtcControl.Set) ram[Rtc.B] &= ~Flag.Update;
    if (index === Rtc.B && value & RtcControl.DaylightSaving) this.log.unsupported("the MC146818's daylight saving");
    if (index >= Rtc.A) this.state.owed = 0;
    if (index >= Rtc.A || setsTime) this.state.writtenIn = setsTime ? this.second() : Infinity;
    if (!dividing && this.dividing) this.setPhase(SECOND / 2);
    if (this.running && (setsTime || !running)) this.setTime();
    this.update();
  }

  private select(value: number): void {
    this.state.index = value % RAM_SIZE;
  }

  private get dividing(): boolean {
    return (this.state.ram[Rtc.A] & A.DividerReset) !== A.DividerReset;
  }

  private get running(): boolean {
    return this.dividing && !(this.state.ram[Rtc.B] & RtcControl.Set);
  }

  private divider(): number {
    return this.clock.now() + this.state.phase;
  }

  private second(): number {
    return Math.floor(this.divider() / SECOND);
  }

  /** Moves the divider by at most half a second, so that the next update ends after `wait`. */
  private setPhase(wait: number): void {
    const now = this.divider();
    this.state.phase += Math.round((now + wait) / SECOND) * SECOND - wait - now;
    this.state.flagsAt = this.divider();
    this.state.observed = true;
  }

  private updating(): boolean {
    if (!this.running) return false;
    // Any phase is as true as another until it has been seen, so a guest that waits for an update need not wait long.
    if (!this.state.observed) this.setPhase(2 * UPDATE_TIME);
    const now = this.divider();
    return now - Math.floor(now / SECOND) * SECOND >= SECOND - UPDATE_TIME;
  }

  private encode(value: number): number {
    return this.state.ram[Rtc.B] & RtcControl.Binary ? value : toBcd(value);
  }

  private decode(byte: number): number {
    return this.state.ram[Rtc.B] & RtcControl.Binary ? byte : fromBcd(byte);
  }

  private encodeHour(hour: number): number {
    if (this.state.ram[Rtc.B] & RtcControl.Hours24) return this.encode(hour);
    return this.encode(hour % 12 || 12) | (hour >= 12 ? PM : 0);
  }

  private decodeHour(byte: number): number {
    if (this.state.ram[Rtc.B] & RtcControl.Hours24) return this.decode(byte);
    return (this.decode(byte & ~PM) % 12) + (byte & PM ? 12 : 0);
  }

  private latchTime(): void {
    const { ram, base, weekdayShift, writtenIn } = this.state;
    const second = this.second();
    if (second === writtenIn) return;
    const date = new Date((base + second) * 1000);
    this.state.observed = true;
    ram[Rtc.Seconds] = this.encode(date.getUTCSeconds());
    ram[Rtc.Minutes] = this.encode(date.getUTCMinutes());
    ram[Rtc.Hours] = this.encodeHour(date.getUTCHours());
    ram[Rtc.Weekday] = ((date.getUTCDay() + weekdayShift) % 7) + 1;
    ram[Rtc.Day] = this.encode(date.getUTCDate());
    ram[Rtc.Month] = this.encode(date.getUTCMonth() + 1);
    ram[Rtc.Year] = this.encode(date.getUTCFullYear() % 100);
  }

  /** The chip knows no century, and takes every fourth year for a leap year, as holds from 2000 to 2099. */
  private setTime(): void {
    const { ram } = this.state;
    const [second, minute, , weekday, day, month, year] = TIME_REGISTERS.map((index) => this.decode(ram[index]));
    const date = new Date(Date.UTC(2000 + year, month - 1, day, this.decodeHour(ram[Rtc.Hours]), minute, second));
    this.state.base = date.getTime() / 1000 - this.second();
    this.state.weekdayShift = (weekday + 13 - date.getUTCDay()) % 7;
  }

  /** Rates 1 and 2 repeat 8 and 9 with a 32 kHz crystal. */
  private period(): number {
    const rate = this.state.ram[Rtc.A] & A.Rate;
    return rate === 0 ? Infinity : SECOND / (0x1_0000 >> (rate <= 2 ? rate + 7 : rate));
  }

  private alarmMatches(seconds: number): boolean {
    const { ram } = this.state;
    const time = ((seconds % DAY) + DAY) % DAY;
    return (
      (ram[Rtc.SecondsAlarm] >= ALARM_ANY || ram[Rtc.SecondsAlarm] === this.encode(time % 60)) &&
      (ram[Rtc.MinutesAlarm] >= ALARM_ANY || ram[Rtc.MinutesAlarm] === this.encode(Math.floor(time / 60) % 60)) &&
      (ram[Rtc.HoursAlarm] >= ALARM_ANY || ram[Rtc.HoursAlarm] === this.encodeHour(Math.floor(time / 3600)))
    );
  }

  /** Sets the flags of all that has happened since the last look. */
  private collectFlags(): void {
    const { ram, flagsAt, base } = this.state;
    const now = this.divider();
    const period = this.period();
    this.state.flagsAt = now;
    if (this.dividing && Math.floor(now / period) > Math.floor(flagsAt / period)) ram[Rtc.C] |= Flag.Periodic;
    if (!this.running) return;
    const last = Math.floor(now / SECOND);
    for (let second = Math.max(Math.floor(flagsAt / SECOND), last - DAY) + 1; second <= last; second++) {
      ram[Rtc.C] |= this.alarmMatches(base + second) ? Flag.Update | Flag.Alarm : Flag.Update;
    }
  }

  private takeFlags(): number {
    const { ram } = this.state;
    this.collectFlags();
    const flags = ram[Rtc.C] | (ram[Rtc.C] & ram[Rtc.B] & SOURCES ? Flag.Interrupt : 0);
    ram[Rtc.C] = 0;
    this.drive();
    return flags;
  }

  private wakeUp(): void {
    const { state } = this;
    const period = this.period();
    if (state.ram[Rtc.B] & Flag.Periodic) {
      const due = state.owed + Math.floor(this.divider() / period) - Math.floor(state.flagsAt / period);
      if (due > 0) state.ram[Rtc.C] |= Flag.Periodic;
      state.owed = Math.max(0, Math.min(due - 1, Math.floor(CATCH_UP.longest / period)));
    }
    this.update();
  }

  private update(): void {
    this.collectFlags();
    this.drive();
  }

  private drive(): void {
    const { ram, flagsAt, phase, wakeUp, owed } = this.state;
    const enabled = ram[Rtc.B] & SOURCES;
    const raised = (ram[Rtc.C] & enabled) !== 0;
    this.irq.set(raised);
    if (enabled) this.state.observed = true;
    const step = Math.min(
      enabled & Flag.Periodic ? this.period() : Infinity,
      enabled & (Flag.Update | Flag.Alarm) ? SECOND : Infinity,
    );
    if (raised || !this.dividing || step === Infinity) wakeUp.cancel();
    else if (owed > 0) wakeUp.at(this.clock.now() + step / CATCH_UP.speed);
    else wakeUp.at(Math.ceil((Math.floor(flagsAt / step) + 1) * step - phase));
  }
}
