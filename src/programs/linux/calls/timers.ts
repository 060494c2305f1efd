/** The timers that send signals. All of them count real time, whatever their clock. */
import { MICROSECOND, SECOND } from "../../../core/clock.ts";
import { fail } from "../../errno.ts";
import type { TimerEvent } from "../process.ts";
import { LAST_SIGNAL } from "../signals.ts";
import { splitTime } from "../time.ts";
import { type Caller, type Calls, call } from "./call.ts";
import { deadlineOf, readTime, TIMER_ABSTIME, withTime } from "./time.ts";

/** What each timer of `setitimer` sends, which is also its name. Those of `timer_create` are named by their ids. */
const TIMER_SIGNALS = ["ALRM", "VTALRM", "PROF"];
const MOST_TIMERS = 256;
const SI_TIMER = -2;

enum Notify {
  Signal = 0,
  None = 1,
  Thread = 4,
}

/** The interval of a timer, and the time that it has left. */
function valuesOf({ kernel, process }: Caller, name: string): [interval: number, left: number] {
  const timer = process.timers.get(name);
  return timer ? [timer.interval, Math.max(MICROSECOND, timer.deadline - kernel.time.now())] : [0, 0];
}

function report(caller: Caller, name: string, address: number, layout: string, unit = 1): void {
  const fields = valuesOf(caller, name).flatMap((value) => splitTime(value, unit));
  caller.memory.packIfWanted(address, layout + layout, fields);
}

function start({ kernel, process }: Caller, name: string, interval: number, delay: number, event?: TimerEvent): void {
  if (delay === 0) process.timers.delete(name);
  else process.timers.set(name, { interval, deadline: kernel.time.now() + delay, event });
}

function create({ kernel, process, memory }: Caller, clock: number, address: number, idAddress: number): void {
  let id = 0;
  while (process.posixTimers.has(id)) id++;
  if (id === MOST_TIMERS) fail("EAGAIN");
  const byDefault = [id, kernel.signals.named("ALRM"), Notify.Signal];
  const [value, signal, notify, threadId] = address === 0 ? byDefault : memory.unpack(address, "wiii");
  const thread =
    notify === Notify.Thread
      ? (kernel.processes.threadsOf(process).find((each) => each.id === threadId) ?? fail("EINVAL"))
      : undefined;
  if (!(notify in Notify) || (notify !== Notify.None && (signal < 1 || signal > LAST_SIGNAL))) fail("EINVAL");
  memory.pack(idAddress, "i", [id]);
  const info = notify === Notify.None ? undefined : { signal, code: SI_TIMER, sender: id, value };
  process.posixTimers.set(id, { clock, info, thread });
}

function eventOf({ process }: Caller, id: number): TimerEvent {
  return process.posixTimers.get(id) ?? fail("EINVAL");
}

function signalOf(which: number): string {
  return TIMER_SIGNALS[which] ?? fail("EINVAL");
}

export const timerCalls: Calls = {
  alarm: call("i", (c, seconds) => {
    const [, left] = valuesOf(c, "ALRM");
    start(c, "ALRM", 0, (seconds >>> 0) * SECOND);
    return Math.ceil(left / SECOND);
  }),
  getitimer: call("ip", (c, which, address) => report(c, signalOf(which), address, "ww", MICROSECOND)),
  setitimer: call("ipp", (c, which, address, old) => {
    const [interval, delay] = [0, 2].map(
      (words) => address && readTime(c, address + words * c.abi.wordSize, "ww", MICROSECOND),
    );
    report(c, signalOf(which), old, "ww", MICROSECOND);
    start(c, signalOf(which), interval, delay);
  }),
  timer_create: call("ipp", create),
  ...withTime("timer_settime", "timer_settime64", (layout) =>
    call("ixpp", (c, id, flags, address, old) => {
      const event = eventOf(c, id);
      const valueAddress = address + c.memory.sizeOf(layout);
      const [interval, value] = [address, valueAddress].map((at) => readTime(c, at, layout));
      const deadline = deadlineOf(c, valueAddress, layout, flags & TIMER_ABSTIME ? event.clock : undefined) as number;
      report(c, String(id), old, layout);
      start(c, String(id), interval, value && Math.max(1, deadline - c.kernel.time.now()), event);
    }),
  ),
  ...withTime("timer_gettime", "timer_gettime64", (layout) =>
    call("ip", (c, id, address) => eventOf(c, id) && report(c, String(id), address, layout)),
  ),
  timer_getoverrun: call("i", (c, id) => void eventOf(c, id)),
  timer_delete: call("i", ({ process }, id) => {
    if (!process.posixTimers.delete(id)) fail("EINVAL");
    process.timers.delete(String(id));
  }),
};
