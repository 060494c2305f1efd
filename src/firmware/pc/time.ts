/** INT 08h, INT 1Ah and INT 70h: the tick count and the real-time clock. */
import { Flag } from "../../cpus/x86/interface.ts";
import type { BiosCall, Functions, Service } from "./call.ts";
import { Cmos } from "./cmos.ts";
import { Irq, Port } from "./layout.ts";
import { Vector } from "./rom.ts";

const TICKS_PER_DAY = 0x18_00b0;
const SECONDS_PER_DAY = 86_400;
/** In status registers B and C. */
const ALARM = 0x20;
const DAYLIGHT_SAVING = 0x01;
const FLOPPY_OUTPUT = Port.Floppy + 2;
const FLOPPY_MOTORS = 0xf0;

type Fields = Partial<Record<"ch" | "cl" | "dh" | "dl", Cmos>>;

const TIME: Fields = { ch: Cmos.Hours, cl: Cmos.Minutes, dh: Cmos.Seconds };
const ALARM_TIME: Fields = { ch: Cmos.AlarmHours, cl: Cmos.AlarmMinutes, dh: Cmos.AlarmSeconds };
const DATE: Fields = { ch: Cmos.Century, cl: Cmos.Year, dh: Cmos.Month, dl: Cmos.Day };

function each(fields: Fields): [keyof Fields, Cmos][] {
  return Object.entries(fields) as [keyof Fields, Cmos][];
}

function load(call: BiosCall, fields: Fields): void {
  for (const [register, index] of each(fields)) call.regs[register] = call.inIndexed(Port.Cmos, index);
}

function store(call: BiosCall, fields: Fields): void {
  for (const [register, index] of each(fields)) call.outIndexed(Port.Cmos, index, call.regs[register]);
}

function succeeding(service: Service): Service {
  return (call) => {
    service(call);
    call.returnFlag(Flag.CF, false);
  };
}

export const timeFunctions: Functions = {
  0x00: succeeding(({ regs, bda }) => {
    regs.cx = bda.ticks >>> 16;
    regs.dx = bda.ticks & 0xffff;
    regs.al = bda.pastMidnight;
    bda.pastMidnight = 0;
  }),
  0x01: succeeding(({ regs, bda }) => {
    bda.ticks = (regs.cx << 16) | regs.dx;
    bda.pastMidnight = 0;
  }),
  0x02: succeeding((call) => {
    load(call, TIME);
    call.regs.dl = call.inIndexed(Port.Cmos, Cmos.StatusB) & DAYLIGHT_SAVING;
  }),
  0x03: succeeding((call) => store(call, TIME)),
  0x04: succeeding((call) => load(call, DATE)),
  0x05: succeeding((call) => store(call, DATE)),
  0x06: (call) => {
    const status = call.inIndexed(Port.Cmos, Cmos.StatusB);
    call.returnFlag(Flag.CF, (status & ALARM) !== 0);
    if (status & ALARM) return;
    store(call, ALARM_TIME);
    call.outIndexed(Port.Cmos, Cmos.StatusB, status | ALARM);
    call.out(Port.Pic2 + 1, call.in(Port.Pic2 + 1) & ~(1 << (Irq.Rtc - 8)));
  },
  0x07: succeeding((call) =>
    call.outIndexed(Port.Cmos, Cmos.StatusB, call.inIndexed(Port.Cmos, Cmos.StatusB) & ~ALARM),
  ),
};

export function setTicksFromRtc(call: BiosCall): void {
  const seconds = [Cmos.Hours, Cmos.Minutes, Cmos.Seconds]
    .map((index) => call.inIndexed(Port.Cmos, index))
    .reduce((total, bcd) => 60 * total + 10 * (bcd >> 4) + (bcd & 0xf), 0);
  call.bda.ticks = Math.floor((seconds * TICKS_PER_DAY) / SECONDS_PER_DAY);
}

export function timerInterrupt(call: BiosCall): void {
  const { bda } = call;
  if (++bda.ticks >= TICKS_PER_DAY) {
    bda.ticks = 0;
    bda.pastMidnight = 1;
  }
  if (bda.motorCount > 0 && --bda.motorCount === 0) call.out(FLOPPY_OUTPUT, call.in(FLOPPY_OUTPUT) & ~FLOPPY_MOTORS);
}

export function rtcInterrupt(call: BiosCall): void {
  const events = call.inIndexed(Port.Cmos, Cmos.StatusC) & call.inIndexed(Port.Cmos, Cmos.StatusB);
  if (events & ALARM) call.thenInterrupt(Vector.UserAlarm);
}
